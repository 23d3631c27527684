// The soaks' runner keeps its time, and leaves nothing behind.
import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { freshPath } from "../node/support/processes.mjs";
import { block, until } from "../support/workers.cjs";
import { runIsolated } from "./isolation.mjs";
import { fillTime } from "./rounds.mjs";
import { Seconds, Size, SOAKS } from "./soaks.mjs";

const soak = (...args) =>
  spawnSync(process.execPath, [join(import.meta.dirname, "main.mjs"), ...args], { encoding: "utf8" });

/** each soak names an export that exists, and has one amount of work */
export function list() {
  for (const [name, [file, entry, ...args]] of Object.entries(SOAKS)) {
    const source = readFileSync(join(import.meta.dirname, "..", file), "utf8");
    assert.match(source, new RegExp(`^export (async )?function ${entry}\\(`, "m"), name);
    assert.equal(args.filter((arg) => arg instanceof Size || arg instanceof Seconds).length, 1, name);
  }
}

/** rounds grow to their full size, and end within the time */
export async function growing() {
  const sizesIn = async (seconds) => {
    let time = 0;
    const run = (size) => (time += 0.5 + size / 100);
    const sizes = await fillTime({ least: 10, full: 1234 }, seconds, run, () => time);
    assert.ok(sizes.length === 1 || (time <= seconds && time > seconds - 2), `${time} s of ${seconds}`);
    return sizes;
  };
  assert.deepEqual(await sizesIn(0.1), [10]);
  assert.ok(Math.max(...(await sizesIn(10))) < 1234);
  assert.deepEqual((await sizesIn(60)).slice(0, 5), [10, 100, 1000, 1234, 1234]);
}

/** the command says which soaks were cut short, and refuses a wrong name or time */
export function command() {
  const { status, stdout } = soak("--seconds", "0.01", "--seed", "7", "random-graphs");
  assert.equal(status, 0);
  assert.match(stdout, /checkGraphs\(200,7\) passed.*\n.*full size.*: random-graphs\.\nSoaks: 1 passed, 0 failed/);
  for (const args of [
    ["bank", "no-such-soak"],
    ["--seconds", "soon"],
    ["--second", "1"],
  ])
    assert.equal(soak(...args).status, 2);
}

export function leaveLitter(report, doesHang) {
  const child = spawn(process.execPath, ["--eval", "setTimeout(() => {}, 100_000)"], { stdio: "ignore" });
  writeFileSync(join(tmpdir(), "litter"), "");
  writeFileSync(report, JSON.stringify([child.pid, tmpdir()]));
  writeFileSync(`${report}.done`, "");
  if (doesHang) block(100_000);
  throw new Error("This round is meant to fail.");
}

function isRunning(pid) {
  const { stdout } = spawnSync("ps", ["-o", "stat=", "-p", String(pid)], { encoding: "utf8" });
  return /^\s*[^Z\s]/.test(stdout);
}

/** a round that fails or is stopped leaves no process and no file */
export async function ending() {
  assert.ok(isRunning(process.pid));
  for (const doesHang of [false, true]) {
    const [report, controller] = [freshPath(), new AbortController()];
    const round = runIsolated("soak/runner.mjs", "leaveLitter", [report, doesHang], { signal: controller.signal });
    const hasFailed = assert.rejects(round, doesHang ? /stopped/ : /ended with 1/);
    await until(() => existsSync(`${report}.done`));
    if (doesHang) controller.abort(new Error("stopped"));
    await hasFailed;
    const [pid, folder] = JSON.parse(readFileSync(report, "utf8"));
    await until(() => !isRunning(pid));
    assert.ok(!existsSync(folder));
  }
}
