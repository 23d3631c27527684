/** Several changes under one taking of the lock, each of which commits by itself. */
import { USED } from "../memory/header";
import { largestRoom } from "../reclaim/slices";
import { sweepAll, sweepBriefly } from "../reclaim/sweep";
import type { Heap } from "../state/heap";
import { beginMaintaining, endMaintaining } from "../state/operation";
import { undoable } from "../state/savepoints";
import { makeDirty } from "../sync/lock";
import type { Operation } from "./read-write";
import { recover } from "./recovery";

/** The lock cannot be let go here, so a long sweep is left for later unless the room is needed. */
function freeDropped(heap: Heap): void {
  beginMaintaining(heap);
  if (heap.words[USED] > 0.875 * largestRoom(heap)) sweepAll(heap);
  else sweepBriefly(heap);
  endMaintaining(heap);
}

/**
 * Makes one change whole or not at all, and frees its dropped blocks, so that the next can use the room. The caller holds
 * the lock, and is the outermost operation.
 */
export function commitStep<A, B, T>(heap: Heap, change: Operation<A, B, T>, a: A, b: B): T {
  // The first frame is the caller's own.
  recover(heap, 1);
  makeDirty(heap);
  const result = undoable(heap, change, 0, a, b);
  try {
    if (heap.garbage.dropped.length > 0) freeDropped(heap);
  } catch (error) {
    // The change is made, so a full stack must not report it as failed. The freeing is finished later.
    if ((error as Error).name === "CorruptHeapError") throw error;
  }
  return result;
}
