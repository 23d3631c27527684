// Runs one round in a process group and a temporary folder of its own, and leaves neither behind, however it ends.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";

const TESTS = join(import.meta.dirname, "..");

function killGroup(leader) {
  try {
    process.kill(-leader.pid, "SIGKILL");
  } catch (error) {
    if (error.code !== "ESRCH") throw error;
  }
}

/** Gives the JSON text of the result of the export `entry` of `file`. `signal` ends the round, which then fails. */
export async function runIsolated(file, entry, args, { flags = [], signal }) {
  signal.throwIfAborted();
  const folder = mkdtempSync(join(tmpdir(), "objectheap-soak-"));
  const script = [join(TESTS, "support/scenario-main.mjs"), join(TESTS, file), entry, JSON.stringify(args)];
  const child = spawn(process.execPath, [...flags, ...script], {
    detached: true,
    env: { ...process.env, TMPDIR: folder, SOAK: "1" },
    stdio: ["ignore", "pipe", "inherit"],
  });
  const stop = () => killGroup(child);
  signal.addEventListener("abort", stop);
  try {
    const [output, [code, signalName]] = await Promise.all([text(child.stdout), once(child, "exit").finally(stop)]);
    signal.throwIfAborted();
    if (code !== 0) throw new Error(`It ended with ${signalName ?? code}.`);
    return output;
  } finally {
    signal.removeEventListener("abort", stop);
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }
}
