/** Letting other threads have the lock in the middle of long work that commits step by step. */
import { HUNGRY } from "../memory/header";
import { acquire, TO_WRITE } from "../sync/contention";
import { release } from "../sync/lock";
import type { Heap } from "./heap";
import { mayFree, setDepth } from "./operation";

/** Whether the caller's operation may let the lock go for a while. */
export function mayGiveWay(heap: Heap): boolean {
  return heap.owned && !heap.quiet && heap.operation.agent === 0 && mayFree(heap);
}

/** Whether it may, and another thread is waiting. */
export function isAwaited(heap: Heap): boolean {
  return heap.control[HUNGRY] !== 0 && mayGiveWay(heap);
}

/**
 * Lets the lock go, calls `meanwhile`, and takes the lock again, clean. The journal must be empty and the thread's holds
 * recorded. Anything may have happened to the heap afterwards, and it may be frozen.
 */
export function giveWay(heap: Heap, meanwhile: () => void): void {
  try {
    // A script that is stopped meanwhile must not seem to have the lock.
    setDepth(heap, 0);
    release(heap);
    meanwhile();
    acquire(heap, TO_WRITE, Infinity);
  } finally {
    setDepth(heap, 1);
  }
}
