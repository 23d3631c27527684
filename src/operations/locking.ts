/** Taking the lock for an operation, and what must be done before it is released. */
import { InvalidBufferError } from "../errors";
import { JOURNAL, JOURNAL_START, NEXT_COLLECT, SUSPECTS, USED } from "../memory/header";
import { acquire } from "../sync/contention";
import { release, repair, tryAcquire } from "../sync/lock";
import { collectGarbage, largestRoom } from "../reclaim/collector";
import type { Heap } from "../state/heap";
import { letGoOfDropped } from "../reclaim/letting-go";
import { resumeRollback } from "../state/savepoints";
import { dropHolds, publishHolds, sweepAll } from "../reclaim/sweep";

export function checkAttached(heap: Heap): void {
  if (heap.words.length !== 0) return;
  throw new InvalidBufferError(
    "the heap's buffer was transferred away. When it comes back, pass it to loadObjectBuffer " +
      "or unstable_replaceUnderlyingArrayBuffer.",
  );
}

export function lock(heap: Heap, dirty = false, timeout = heap.lockTimeout): void {
  recover(heap);
  if (heap.quiet) {
    checkAttached(heap);
  } else {
    if (!heap.operation.backstopIsQueued) queueBackstop(heap);
    if (!heap.owned) acquire(heap, dirty, timeout);
  }
  heap.operation.depth++;
}

export function tryLock(heap: Heap): boolean {
  if (!heap.quiet && !heap.owned && !tryAcquire(heap, false)) return false;
  lock(heap);
  return true;
}

/** It needs less stack than `lock` did, so the depth is always right. What finds no stack is left for later. */
export function unlock(heap: Heap): void {
  if (--heap.operation.depth > 0) return;
  try {
    leave(heap);
  } catch (error) {
    if ((error as Error).name === "CorruptHeapError") throw error;
  }
}

/** Ends the caller's operation, and keeps the lock as `agent` until `endKeeping`. */
export function keepLock(heap: Heap, agent: number): void {
  heap.operation.agent = agent;
  unlock(heap);
}

export function endKeeping(heap: Heap): void {
  if (heap.operation.agent === 0) return;
  lock(heap);
  keepLock(heap, 0);
}

function leave(heap: Heap): void {
  recover(heap);
  heap.operation.depth = 1;
  try {
    settle(heap);
  } finally {
    heap.operation.depth = 0;
  }
  if (heap.operation.agent === 0) release(heap);
}

/** Finishes what a full stack has cut off. The lock has been kept since, so that others saw none of it. */
export function recover(heap: Heap): void {
  if (heap.operation.owed !== undefined) resumeRollback(heap, heap.operation.owed);
  if (!heap.operation.wasCutOff) return;
  heap.garbage.dropped.length = 0;
  if (heap.dirty) repair(heap);
  heap.operation.wasCutOff = false;
}

/** Queued ahead, once in a task, since there may be no stack to do it with when it is needed. */
function queueBackstop(heap: Heap): void {
  void Promise.resolve(heap).then(backstop);
  heap.operation.backstopIsQueued = true;
}

/** Releases a lock that a full stack has left taken, if no later operation has. */
function backstop(heap: Heap): void {
  heap.operation.backstopIsQueued = false;
  if (heap.operation.depth > 0 || heap.operation.agent !== 0 || !heap.owned) return;
  try {
    leave(heap);
  } catch {
    // The stack is empty, so the bytes are damaged. The next operation of any thread will meet the same fault.
    heap.operation.owed = undefined;
    heap.operation.wasCutOff = false;
    heap.garbage.dropped.length = 0;
    release(heap);
  }
}

/** Does what had to wait for the commit: recording holds, and freeing. The caller is the outermost operation. */
export function settle(heap: Heap): void {
  heap.garbage.crowded = 0;
  if (heap.frozen || heap.words.length === 0) {
    heap.wrappers.unpublished.length = heap.wrappers.pinned.length = heap.wrappers.released.length = 0;
    return;
  }
  if (heap.dirty && heap.words[JOURNAL] !== JOURNAL_START) repair(heap);
  heap.operation.wasCutOff = true;
  if (heap.inherited) {
    dropHolds(heap, heap.seat);
    heap.inherited = false;
  }
  if (heap.wrappers.unpublished.length > 0 || heap.wrappers.pinned.length > 0) publishHolds(heap);
  sweepAll(heap);
  heap.operation.wasCutOff = false;
  const { words } = heap;
  if (heap.dirty && words[SUSPECTS] !== 0 && words[USED] > words[NEXT_COLLECT]) reclaim(heap);
}

/** Frees all that can be freed, and returns the words that wrappers keep. The caller is the outermost operation. */
export function reclaim(heap: Heap, urgent = false): number {
  const held = collectGarbage(heap);
  const isTight = urgent ? held > 0 : held > largestRoom(heap) - heap.words[USED];
  return isTight && letGoOfDropped(heap, urgent) ? collectGarbage(heap) : held;
}
