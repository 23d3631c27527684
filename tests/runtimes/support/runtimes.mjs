// Installing and starting the other runtimes. They are large, so they are installed on first use and are no devDependencies.
import { execFile, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";

export const ROOT = join(import.meta.dirname, "../../..");
export const VERSIONS = { node: "26", bun: "1", deno: "2" };

export const FOLDER = process.env.OBJECTHEAP_RUNTIMES ?? join(ROOT, "node_modules/.cache/objectheap-runtimes");
// Bun and Deno publish their own npm packages. Node does not, so conda-forge's build comes before npm's repackaged one.
const NODE_PREFIX = spawnSync("micromamba", ["--version"]).status === 0 ? join(FOLDER, "conda") : undefined;
const BIN = join(FOLDER, "node_modules/.bin");

const ENVIRONMENT = {
  ...process.env,
  NODE_TEST_CONTEXT: undefined,
  // Neither runtime is to call home.
  DENO_NO_UPDATE_CHECK: "1",
  DO_NOT_TRACK: "1",
  NO_COLOR: "1",
  DENO_DIR: join(FOLDER, "deno-cache"),
};

/** The commands, each of which takes flags and then a script. */
export const NEWEST_NODE = [join(NODE_PREFIX ? join(NODE_PREFIX, "bin") : BIN, "node")];
export const BUN = [join(BIN, "bun"), "--no-install"];
export const DENO = [join(BIN, "deno"), "run", "--no-prompt", "--cached-only"];

/** What a command prints. It rejects unless the command succeeds, and as soon as it prints what is `forbidden`. */
export function run([command, ...args], { cwd = ROOT, env, timeout = 240_000, forbidden } = {}) {
  const options = { cwd, env: { ...ENVIRONMENT, ...env }, timeout, killSignal: "SIGKILL", maxBuffer: 2 ** 28 };
  return new Promise((resolve, reject) => {
    const child = execFile(command, args, options, (error, out, log) => {
      if (!error) return resolve(out);
      const ending = error.killed ? `did not finish in ${timeout} ms` : `ended with ${error.signal ?? error.code}`;
      reject(new Error(`${command} ${args.join(" ")} ${ending}.\n${log}${out.slice(0, 5000)}`));
    });
    let printed = "";
    child.stdout.on("data", (text) => {
      const found = forbidden?.exec((printed += text));
      if (!found) return;
      reject(new Error(`${args.join(" ")} printed: ${found[0]}`));
      child.kill("SIGKILL");
    });
  });
}

export function scriptOf([file, name, ...args]) {
  return [join(ROOT, "tests/support/scenario-main.mjs"), join(ROOT, "tests", file), name, JSON.stringify(args)];
}

/** What the export `name` of a module under tests/ returns in a new process of a runtime. */
export async function runOn(command, scenario, options) {
  return JSON.parse(await run([...command, ...scriptOf(scenario)], options));
}

export async function install() {
  const { node, ...others } = VERSIONS;
  const options = { cwd: FOLDER, timeout: 600_000 };
  mkdirSync(FOLDER, { recursive: true });
  if (!existsSync(BUN[0]) || !existsSync(DENO[0])) {
    const dependencies = NODE_PREFIX ? others : VERSIONS;
    writeFileSync(join(FOLDER, "package.json"), JSON.stringify({ private: true, dependencies }));
    await run(["npm", "install", "--prefix", FOLDER, "--no-audit", "--no-fund"], options);
  }
  if (NODE_PREFIX && !existsSync(NEWEST_NODE[0])) {
    const channel = ["--override-channels", "-c", "conda-forge"];
    await run(["micromamba", "create", "-y", "-p", NODE_PREFIX, ...channel, `nodejs=${node}`], options);
  }
}
