/** How a thread of Node, Bun or Deno learns that another has died. */
import type * as FileSystem from "node:fs";
import { DESCRIPTOR, LINUX_TASK, type Liveness, makeIdentity, splitIdentity } from "./identity";
import { mayAskForProc, runtime } from "./platform";

type Files = typeof FileSystem;

function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException).code;
}

/** Linux lists each thread under /proc. Thread ids are reused, so the identity holds the start time as well. */
function taskLiveness(files: Files): Liveness {
  const startOf = (path: string): number => {
    const stat = files.readFileSync(`/proc/self/${path}`, "latin1");
    // The start time is field 22. The name in field 2 may hold spaces, so count from its end.
    return Number(stat.slice(stat.lastIndexOf(")") + 2).split(" ")[19]) >>> 0;
  };
  const task = Number(files.readlinkSync("/proc/thread-self").split("/").pop());
  const ownStart = startOf(`task/${task}/stat`);
  const own = makeIdentity(LINUX_TASK, task, ownStart);
  // A restore from a checkpoint, as by CRIU, gives living threads new start times. An older thread notices that in its
  // own. To a newer one, the start time in an old identity is from before that of the process.
  const isComparable = (start: number): boolean =>
    startOf(`task/${task}/stat`) === ownStart && ((start - startOf("stat")) | 0) >= 0;
  return {
    identity: () => own,
    isDead(identity) {
      const { method, high, low } = splitIdentity(identity);
      if (method !== LINUX_TASK) return false;
      try {
        const start = startOf(`task/${high}/stat`);
        return start !== low && start !== 0 && isComparable(low);
      } catch (error) {
        // Were /proc itself gone, every thread would seem dead.
        return (codeOf(error) === "ENOENT" || codeOf(error) === "ESRCH") && files.existsSync(`/proc/self/task/${task}`);
      }
    },
  };
}

/**
 * Node closes the descriptors of a worker when it dies. Descriptors are reused, so each thread opens a file of its own,
 * with a random modification time as a nonce. This holds on Node alone: in Deno a living worker's descriptor looks closed to
 * other threads, and Bun leaves a dead one's open.
 */
function descriptorLiveness(files: Files, folder: string): Liveness {
  const path = `${folder}/objectheap-${crypto.randomUUID()}`;
  const descriptor = files.openSync(path, "wx", 0o600);
  const random = crypto.getRandomValues(new Uint32Array(1))[0] >>> 2;
  try {
    // By its path, as Node's permission model refuses `futimes`.
    files.utimesSync(path, random, random);
  } finally {
    files.unlinkSync(path);
  }
  const nonceOf = (open: number): number => Math.round(files.fstatSync(open).mtimeMs / 1000) >>> 0;
  const own = makeIdentity(DESCRIPTOR, descriptor, nonceOf(descriptor));
  return {
    identity: () => own,
    isDead(identity) {
      const { method, high, low } = splitIdentity(identity);
      if (method !== DESCRIPTOR) return false;
      try {
        return nonceOf(high) !== low;
      } catch (error) {
        return codeOf(error) === "EBADF";
      }
    },
  };
}

function attempt(create: () => Liveness): Liveness | undefined {
  try {
    return create();
  } catch {
    return undefined;
  }
}

/** The best check that is known to be right on this runtime, if any. */
export function systemLiveness(): Liveness | undefined {
  if (!["node", "bun", "deno"].includes(runtime()) || !mayAskForProc()) return undefined;
  const files = process.getBuiltinModule("node:fs");
  const byTask = attempt(() => taskLiveness(files));
  if (byTask || runtime() !== "node") return byTask;
  return attempt(() => descriptorLiveness(files, process.getBuiltinModule("node:os").tmpdir()));
}

/** Advice on how to let `systemLiveness` find a check, as a sentence with a space before it, or else "". */
export function systemRemedy(): string {
  if (runtime() === "deno") return process.platform === "linux" ? " Run Deno with --allow-all." : "";
  if (runtime() !== "node") return "";
  if (!process.permission) return " Let the process write to the temporary folder.";
  return process.platform === "linux"
    ? " Run Node with --allow-fs-read=/proc."
    : " Run Node with --allow-fs-read and --allow-fs-write for the temporary folder.";
}
