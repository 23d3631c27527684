/** What Linux tells of the process's memory mappings and address space. */
import { perThread } from "../per-thread";
import { mayAskForProc, serverProcess } from "./platform";

/** For what other threads allocate between the look and the allocation. */
const MARGIN = 2 ** 26;

const thread = perThread("address space", () => ({ limit: undefined as number | undefined }));

/** The text of a file under /proc, or an empty string where it cannot be read. */
export function readProc(path: string): string {
  try {
    return mayAskForProc() ? serverProcess()!.getBuiltinModule("node:fs").readFileSync(`/proc/${path}`, "latin1") : "";
  } catch {
    return "";
  }
}

/**
 * Whether `ulimit -v` allows `bytes` more. An allocation beyond it must not even be tried: Node 26 ends a worker whose
 * allocation is refused, whatever `try` is around it.
 */
export function fitsAddressSpace(bytes: number): boolean {
  thread.limit ??= Number(/^Max address space +(\d+)/m.exec(readProc("self/limits"))?.[1] ?? Infinity);
  if (thread.limit === Infinity) return true;
  return 1024 * Number(/^VmSize:\s+(\d+)/m.exec(readProc("self/status"))?.[1] ?? 0) + bytes + MARGIN <= thread.limit;
}
