// `npm run test:runtimes`. The runtimes are large, so they are installed here on first use and are no devDependencies.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { before, describe, it } from "node:test";

const ROOT = join(import.meta.dirname, "../..");
const FOLDER = join(ROOT, "node_modules/.cache/objectheap-runtimes");
const VERSIONS = { node: "26", bun: "1", deno: "2" };
// Bun and Deno publish their own npm packages. Node does not, so conda-forge's build comes before npm's repackaged one.
const NODE_PREFIX = spawnSync("micromamba", ["--version"]).status === 0 ? join(FOLDER, "conda") : undefined;
const env = { ...process.env, NODE_TEST_CONTEXT: undefined, DENO_NO_UPDATE_CHECK: "1", DO_NOT_TRACK: "1" };

function run(command, args, cwd = ROOT) {
  const options = { cwd, env, encoding: "utf8", timeout: 600_000, killSignal: "SIGKILL", maxBuffer: 2 ** 28 };
  const { status, error, stdout, stderr } = spawnSync(command, args, options);
  assert.equal(status, 0, `${command} ${args.join(" ")} failed: ${error ?? ""}\n${stderr}${stdout?.slice(0, 5000)}`);
  return stdout;
}

function runIn(runtime, ...args) {
  const bin = runtime === "node" && NODE_PREFIX ? join(NODE_PREFIX, "bin") : join(FOLDER, "node_modules/.bin");
  return run(join(bin, runtime), args);
}

function install() {
  const { node, ...others } = VERSIONS;
  const dependencies = NODE_PREFIX ? others : VERSIONS;
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(join(FOLDER, "package.json"), JSON.stringify({ private: true, dependencies }));
  run("npm", ["install", "--prefix", FOLDER, "--no-audit", "--no-fund"], FOLDER);
  if (NODE_PREFIX) {
    run("micromamba", [
      "create",
      "-y",
      "-p",
      NODE_PREFIX,
      "--override-channels",
      "-c",
      "conda-forge",
      `nodejs=${node}`,
    ]);
  }
}

describe("other runtimes", () => {
  before(install);

  it(`the wrappers behave as the built-ins of Node ${VERSIONS.node}`, (context) => {
    const report = JSON.parse(runIn("node", "node_modules/jest/bin/jest.js", "--json", "tests/wrappers"));
    const titles = report.testResults.flatMap((file) => file.assertionResults.map((test) => test.title));
    for (const method of ["union", "getOrInsert"]) {
      assert.ok(
        titles.some((title) => title.startsWith(`${method} `)),
        `${method} was not tested.`,
      );
    }
    context.diagnostic(`${report.numPassedTests} jest tests passed on Node ${runIn("node", "--version").trim()}`);
  });

  for (const [runtime, ...flags] of [["node"], ["bun", "--no-install"], ["deno", "run", "--allow-all"]]) {
    it(`two threads share a heap and a store on ${runtime}, and a terminated holder is recovered`, () => {
      assert.equal(runIn(runtime, ...flags, "tests/runtimes/two-threads.mjs"), "counted 40000\n");
    });
  }
});
