/** The clean-up of the outermost operation, between its commit and the release of the lock. */
import { JOURNAL, JOURNAL_START, NEXT_COLLECT, SUSPECTS, USED } from "../memory/header";
import { collectGarbage } from "../reclaim/collector";
import { clearOrphanHold } from "../reclaim/letting-go";
import { noteHeld } from "../reclaim/relief";
import { dropHolds, hasUnswept, publishHolds, sweepAll, sweepBriefly, sweepDropped } from "../reclaim/sweep";
import {
  beginMaintaining,
  endFramesOf,
  endMaintaining,
  hasLock,
  isAtRest,
  isUnfinished,
  setDepth,
  takeHasWritten,
  UNDOING,
} from "../state/operation";
import { repairOwn, resumeRollback } from "../state/savepoints";
import { dropPageIfEmpty } from "../sync/holds";
import { release } from "../sync/lock";
import { leaveReaders } from "../sync/readers";
import { catchUp } from "../sync/version";
import { type Heap, limitOf } from "../state/heap";
import { publishAmongReaders } from "./readers-holds";

/** Whether an operation must take the lock, and cannot just become part of one in progress. */
export function lacksLock(heap: Heap): boolean {
  return !heap.quiet && !heap.owned && !heap.isReader;
}

/**
 * Whether `leave` would do nothing but let the lock go, as after most small writes. If so, this also resets
 * `garbage.crowded` and the count of writes, as `cleanUp` would.
 */
export function owesNothing(heap: Heap): boolean {
  const { garbage, wrappers, words } = heap;
  const listed =
    garbage.dropped.length + wrappers.unpublished.length + wrappers.pinned.length + wrappers.released.length;
  if (listed > 0 || garbage.postponed !== undefined) return false;
  if (heap.isReader || heap.isAmongReaders || heap.inherited) return false;
  if (!isAtRest(heap) || words[JOURNAL] !== JOURNAL_START || isCollectionDue(words)) return false;
  garbage.crowded = 0;
  takeHasWritten(heap);
  return true;
}

function isCollectionDue(words: Int32Array): boolean {
  return words[SUSPECTS] !== 0 && words[USED] > words[NEXT_COLLECT];
}

/** Finishes any work that was cut off, cleans up, and lets the lock go. No operation is in progress. */
export function leave(heap: Heap): void {
  if (heap.owned) catchUp(heap);
  endFramesOf(heap);
  finishCutOff(heap);
  if (heap.isReader) {
    publishAmongReaders(heap);
    return leaveReaders(heap);
  }
  if (!heap.isAmongReaders && !lacksLock(heap)) {
    setDepth(heap, 1);
    try {
      whileLockLasts(heap, cleanUp);
    } finally {
      setDepth(heap, 0);
    }
  }
  if (!hasLock(heap)) release(heap, heap.isAmongReaders);
}

/**
 * Runs clean-up that the operation can do without. If another thread takes the lock in a pause and keeps it past the
 * operation's limit, the rest is left for later, and the result is undefined.
 */
export function whileLockLasts<T>(heap: Heap, work: (heap: Heap, mayGiveWay: boolean) => T): T | undefined {
  const limit = limitOf(heap);
  limit.mayLoseLock = true;
  try {
    return work(heap, true);
  } catch (error) {
    if (!lacksLock(heap)) throw error;
    return undefined;
  } finally {
    limit.mayLoseLock = false;
  }
}

/** Finishes an undo or a clean-up that was cut off. */
export function finishCutOff(heap: Heap): void {
  if (!isUnfinished(heap)) return;
  if (heap.operation.phase === UNDOING) return resumeRollback(heap);
  repairOwn(heap);
  endMaintaining(heap);
}

/**
 * Records new holds and frees dropped blocks, which must wait for the commit. The caller is the outermost operation. With
 * `mayGiveWay`, long work lets other threads in, so the caller must keep no address across the call.
 */
export function cleanUp(heap: Heap, mayGiveWay = false): void {
  const { wrappers } = heap;
  heap.garbage.crowded = 0;
  if (heap.frozen || heap.words.length === 0) {
    wrappers.unpublished.clear();
    wrappers.pinned.length = wrappers.released.length = 0;
    return;
  }
  beginMaintaining(heap);
  // If an orphan hold outlived its block, the thread that clears this seat would free the block a second time.
  if (wrappers.inDoubt !== 0) clearOrphanHold(heap);
  if (heap.dirty && heap.words[JOURNAL] !== JOURNAL_START) repairOwn(heap);
  if (heap.inherited) {
    dropHolds(heap, heap.seatAddress);
    heap.inherited = false;
  }
  if (wrappers.unpublished.length > 0 || wrappers.pinned.length > 0) publishHolds(heap);
  if (wrappers.idlePageOf !== 0) dropPageIfEmpty(heap, wrappers.idlePageOf, heap.garbage.dropped);
  wrappers.idlePageOf = 0;
  // A small operation is not kept long by what others have unlinked, and a reader is not made the collector.
  const hasWritten = takeHasWritten(heap);
  if (!mayGiveWay || heap.garbage.needsRoom) {
    heap.garbage.needsRoom = false;
    sweepAll(heap, mayGiveWay);
  } else {
    sweepDropped(heap);
    if (hasUnswept(heap)) sweepBriefly(heap, true);
  }
  endMaintaining(heap);
  if (hasWritten && isCollectionDue(heap.words) && !heap.frozen) reclaim(heap, mayGiveWay);
}

/** Runs the collector, and returns the words that wrappers keep. The caller is the outermost operation. */
export function reclaim(heap: Heap, mayGiveWay = false): number {
  const held = collectGarbage(heap, mayGiveWay);
  if (!heap.frozen) noteHeld(heap, held);
  return held;
}
