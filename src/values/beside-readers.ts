/** Long steps of a write that change nothing which readers see, such as filling a new block, and so need not stop them. */
import { JOURNAL, JOURNAL_START } from "../memory/header";
import type { Heap } from "../state/heap";
import { allowsFormat2 } from "../sync/format-version";
import { makeClean, makeDirty } from "../sync/lock";

/** A step over fewer words than this is over in a millisecond or two. */
export const LONG_STEP = 1 << 18;

/**
 * Whether readers may go on during a step over `words`. The write must not have changed anything yet, and may only
 * allocate before the step. Nor may a longer hold of the lock be around it, whose writes readers see together.
 */
export function mayAdmitReaders(heap: Heap, words: number): boolean {
  if (words < LONG_STEP || !heap.owned || heap.words[JOURNAL] !== JOURNAL_START) return false;
  const { depth, savepoints, agent } = heap.operation;
  // Version 1 does not repair after a death under a clean lock.
  return depth === savepoints && agent === 0 && allowsFormat2(heap);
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
