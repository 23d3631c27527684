/** Reading a heap without its lock, changing it under the lock, and asking which locks this thread has. */
import { LOCK } from "../memory/header";
import { endIfStopped } from "../operations/recovery";
import type { Heap } from "../state/heap";
import { hasAnyLock, hasLock, isChanging, noticeStops } from "../state/operation";
import { refresh } from "../sync/version";

export { askForRoom, CHANGE, checkWritable, enter, exit, TRANSACT, withoutBlocking, WRITE } from "../operations/gate";
export { entered, locked, type Operation, read } from "../operations/read-write";
export { commitStep } from "../operations/steps";
export { confirm, limitOf } from "../state/heap";
export { callUnderLock } from "../state/operation";
export { Limit } from "../sync/limit";
export { makeClean } from "../sync/lock";
export { isCurrent } from "../sync/version";

/** Starts a single try at reading without the lock. The result counts only if `isCurrent` is true afterwards. */
export function beginRead(heap: Heap): void {
  if (heap.control[LOCK] !== heap.seen) refresh(heap);
}

/** Whether this thread keeps writers out of any of `heaps`, for an operation or through `acquireLock`. */
export function isAnyLocked(heaps: readonly Heap[]): boolean {
  return hasAnyLock() && isTrueOfAny(heaps, hasLock);
}

/** Whether it has a change open in any of them, which keeps out readers too. */
export function isAnyChanging(heaps: readonly Heap[]): boolean {
  return hasAnyLock() && isTrueOfAny(heaps, isChanging);
}

function isTrueOfAny(heaps: readonly Heap[], test: (heap: Heap) => boolean): boolean {
  if (!heaps.some(test)) return false;
  // An operation that a stopped script has left open is no reason to refuse.
  noticeStops();
  heaps.forEach(endIfStopped);
  return heaps.some(test);
}
