import { spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const MAIN = fileURLToPath(new URL("../../support/scenario-main.mjs", import.meta.url));

const children = new Set();
let folder;
let pathCount = 0;

process.on("exit", () => {
  for (const child of children) child.kill("SIGKILL");
  if (folder) rmSync(folder, { recursive: true, force: true });
});

/** A path where there is no file yet, in a folder that goes when this process ends. */
export function freshPath() {
  folder ??= mkdtempSync(join(tmpdir(), "objectheap-files-"));
  return join(folder, `file-${pathCount++}`);
}

/**
 * Calls the export `name` of the module at `url` in a new process of `runtime`, a command that takes a script. `result`
 * settles once it has exited: with what the export returned, or with undefined if `kill` ended it.
 */
export function startWith(runtime, url, name, args) {
  const [command, ...rest] = [...runtime, MAIN, fileURLToPath(url), name, JSON.stringify(args)];
  const child = spawn(command, rest, { stdio: ["ignore", "pipe", "inherit"] });
  children.add(child);
  const result = new Promise((resolve, reject) => {
    let output = "";
    child.stdout.on("data", (data) => (output += data));
    child.on("close", (code, signal) => {
      children.delete(child);
      if (code === 0) resolve(JSON.parse(output));
      else if (child.killed) resolve(undefined);
      else reject(new Error(`${name} ended with ${signal ?? code}.`));
    });
  });
  return { result, kill: () => (child.kill("SIGKILL"), result) };
}

/** `startWith` for this runtime, behind the command `prefix`. */
export function startProcess(url, name, args = [], prefix = []) {
  return startWith([...prefix, process.execPath], url, name, args);
}

/** What the export `name` of the module at `url` returns in a new process. */
export function inProcess(url, name, ...args) {
  return startProcess(url, name, args).result;
}
