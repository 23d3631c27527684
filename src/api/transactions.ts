import { describe, UnsupportedOperationError } from "../errors";
import { SUSPECTS, USED } from "../memory/header";
import { acquireThen } from "../sync/contention";
import { makeDirty } from "../sync/lock";
import { becomeFrozen } from "../sync/version";
import { checkTimeout } from "../sync/waiting";
import { largestRoom } from "../reclaim/collector";
import type { Heap } from "../state/heap";
import { lock, reclaim, settle, unlock } from "../operations/locking";
import { blameWrappers, checkWritable } from "../operations/read-write";
import { isOutOfMemory, undoable } from "../state/savepoints";
import { relieveTable } from "../values/tables";
import { callSynchronous, checkOptions, checkSynchronous, requireHeap } from "./arguments";

/** Options of {@link transaction}. */
export interface TransactionOptions {
  /** How long to wait for the lock before `LockTimeoutError`. By default, the heap's `lockTimeout`. */
  timeout?: number;
}

/** Options of {@link transactionAsync}. */
export interface AsyncTransactionOptions extends TransactionOptions {
  /** Ends the wait for the lock. The promise then rejects with the signal's reason. */
  signal?: AbortSignal;
}

/** A result that is no promise. */
export type Synchronous<T> = T extends PromiseLike<unknown> ? never : T;

function callUser<T>(_heap: Heap, _block: number, run: () => T): T {
  return callSynchronous(run, "a transaction");
}

/** A transaction cannot be run twice, so garbage that it may need the room of is collected before it. */
function collectIfTight(heap: Heap): void {
  const { words } = heap;
  if (words[SUSPECTS] === 0 || 2 * words[USED] < heap.room || heap.frozen) return;
  if (2 * words[USED] > largestRoom(heap) && performance.now() >= heap.garbage.nextHunch) reclaim(heap);
}

function runTransaction<T>(heap: Heap, run: () => T, timeout = heap.lockTimeout): T {
  lock(heap, false, timeout);
  try {
    if (heap.operation.depth === 1) collectIfTight(heap);
    return undoable(heap, callUser, 0, run, 0);
  } catch (error) {
    if (heap.operation.depth > 1 || heap.frozen || !isOutOfMemory(error)) throw error;
    // Make what room there is, so that the caller's next try can succeed.
    makeDirty(heap);
    relieveTable(heap);
    settle(heap);
    throw blameWrappers(error, reclaim(heap, true));
  } finally {
    unlock(heap);
  }
}

/**
 * Runs a synchronous function under the heap's lock and returns its result. Other threads see all of its writes or
 * none, and if it throws they are undone. Transactions nest.
 */
export function transaction<T>(wrapper: object, run: () => T & Synchronous<T>, options?: TransactionOptions): T {
  const heap = requireHeap(wrapper, "transaction");
  checkSynchronous(run, "a transaction");
  const timeout = options === undefined ? undefined : checkOptions(options, "transaction").timeout;
  return runTransaction(heap, run, checkTimeout("timeout", timeout));
}

/** As {@link transaction}, but it waits for the lock without blocking the thread. The function is still synchronous. */
export async function transactionAsync<T>(
  wrapper: object,
  run: () => T & Synchronous<T>,
  options?: AsyncTransactionOptions,
): Promise<T> {
  const heap = requireHeap(wrapper, "transactionAsync");
  checkSynchronous(run, "a transaction");
  const { timeout, signal } = checkOptions(options, "transactionAsync");
  checkTimeout("timeout", timeout);
  if (signal !== undefined && typeof signal?.aborted !== "boolean") {
    throw new TypeError(`signal must be an AbortSignal, but is ${describe(signal)}.`);
  }
  // Started inside another operation, it must not become part of it.
  if (heap.operation.depth > 0) await undefined;
  const needsLock = (): boolean => {
    if (signal?.aborted) throw signal.reason;
    requireHeap(wrapper, "transactionAsync");
    return !heap.quiet && !heap.owned;
  };
  return acquireThen(heap, timeout ?? heap.lockTimeout, needsLock, () => runTransaction(heap, run));
}

/** Makes the whole heap read-only for every thread, for good. Reads then need no check against writers. */
export function freeze<T extends object>(wrapper: T): T {
  const heap = requireHeap(wrapper, "freeze");
  lock(heap);
  try {
    if (heap.frozen) return wrapper;
    checkWritable(heap);
    if (heap.operation.depth > 1 || heap.operation.agent !== 0) {
      throw new UnsupportedOperationError("freeze cannot be undone, so it cannot be called while the lock is held.");
    }
    makeDirty(heap);
    settle(heap);
    becomeFrozen(heap);
    return wrapper;
  } finally {
    unlock(heap);
  }
}
