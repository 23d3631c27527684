/** Lets readers go on during a long step of a write that changes nothing visible, such as filling a new block. */
import { JOURNAL, JOURNAL_START } from "../memory/header";
import type { Heap } from "../state/heap";
import { allowsFormat2 } from "../sync/format-version";
import { makeClean, makeDirty } from "../sync/lock";

/** A step over fewer words than this is over in a millisecond or two. */
export const LONG_STEP = 1 << 18;

/**
 * Whether readers may go on during a step over `words`. So far, the write may only have allocated. It must not be
 * inside a callback such as `forEach`'s, or under `acquireLock`, since readers see the writes of those together.
 */
export function mayAdmitReaders(heap: Heap, words: number): boolean {
  return words >= LONG_STEP && heap.words[JOURNAL] === JOURNAL_START && mayShowUnchanged(heap);
}

/** As `mayAdmitReaders`, for a caller who knows that the write has only allocated. */
export function mayShowUnchanged(heap: Heap): boolean {
  const { depth, savepoints, agent } = heap.operation;
  // Release 0.1 does not repair a heap after a death under a clean lock.
  return heap.owned && depth === savepoints && agent === 0 && allowsFormat2(heap);
}

/** Runs `step`, which makes no journaled write, with the lock clean if `mayAdmitReaders` said so. */
export function besideReaders(heap: Heap, areAdmitted: boolean, step: () => void): void {
  if (!areAdmitted) return step();
  try {
    makeClean(heap);
    step();
  } finally {
    makeDirty(heap);
  }
}
