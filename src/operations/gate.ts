/**
 * The one way into a heap's lock, and out of it. `enter` begins an operation and `exit` ends it. All that an operation
 * may have to wait for on its way in is in `admission`, within one `Limit`.
 */
import { ReadOnlyError } from "../errors";
import { relieve } from "../reclaim/relief";
import { holdOff, mustWritersWait } from "../reclaim/slices";
import { type Heap, limitOf } from "../state/heap";
import { endAside, isAside, isInOperation, isReadOnlyNow, setAgent, setDepth } from "../state/operation";
import { isOutOfMemory } from "../state/savepoints";
import { UNSEEN } from "../sync/attachment";
import { contend, TO_READ, TO_WRITE, TO_WRITE_AT_ONCE, tryAcquire } from "../sync/contention";
import { block, driveAsync, isHandover, type Wait } from "../sync/drivers";
import { allowsFormat2 } from "../sync/format-version";
import { Limit } from "../sync/limit";
import { finishTaking, release, tryTakeFree } from "../sync/lock";
import { takeSeat } from "../sync/threads";
import { afterExit } from "./after-exit";
import { lacksLock, leave, owesNothing } from "./leaving";
import { ensureBackstop, prepare, recover, releaseLeftLocks } from "./recovery";

// The intents of `enter`, from the weakest. Each from LOOK on includes the one before it.
/** As READ, but `enter` returns false, with no operation begun, once the lock's owner is seen not to be writing. */
export const READ_OR_PASS = 0;
/** Keeps writers out, beside any number of other readers. */
export const READ = 1;
/** Has the heap to itself. Reads without the lock go on. */
export const LOOK = 2;
/** May write, so it first asks for room if the heap is short of it, and lets another thread's marking finish. */
export const TRANSACT = 3;
/** Is refused if the heap cannot be changed. */
export const CHANGE = 4;
/** Stops reads without the lock at once. */
export const WRITE = 5;

/** How often an operation that finds no room has wrappers let go, and tries again. */
const MOST_RELIEFS = 5;

/**
 * Begins an operation, or joins the one in progress. With no `limit`, it waits for the heap's `lockTimeout` at most. An
 * operation that is tried again passes the `heap.limit` of its last try.
 */
export function enter(heap: Heap, intent: number, limit?: Limit): boolean {
  if (!admit(heap, intent, limit)) return false;
  setDepth(heap, heap.operation.depth + 1);
  if (intent >= CHANGE && !isWritable(heap)) checkOrExit(heap);
  return true;
}

/** Takes the lock for an operation that the caller is about to begin. If it begins none, the backstop lets the lock go. */
export function admit(heap: Heap, intent: number, limit: Limit | undefined): boolean {
  prepare(heap, intent <= READ);
  if (heap.operation.depth > 0) {
    if (isAside(heap)) lockLate(heap);
    return true;
  }
  heap.limit = limit;
  return takeLock(heap, intent);
}

function takeLock(heap: Heap, intent: number): boolean {
  return tryWithoutWaiting(heap, intent) || block(heap, admission(heap, intent), limitOf(heap));
}

/** Begins the outermost operation with no lock, for a frame that is ASIDE. */
export function enterAside(heap: Heap, limit: Limit): void {
  prepare(heap, false);
  // The wait for the lock would be inside user code, which no Handover may pass through.
  heap.limit = limit.isAsync ? undefined : limit;
  // This sends the wrappers' short paths to `read`, which calls `lockLate`.
  if (lacksLock(heap)) heap.seen = UNSEEN;
  setDepth(heap, heap.operation.depth + 1);
}

/** Comes before user code's use of the heap. If that is in a write which is ASIDE, the write takes its lock for good. */
export function lockLate(heap: Heap): void {
  recover(heap);
  if (!isAside(heap)) return;
  if (heap.owned) finishTaking(heap);
  else takeLock(heap, TRANSACT);
  endAside(heap);
}

/** As `enter` with LOOK, unless that would mean waiting. */
export function tryEnter(heap: Heap): boolean {
  prepare(heap, false);
  return (!lacksLock(heap) || tryAcquire(heap, TO_WRITE)) && enter(heap, LOOK, new Limit(0));
}

/** As `admit` with READ, unless that would mean waiting. */
export function tryAdmitReader(heap: Heap): boolean {
  prepare(heap, true);
  return heap.operation.depth > 0 || tryWithoutWaiting(heap, READ);
}

/** Ends an operation. If the clean-up overflows the stack, the next operation or the backstop finishes it. */
export function exit(heap: Heap): void {
  setDepth(heap, heap.operation.depth - 1);
  if (heap.operation.depth > 0) return;
  try {
    if (owesNothing(heap)) release(heap);
    else leave(heap);
  } catch (error) {
    if ((error as Error).name === "CorruptHeapError") throw error;
  }
  afterExit.run?.();
}

/** The uncontended path: no generator, and no clock. */
function tryWithoutWaiting(heap: Heap, intent: number): boolean {
  if (intent >= TRANSACT && (heap.wrappers.isPressed || (mustWritersWait(heap) && lacksLock(heap)))) return false;
  if (!lacksLock(heap)) return true;
  return (intent >= LOOK && tryTakeFree(heap, intent === WRITE)) || tryAcquire(heap, modeFor(heap, intent));
}

/**
 * A reader takes the lock alone in format 1, as release 0.1 has no shared mode. It does so too in a dead thread's seat,
 * whose holds it must free first.
 */
function modeFor(heap: Heap, intent: number): number {
  if (intent >= LOOK) return intent === WRITE ? TO_WRITE_AT_ONCE : TO_WRITE;
  if (heap.seatAddress === 0) takeSeat(heap);
  return !heap.inherited && allowsFormat2(heap) ? TO_READ : TO_WRITE;
}

/** Every wait on the way in. It ends with the lock taken, or returns false for READ_OR_PASS. */
function* admission(heap: Heap, intent: number): Wait<boolean> {
  const limit = limitOf(heap);
  const mayWrite = intent >= TRANSACT;
  releaseLeftLocks();
  if (mayWrite && heap.wrappers.isPressed) yield* relieve(heap, false, limit);
  while (lacksLock(heap)) {
    if (mayWrite) yield* holdOff(heap, limit);
    if (!lacksLock(heap)) break;
    if (!(yield* contend(heap, modeFor(heap, intent), limit, intent === READ_OR_PASS))) return false;
    ensureBackstop(heap);
    // A marking thread asks writers to wait only once it sees one in the queue, so this may be its pause.
    if (!mayWrite || !mustWritersWait(heap) || limit.spare <= 0 || heap.operation.agent !== 0) break;
    release(heap);
  }
  return true;
}

function isWritable(heap: Heap): boolean {
  return heap.backing.readOnly === undefined && !heap.frozen && !isReadOnlyNow(heap);
}

function checkOrExit(heap: Heap): void {
  try {
    checkWritable(heap);
  } catch (error) {
    exit(heap);
    throw error;
  }
}

export function checkWritable(heap: Heap): void {
  if (heap.backing.readOnly)
    throw new ReadOnlyError("the heap was opened with readOnly or from a frozen file, so it cannot be changed.");
  if (heap.frozen) {
    const cause = heap.backing.whyFrozen?.();
    throw new ReadOnlyError(cause ?? "the heap is frozen, so it cannot be changed. Change a copy from toPlain.");
  }
  if (isReadOnlyNow(heap)) {
    throw new ReadOnlyError("the heap cannot be changed inside a read-only transaction. Change it before or after.");
  }
}

/**
 * For an operation that has exited with `error`. If it lacked room, this has threads let go of dropped wrappers. It
 * returns the limit to try again with, or else throws `error`. Without `mayRepeat`, the room is for the caller's next try.
 */
export function askForRoom(heap: Heap, error: unknown, mayRepeat: boolean): Limit {
  if (!isOutOfMemory(error) || isInOperation(heap)) throw error;
  const limit = limitOf(heap);
  block(heap, reliefAfterRefusal(heap, error, mayRepeat, limit), limit);
  return limit;
}

function* reliefAfterRefusal(heap: Heap, error: Error, mayRepeat: boolean, limit: Limit): Wait {
  const mayFit = limit.reliefs++ < MOST_RELIEFS && (yield* relieve(heap, true, limit));
  if (!mayFit || !mayRepeat) throw error;
}

/**
 * Runs `attempt`, and waits between tasks wherever an operation in it that has `limit` would block. `attempt` is then run
 * again from its start, so it must change nothing before its last `enter`. `check` is called before each try and after
 * each nap, and throws if the heap has been closed. The result is a promise only if there was a wait.
 */
export function withoutBlocking<T>(limit: Limit, check: () => void, attempt: (limit: Limit) => T): T | Promise<T> {
  try {
    return tryOnce(limit, check, attempt);
  } catch (error) {
    if (!isHandover(error, limit)) throw error;
    return driveAsync(
      error,
      () => checkWanted(limit, check),
      () => tryOnce(limit, check, attempt),
    );
  }
}

function checkWanted({ signal }: Limit, check: () => void): void {
  if (signal?.aborted) throw signal.reason;
  check();
}

function tryOnce<T>(limit: Limit, check: () => void, attempt: (limit: Limit) => T): T {
  checkWanted(limit, check);
  try {
    return attempt(limit);
  } finally {
    // This try may not have needed the lock that the last one waited for.
    if (limit.hasWaited) releaseLeftLocks();
  }
}

/** Ends the caller's operation, and keeps the lock as `agent` until `endKeeping`. */
export function keepLock(heap: Heap, agent: number): void {
  const isRefused = heap.isReader;
  if (!isRefused) setAgent(heap, agent);
  exit(heap);
  if (isRefused) throw new ReadOnlyError("acquireLock cannot be used inside a read-only transaction.");
}

export function endKeeping(heap: Heap): void {
  if (heap.operation.agent === 0) return;
  enter(heap, LOOK);
  keepLock(heap, 0);
}
