/** Looking at a heap's memory, and getting it back. */
import { FIRST_BLOCK, MAYBE_GARBAGE, SUSPECTS, TOP, USED } from "../memory/header";
import { cleanUp } from "../operations/leaving";
import { collectGarbage, largestRoom } from "../reclaim/collector";
import type { Heap } from "../state/heap";
import { locked } from "../operations/read-write";
import { withBlocksStill } from "../operations/readers-holds";
import { reap, sweepAll } from "../reclaim/sweep";
import { beginMaintaining, endMaintaining, mayFree } from "../state/operation";
import { verifyHeap } from "../verify/heap";
import { requireHolder } from "./arguments";
import { type HeapBlock, listBlocks } from "./block-list";

export type { HeapBlock };

/** Sizes in bytes. They count room for data, and leave the heap's bookkeeping out. */
export interface MemoryStats {
  /** The room that the heap has now. */
  total: number;
  used: number;
  /** `total - used`. */
  available: number;
  /** How far into the room the last block reaches. */
  top: number;
  /** The room that the heap can grow to. */
  max: number;
}

/** Frees every block that needs no collector, including those whose freeing was postponed. */
function freeByCounts(heap: Heap): void {
  beginMaintaining(heap);
  reap(heap);
  cleanUp(heap, true);
  if (heap.frozen) return;
  beginMaintaining(heap);
  sweepAll(heap, true);
  endMaintaining(heap);
}

function readStats(heap: Heap): MemoryStats {
  if (mayFree(heap)) freeByCounts(heap);
  return withBlocksStill(heap, statsOf);
}

function statsOf(heap: Heap): MemoryStats {
  const total = heap.room * 4;
  const used = heap.words[USED] * 4;
  const top = Math.min(total, (heap.words[TOP] - FIRST_BLOCK) * 4);
  return { total, used, available: total - used, top, max: largestRoom(heap) * 4 };
}

/** How much of a heap is in use. Every thread gets the same answer. */
export function memoryStats(wrapper: unknown): MemoryStats {
  return locked(requireHolder(wrapper, "memoryStats"), readStats, 0, 0);
}

function collectNow(heap: Heap): number {
  if (!mayFree(heap)) return 0;
  const ownUse = (): number => heap.words[USED] - heap.garbage.addedByOthers;
  const before = ownUse();
  cleanUp(heap, true);
  if (!heap.frozen) heap.words[SUSPECTS] |= MAYBE_GARBAGE;
  collectGarbage(heap, true);
  return (before - ownUse()) * 4;
}

/**
 * Frees unreachable cycles and the values that dead threads held, and returns the bytes freed. The heap also does this
 * by itself as it fills. Inside a transaction it frees nothing.
 */
export function collect(wrapper: object): number {
  return locked(requireHolder(wrapper, "collect"), collectNow, 0, 0);
}

/** Checks every invariant of a heap, and throws `CorruptHeapError` at the first that fails. */
export function verify(wrapper: object): void {
  locked(requireHolder(wrapper, "verify"), (heap) => withBlocksStill(heap, verifyHeap), 0, 0);
}

/** The blocks of a heap in order, from its first byte to its last, for tools that draw or explain memory use. */
export function inspectHeap(wrapper: object): HeapBlock[] {
  return locked(requireHolder(wrapper, "inspectHeap"), (heap) => withBlocksStill(heap, listBlocks), 0, 0);
}
