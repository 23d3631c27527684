/**
 * Descriptors that close when their thread ends, which a descriptor with a thread's file locks must do.
 *
 * Node and Deno see to that, but Bun leaves a worker's open. There the C library is asked to close each one at the
 * thread's exit. That request cannot be withdrawn, so the number stays this thread's: once its file is closed, the number
 * stands for an unused eventfd until the next file takes it.
 */
import { closeSync } from "node:fs";
import { isMainThread } from "node:worker_threads";
import { runtime } from "../../seam/files";
import { F_DUPFD_CLOEXEC, O_CLOEXEC } from "./constants";
import { system } from "./system-calls";

class ExitCloser {
  private readonly dup3 = system().library.func("int dup3(int, int, int)");
  private readonly atExit = system().library.func("int __cxa_thread_atexit_impl(intptr_t, intptr_t, intptr_t)");
  private readonly closeAddress = system().library.func("intptr_t dlsym(intptr_t, const char *)")(0, "close");
  private readonly harmless = this.closingAtExit(
    "eventfd",
    system().library.func("int eventfd(unsigned int, int)")(0, O_CLOEXEC),
  );
  private readonly spare: number[] = [];

  private closingAtExit(call: string, descriptor: number): number {
    this.atExit(this.closeAddress, system().check(call, descriptor), this.closeAddress);
    return descriptor;
  }

  /** A duplicate that the runtime knows nothing of, so that it can never close the number a second time. */
  adopt(descriptor: number): number {
    try {
      const spare = this.spare.pop();
      if (spare !== undefined) return system().check("dup3", this.dup3(descriptor, spare, O_CLOEXEC));
      return this.closingAtExit("fcntl", system().fcntl(descriptor, F_DUPFD_CLOEXEC, "int", 0));
    } finally {
      closeSync(descriptor);
    }
  }

  close(descriptor: number): void {
    this.spare.push(system().check("dup3", this.dup3(this.harmless, descriptor, O_CLOEXEC)));
  }
}

/** Null where the runtime needs none, or the C library is not glibc. */
let closer: ExitCloser | null | undefined;

function exitCloser(): ExitCloser | null {
  if (closer !== undefined) return closer;
  try {
    return (closer = runtime() === "bun" && !isMainThread ? new ExitCloser() : null);
  } catch {
    return (closer = null);
  }
}

/** Takes a descriptor over, and returns the number to use from now on. Close that with `closeTied`. */
export function tieToThread(descriptor: number): number {
  return exitCloser()?.adopt(descriptor) ?? descriptor;
}

export function closeTied(descriptor: number): void {
  if (closer) closer.close(descriptor);
  else closeSync(descriptor);
}
