import type * as FileSystem from "node:fs";
import { DESCRIPTOR, LINUX_TASK, type Liveness, makeIdentity, splitIdentity } from "./identity";

type Files = typeof FileSystem;

function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException).code;
}

/** Linux lists each thread under /proc. Thread ids are reused, so the identity holds the start time as well. */
function taskLiveness(files: Files): Liveness {
  const startOf = (task: number): number => {
    const stat = files.readFileSync(`/proc/self/task/${task}/stat`, "latin1");
    // The start time is field 22. The name in field 2 may hold spaces, so count from its end.
    return Number(stat.slice(stat.lastIndexOf(")") + 2).split(" ")[19]) >>> 0;
  };
  const task = Number(files.readlinkSync("/proc/thread-self").split("/").pop());
  const own = makeIdentity(LINUX_TASK, task, startOf(task));
  return {
    identity: () => own,
    isDead(identity) {
      const { method, high, low } = splitIdentity(identity);
      if (method !== LINUX_TASK) return false;
      try {
        const start = startOf(high);
        return start !== low && start !== 0;
      } catch (error) {
        return codeOf(error) === "ENOENT" || codeOf(error) === "ESRCH";
      }
    },
  };
}

/**
 * Node closes the descriptors of a worker when it dies. Descriptors are reused, so each thread opens a file of its own,
 * marked by a random modification time.
 */
function descriptorLiveness(files: Files, folder: string): Liveness {
  const path = `${folder}/objectheap-${crypto.randomUUID()}`;
  const descriptor = files.openSync(path, "wx", 0o600);
  files.unlinkSync(path);
  const random = crypto.getRandomValues(new Uint32Array(1))[0] >>> 2;
  files.futimesSync(descriptor, random, random);
  const markOf = (open: number): number => Math.round(files.fstatSync(open).mtimeMs / 1000) >>> 0;
  const own = makeIdentity(DESCRIPTOR, descriptor, markOf(descriptor));
  return {
    identity: () => own,
    isDead(identity) {
      const { method, high, low } = splitIdentity(identity);
      if (method !== DESCRIPTOR) return false;
      try {
        return markOf(high) !== low;
      } catch (error) {
        return codeOf(error) === "EBADF";
      }
    },
  };
}

/** The best check that Node, Bun or Deno offers here, if any. */
export function systemLiveness(): Liveness | undefined {
  if (typeof process === "undefined" || !process.getBuiltinModule || denoWouldPrompt()) return undefined;
  const files = process.getBuiltinModule("node:fs");
  try {
    return taskLiveness(files);
  } catch {
    try {
      return descriptorLiveness(files, process.getBuiltinModule("node:os").tmpdir());
    } catch {
      return undefined;
    }
  }
}

function denoWouldPrompt(): boolean {
  const { Deno } = globalThis as { Deno?: { permissions: { querySync(what: object): { state: string } } } };
  return Deno !== undefined && Deno.permissions.querySync({ name: "read" }).state !== "granted";
}
