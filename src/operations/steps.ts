/** Several changes under one taking of the lock, each of which commits by itself. */
import type { Heap } from "../state/heap";
import { undoable } from "../state/savepoints";
import { makeDirty } from "../sync/lock";
import { recover, settle } from "./locking";
import type { Operation } from "./read-write";

/**
 * Makes one change whole or not at all, and frees what it dropped, so that the next can use the room. The caller holds
 * the lock, and is the outermost operation.
 */
export function commitStep<A, B, T>(heap: Heap, change: Operation<A, B, T>, a: A, b: B): T {
  recover(heap);
  makeDirty(heap);
  const result = undoable(heap, change, 0, a, b);
  try {
    if (heap.garbage.dropped.length > 0) settle(heap);
  } catch (error) {
    // The change is made, so a full stack must not report it as failed. The freeing is finished later.
    if ((error as Error).name === "CorruptHeapError") throw error;
  }
  return result;
}
