/** How much room a heap has, how much a value needs, and getting room back. All sizes are in words. */
import { buildHeap } from "../api/attach";
import { newHost } from "../api/hosts";
import { sizeIn } from "../memory/blocks";
import { PAUSED } from "../memory/collector-words";
import { NEXT_COLLECT, OVERCOUNTED, SUSPECTS, THREAD_TOP, USED } from "../memory/header";
import { largestBytes } from "../memory/memory";
import { bytesFor } from "../memory/sizes";
import { reclaim } from "../operations/leaving";
import { forEachBlock } from "../reclaim/fixed-blocks";
import { letGoOfDropped } from "../reclaim/letting-go";
import type { Heap } from "../state/heap";
import { isOutOfMemory } from "../state/savepoints";
import type { OnWrapper } from "./values";

export { reclaim } from "../operations/leaving";
export { largestRoom } from "../reclaim/collector";
export { type FixedBlocks, fixedBlocks } from "../reclaim/fixed-blocks";
export { isOutOfMemory } from "../state/savepoints";

/** The words that a value takes: in all, and in its largest block. */
export interface Need {
  readonly total: number;
  readonly largest: number;
}

export function wordsInUse(heap: Heap): number {
  return heap.words[USED];
}

/** Whether some of the words in use may be garbage that only `reclaim` can free. */
export function mayHaveGarbage(heap: Heap): boolean {
  return heap.words[SUSPECTS] !== 0;
}

/**
 * If a death may have left garbage, has the collector run when the lock is let go. Growth usually starts it, and a heap
 * whose entries are evicted for room does not grow.
 */
export function collectSoonAfterDeaths({ words }: Heap): void {
  if ((words[SUSPECTS] & (OVERCOUNTED | PAUSED)) === OVERCOUNTED) words[NEXT_COLLECT] = 0;
}

/** Whether any thread may have wrappers of the heap. */
export function mayHaveWrappers(heap: Heap): boolean {
  return heap.words[THREAD_TOP] !== 0;
}

/** As `reclaim`, but first it looks for wrappers that this thread has dropped, whatever that costs. */
export function reclaimAll(heap: Heap): void {
  letGoOfDropped(heap, true);
  reclaim(heap);
}

/** Finds out by copying `value` into a heap of its own. Undefined if it could not fit in `heap` were that empty. */
export function measure(heap: Heap, value: object, onWrapper: OnWrapper): Need | undefined {
  const host = newHost(bytesFor(0), largestBytes(heap), false);
  try {
    const copy = buildHeap(host, bytesFor(0), value, { prepare: (made) => (made.onWrapper = onWrapper) });
    let largest = 0;
    forEachBlock(copy, 0, (block) => (largest = Math.max(largest, sizeIn(copy.words[block]))));
    return { total: wordsInUse(copy), largest };
  } catch (error) {
    if (isOutOfMemory(error)) return undefined;
    throw error;
  }
}
