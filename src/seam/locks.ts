/** Reading a heap without its lock, changing it under the lock, and asking what this thread is in the middle of. */
import { LOCK } from "../memory/header";
import type { Heap } from "../state/heap";
import { refresh } from "../sync/version";

export { lock, unlock } from "../operations/locking";
export { checkWritable, locked, type Operation, read } from "../operations/read-write";
export { commitStep } from "../operations/steps";
export { confirm } from "../state/heap";
export { makeClean } from "../sync/lock";
export { isCurrent } from "../sync/version";

/** Starts a single try at reading without the lock. What it reads counts only if `isCurrent` is true afterwards. */
export function beginRead(heap: Heap): void {
  if (heap.control[LOCK] !== heap.seen) refresh(heap);
}
