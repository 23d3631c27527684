/** Running a user's function as one change, or on one state. */
import { currentTime } from "../clock";
import { SUSPECTS, USED } from "../memory/header";
import { largestRoom } from "../reclaim/collector";
import { relieve } from "../reclaim/relief";
import { mustWritersWait, waitOutMarking } from "../reclaim/slices";
import type { Heap } from "../state/heap";
import { isInOperation, isReadOnlyNow, mayFree, READING, runInFrame, TRANSACTING } from "../state/operation";
import { isOutOfMemory, undoable } from "../state/savepoints";
import { acquireThen, TO_WRITE } from "../sync/contention";
import { makeDirty } from "../sync/lock";
import { relieveTable } from "../values/tables";
import { lacksLock, lock, lockToRead, modeForReading, reclaim, cleanUp, unlock } from "./locking";
import { blameWrappers } from "./read-write";

type Body<A, T> = (heap: Heap, block: number, argument: A) => T;

function finishReading(): void {}

/** A transaction cannot be run twice, so garbage that it may need the room of is collected before it. */
function collectIfTight(heap: Heap): void {
  const { words } = heap;
  if (words[SUSPECTS] === 0 || 2 * words[USED] < heap.room) return;
  if (2 * words[USED] > largestRoom(heap) && currentTime() >= heap.garbage.nextHunch) reclaim(heap, true);
}

export function runTransaction<A, T>(heap: Heap, body: Body<A, T>, argument: A, timeout = heap.lockTimeout): T {
  // `whenLocked` comes with the lock, which those who are asked to let go would need.
  if (heap.wrappers.isPressed && !heap.owned) relieve(heap, false);
  try {
    return transact(heap, body, argument, timeout);
  } catch (error) {
    if (isOutOfMemory(error)) relieve(heap, true);
    throw error;
  }
}

function transact<A, T>(heap: Heap, body: Body<A, T>, argument: A, timeout: number): T {
  lock(heap, false, timeout);
  try {
    if (isReadOnlyNow(heap)) return runInFrame(heap, READING, finishReading, body, 0, argument, 0);
    // What this thread has let go of since its last operation may be the room that is needed.
    if (heap.wrappers.released.length > 0 && mayFree(heap)) cleanUp(heap, true);
    waitOutMarking(heap, timeout);
    if (mayFree(heap)) collectIfTight(heap);
    return undoable(heap, body, 0, argument, 0, TRANSACTING);
  } catch (error) {
    if (!mayFree(heap) || !isOutOfMemory(error)) throw error;
    // Make what room there is, so that the caller's next try can succeed.
    makeDirty(heap);
    relieveTable(heap);
    cleanUp(heap, true);
    throw blameWrappers(error, heap.frozen ? 0 : reclaim(heap, true));
  } finally {
    unlock(heap);
  }
}

export function runReadOnly<A, T>(heap: Heap, body: Body<A, T>, argument: A, timeout = heap.lockTimeout): T {
  lockToRead(heap, timeout);
  try {
    return runInFrame(heap, READING, finishReading, body, 0, argument, 0);
  } finally {
    unlock(heap);
  }
}

const MARKING_POLL = 2;

/** Waits for the lock without blocking, and calls `run` as soon as it has it. `check` may throw after each sleep. */
export async function whenLocked<T>(
  heap: Heap,
  readOnly: boolean,
  timeout: number,
  check: () => void,
  run: () => T,
): Promise<T> {
  // Started inside another operation, it must not become part of it.
  if (isInOperation(heap)) await undefined;
  if (heap.wrappers.isPressed && !readOnly) relieve(heap, false);
  const needsLock = (): boolean => (check(), lacksLock(heap));
  const start = currentTime();
  let waited = 0;
  while (!readOnly && needsLock() && mustWritersWait(heap) && waited < timeout) {
    await new Promise((resolve) => setTimeout(resolve, MARKING_POLL));
    waited = currentTime() - start;
  }
  const mode = readOnly && needsLock() ? modeForReading(heap) : TO_WRITE;
  return acquireThen(heap, mode, Math.max(0, timeout - waited), needsLock, run);
}
