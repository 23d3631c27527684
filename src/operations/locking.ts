/** Taking the lock for an operation, and the one way in which it is let go. */
import { InvalidBufferError, ReadOnlyError } from "../errors";
import { JOURNAL, JOURNAL_START, NEXT_COLLECT, SUSPECTS, USED } from "../memory/header";
import { perThread } from "../per-thread";
import { collectGarbage } from "../reclaim/collector";
import { clearOrphanHold } from "../reclaim/letting-go";
import { noteHeld } from "../reclaim/relief";
import { dropHolds, publishHolds, sweepAll, sweepBriefly } from "../reclaim/sweep";
import { isAnyLockInUse, isNoLockInUse } from "../state/call-stack";
import type { Heap } from "../state/heap";
import { endHolder } from "../state/holder";
import {
  beginMaintaining,
  endFramesOf,
  endOperations,
  endMaintaining,
  giveUp,
  hasLock,
  IDLE,
  isAtRest,
  isUnfinished,
  noticeStops,
  READING,
  setAgent,
  setDepth,
  setHasBackstop,
  takeHasWritten,
  UNDOING,
} from "../state/operation";
import { repairOwn, resumeRollback } from "../state/savepoints";
import { acquire, TO_READ, TO_WRITE, TO_WRITE_AT_ONCE, tryAcquire } from "../sync/contention";
import { allowsFormat2 } from "../sync/format-version";
import { finishEntering, release, tryEnterFree } from "../sync/lock";
import { hasReaderBit, leaveReaders } from "../sync/readers";
import { takeSeat } from "../sync/threads";
import { catchUp } from "../sync/version";
import { publishAmongReaders } from "./readers-holds";

/** The heaps whose backstop is queued, which are all that this thread can have been stopped in. */
const usedInTask = perThread("heaps used in the task", () => new Set<Heap>());

export function checkAttached(heap: Heap): void {
  if (heap.words.length !== 0) return;
  throw new InvalidBufferError(
    "the heap's buffer was transferred away. When it comes back, pass it to loadObjectBuffer " +
      "or unstable_replaceUnderlyingArrayBuffer.",
  );
}

/** Whether an operation must take the lock, and cannot just become part of one in progress. */
export function lacksLock(heap: Heap): boolean {
  return !heap.quiet && !heap.owned && !heap.isReader;
}

/** Clears what an earlier operation has left, if it was cut off. */
function prepare(heap: Heap, mayShare = false): void {
  recover(heap);
  if (!heap.operation.hasBackstop) queueBackstop(heap);
  if (heap.isReader && !mayShare && heap.operation.phase !== READING) endIfStopped(heap);
  if (heap.quiet) checkAttached(heap);
  else if ((heap.isAmongReaders || (heap.isReader && !mayShare)) && heap.operation.depth === 0) leave(heap);
}

/** Lets go of the locks that a stopped script has left. It comes before any wait, as others may be waiting for them. */
export function releaseLeftLocks(): void {
  for (const heap of usedInTask) {
    if (hasLock(heap)) endIfStopped(heap);
    else if (heap.owned || heap.isReader) leave(heap);
  }
}

function take(heap: Heap, mode: number, timeout: number, mayDoWithout = false): boolean {
  if (tryAcquire(heap, mode)) return true;
  releaseLeftLocks();
  return acquire(heap, mode, timeout, mayDoWithout);
}

/** Begins an operation that has the heap to itself, unless it is inside a read-only one. `unlock` ends it. */
export function lock(heap: Heap, dirty = false, timeout = heap.lockTimeout): void {
  prepare(heap);
  if (lacksLock(heap) && !tryEnterFree(heap, dirty)) take(heap, dirty ? TO_WRITE_AT_ONCE : TO_WRITE, timeout);
  setDepth(heap, heap.operation.depth + 1);
}

/** How a thread that only reads takes the lock. Released programs know no readers, and a seat's old holds must go. */
export function modeForReading(heap: Heap): number {
  if (heap.seatAddress === 0) takeSeat(heap);
  return !heap.inherited && allowsFormat2(heap) ? TO_READ : TO_WRITE;
}

/** As `lock`, but beside any number of other readers. It returns false only with `mayDoWithout`: see `acquire`. */
export function lockToRead(heap: Heap, timeout = heap.lockTimeout, mayDoWithout = false): boolean {
  prepare(heap, true);
  if (lacksLock(heap) && !take(heap, modeForReading(heap), timeout, mayDoWithout)) return false;
  setDepth(heap, heap.operation.depth + 1);
  return true;
}

/** As `lock`, unless that would mean waiting. */
export function tryLock(heap: Heap): boolean {
  prepare(heap);
  if (lacksLock(heap) && !tryAcquire(heap, TO_WRITE)) return false;
  setDepth(heap, heap.operation.depth + 1);
  return true;
}

/** What finds no stack is left for the next operation, or for the backstop. */
export function unlock(heap: Heap): void {
  setDepth(heap, heap.operation.depth - 1);
  if (heap.operation.depth > 0) return;
  try {
    if (owesNothing(heap)) release(heap);
    else leave(heap);
  } catch (error) {
    if ((error as Error).name === "CorruptHeapError") throw error;
  }
}

/** Ends the caller's operation, and keeps the lock as `agent` until `endKeeping`. */
export function keepLock(heap: Heap, agent: number): void {
  const isRefused = heap.isReader;
  if (!isRefused) setAgent(heap, agent);
  unlock(heap);
  if (isRefused) throw new ReadOnlyError("acquireLock cannot be used inside a read-only transaction.");
}

export function endKeeping(heap: Heap): void {
  if (heap.operation.agent === 0) return;
  lock(heap);
  keepLock(heap, 0);
}

/** Whether `leave` would do nothing but let the lock go, as after most small writes. If so, it does the trifles. */
function owesNothing(heap: Heap): boolean {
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

/** Does all that is owed, and then lets the lock go. No operation is in progress. */
function leave(heap: Heap): void {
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
      cleanUp(heap, true);
    } finally {
      setDepth(heap, 0);
    }
  }
  if (!hasLock(heap)) release(heap, heap.isAmongReaders);
}

/** Finishes what a full stack or a stopped script has cut off. The lock has been kept since, so others saw none of it. */
export function recover(heap: Heap, knownFrames = 0): void {
  if (heap.owned && heap.operation.phase === IDLE) finishEntering(heap);
  noticeStops(knownFrames);
  if (isUnfinished(heap)) finishCutOff(heap);
}

/** Ends an operation whose script was stopped outside any frame. It is slow, so it comes only before a refusal or a wait. */
export function endIfStopped(heap: Heap): void {
  if (heap.operation.depth === 0 || !isNoLockInUse()) return;
  endOperations(heap);
  leave(heap);
}

function finishCutOff(heap: Heap): void {
  if (!isUnfinished(heap)) return;
  if (heap.operation.phase === UNDOING) return resumeRollback(heap);
  repairOwn(heap);
  endMaintaining(heap);
}

/** Queued ahead, once in a task, since there may be no stack, or no script, to do it with when it is needed. */
function queueBackstop(heap: Heap): void {
  void Promise.resolve(heap).then(backstop);
  usedInTask.add(heap);
  setHasBackstop(heap, true);
}

/** Ends whatever a task has left unfinished. */
function backstop(heap: Heap): void {
  setHasBackstop(heap, false);
  usedInTask.delete(heap);
  const { depth } = heap.operation;
  if (depth > 0 && isAnyLockInUse()) return;
  try {
    if (depth > 0) endOperations(heap);
    if (depth > 0 || isUnfinished(heap) || heap.owned || heap.dirty || heap.isReader) leave(heap);
  } catch {
    abandon(heap);
  }
  if (!heap.quiet && hasReaderBit(heap)) leaveReaders(heap);
}

/** With an empty stack, the cause is damage or a lack of memory. `release` leaves the repair to the next holder. */
function abandon(heap: Heap): void {
  giveUp(heap);
  heap.garbage.dropped.clear();
  const { unpublished, byAddress } = heap.wrappers;
  for (const block of unpublished.view()) {
    const entry = block === heap.root ? undefined : heap.wrappers.entryAt(block);
    if (entry?.wrapper === undefined) continue;
    byAddress.delete(block);
    endHolder(entry, "the operation that made it could not be finished. Read the value again from its parent.");
  }
  unpublished.clear();
  release(heap, true);
}

/**
 * Does what had to wait for the commit: recording holds, and freeing. The caller is the outermost operation. With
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
  // A bit that outlived its block would have whoever clears this thread's seat free that block again.
  if (wrappers.inDoubt !== 0) clearOrphanHold(heap);
  if (heap.dirty && heap.words[JOURNAL] !== JOURNAL_START) repairOwn(heap);
  if (heap.inherited) {
    dropHolds(heap, heap.seatAddress);
    heap.inherited = false;
  }
  if (wrappers.unpublished.length > 0 || wrappers.pinned.length > 0) publishHolds(heap);
  // A thread that only reads is not kept long, and is not made the collector.
  const hasWritten = takeHasWritten(heap);
  if (mayGiveWay && !hasWritten && heap.garbage.dropped.length === 0) sweepBriefly(heap, true);
  else sweepAll(heap, mayGiveWay);
  endMaintaining(heap);
  if (hasWritten && isCollectionDue(heap.words) && !heap.frozen) reclaim(heap, mayGiveWay);
}

/** Frees all that can be freed, and returns the words that wrappers keep. The caller is the outermost operation. */
export function reclaim(heap: Heap, mayGiveWay = false): number {
  const held = collectGarbage(heap, mayGiveWay);
  if (!heap.frozen) noteHeld(heap, held);
  return held;
}
