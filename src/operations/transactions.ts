/** Running a user's function as one change, or on one state. */
import { currentTime } from "../clock";
import { SUSPECTS, USED } from "../memory/header";
import { largestRoom } from "../reclaim/collector";
import type { Heap } from "../state/heap";
import { isInOperation, isReadOnlyNow, mayFree, READING, runInFrame, TRANSACTING } from "../state/operation";
import { isOutOfMemory, undoable } from "../state/savepoints";
import { type Limit } from "../sync/limit";
import { makeDirty } from "../sync/lock";
import { relieveTable } from "../values/tables";
import { askForRoom, enter, exit, READ, TRANSACT, withoutBlocking } from "./gate";
import { cleanUp, reclaim, whileLockLasts } from "./leaving";
import { blameWrappers } from "./read-write";

type Body<A, T> = (heap: Heap, block: number, argument: A) => T;

function finishReading(): void {}

/** A transaction cannot be run twice, so garbage that it may need the room of is collected before it. */
function collectIfTight(heap: Heap): void {
  const { words } = heap;
  if (words[SUSPECTS] === 0 || 2 * words[USED] < heap.room) return;
  if (2 * words[USED] > largestRoom(heap) && currentTime() >= heap.garbage.nextHunch) reclaim(heap, true);
}

export function runTransaction<A, T>(heap: Heap, body: Body<A, T>, argument: A, limit?: Limit): T {
  try {
    return transact(heap, body, argument, limit);
  } catch (error) {
    return askForRoom(heap, error, false) as never;
  }
}

function transact<A, T>(heap: Heap, body: Body<A, T>, argument: A, limit: Limit | undefined): T {
  enter(heap, TRANSACT, limit);
  try {
    if (isReadOnlyNow(heap)) return runInFrame(heap, READING, finishReading, body, 0, argument, 0);
    // As any write does, though a store of a number in here is no `write`.
    heap.plan = undefined;
    // The values that this thread has let go of since its last operation may be the room that is needed.
    if (heap.wrappers.released.length > 0 && mayFree(heap)) cleanUp(heap, true);
    if (mayFree(heap)) collectIfTight(heap);
    return undoable(heap, body, 0, argument, 0, TRANSACTING);
  } catch (error) {
    if (!mayFree(heap) || !isOutOfMemory(error)) throw error;
    throw blameWrappers(error, whileLockLasts(heap, makeRoom) ?? 0);
  } finally {
    exit(heap);
  }
}

/** Frees all the garbage, so that the caller's next try can succeed. Returns the words that wrappers keep. */
function makeRoom(heap: Heap): number {
  makeDirty(heap);
  relieveTable(heap);
  cleanUp(heap, true);
  return heap.frozen ? 0 : reclaim(heap, true);
}

export function runReadOnly<A, T>(heap: Heap, body: Body<A, T>, argument: A, limit?: Limit): T {
  enter(heap, READ, limit);
  try {
    return runInFrame(heap, READING, finishReading, body, 0, argument, 0);
  } finally {
    exit(heap);
  }
}

/** As `withoutBlocking`, for a transaction. One that is begun inside another operation must not become part of it. */
export async function whenIdle<T>(heap: Heap, limit: Limit, check: () => void, attempt: () => T): Promise<T> {
  if (isInOperation(heap)) await undefined;
  return withoutBlocking(limit, check, attempt);
}
