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
    if (!heap.backstopIsQueued) queueBackstop(heap);
    if (!heap.owned) acquire(heap, dirty, timeout);
  }
  heap.depth++;
}

export function tryLock(heap: Heap): boolean {
  if (!heap.quiet && !heap.owned && !tryAcquire(heap, false)) return false;
  lock(heap);
  return true;
}

/** It needs less stack than `lock` did, so the depth is always right. What finds no stack is left for later. */
export function unlock(heap: Heap): void {
  if (--heap.depth > 0) return;
  try {
    leave(heap);
  } catch (error) {
    if ((error as Error).name === "CorruptHeapError") throw error;
  }
}

function leave(heap: Heap): void {
  recover(heap);
  heap.depth = 1;
  try {
    settle(heap);
  } finally {
    heap.depth = 0;
  }
  if (heap.agent === 0) release(heap);
}

/** Finishes what a full stack has cut off. The lock has been kept since, so that others saw none of it. */
export function recover(heap: Heap): void {
  if (heap.owed !== undefined) resumeRollback(heap, heap.owed);
  if (!heap.wasCutOff) return;
  heap.dropped.length = 0;
  if (heap.dirty) repair(heap);
  heap.wasCutOff = false;
}

/** Queued ahead, once in a task, since there may be no stack to do it with when it is needed. */
function queueBackstop(heap: Heap): void {
  void Promise.resolve(heap).then(backstop);
  heap.backstopIsQueued = true;
}

/** Releases a lock that a full stack has left taken, if no later operation has. */
function backstop(heap: Heap): void {
  heap.backstopIsQueued = false;
  if (heap.depth > 0 || heap.agent !== 0 || !heap.owned) return;
  try {
    leave(heap);
  } catch {
    // The stack is empty, so the bytes are damaged. The next operation of any thread will meet the same fault.
    heap.owed = undefined;
    heap.wasCutOff = false;
    heap.dropped.length = 0;
    release(heap);
  }
}

/** Does what had to wait for the commit: recording holds, and freeing. The caller is the outermost operation. */
export function settle(heap: Heap): void {
  heap.crowded = 0;
  if (heap.frozen || heap.words.length === 0) {
    heap.unpublished.length = heap.pinned.length = heap.released.length = 0;
    return;
  }
  if (heap.dirty && heap.words[JOURNAL] !== JOURNAL_START) repair(heap);
  heap.wasCutOff = true;
  if (heap.inherited) {
    dropHolds(heap, heap.seat);
    heap.inherited = false;
  }
  if (heap.unpublished.length > 0 || heap.pinned.length > 0) publishHolds(heap);
  sweepAll(heap);
  heap.wasCutOff = false;
  const { words } = heap;
  if (heap.dirty && words[SUSPECTS] !== 0 && words[USED] > words[NEXT_COLLECT]) reclaim(heap);
}

/** Frees all that can be freed, and returns the words that wrappers keep. The caller is the outermost operation. */
export function reclaim(heap: Heap, urgent = false): number {
  const held = collectGarbage(heap);
  const isTight = urgent ? held > 0 : held > largestRoom(heap) - heap.words[USED];
  return isTight && letGoOfDropped(heap, urgent) ? collectGarbage(heap) : held;
}
