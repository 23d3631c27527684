/** Transactions, and freezing. */
import { describe, UnsupportedOperationError } from "../errors";
import { checkWritable, enter, exit, LOOK } from "../operations/gate";
import { cleanUp } from "../operations/leaving";
import { runReadOnly, runTransaction, whenIdle } from "../operations/transactions";
import type { AbortSignalLike } from "../platform-types";
import type { Heap } from "../state/heap";
import { mayFree } from "../state/operation";
import { unboxed } from "../state/promising";
import { announceCommit } from "../sync/commit-signal";
import { tryFormat2 } from "../sync/format-version";
import { Limit } from "../sync/limit";
import { makeDirty } from "../sync/lock";
import { becomeFrozen } from "../sync/version";
import { checkTimeout } from "../sync/waiting";
import { warnOnce } from "../warnings";
import { callSynchronous, checkOptions, checkSignal, checkSynchronous, requireHeap, requireHolder } from "./arguments";

/** Options of {@link transaction}. */
export interface TransactionOptions {
  /** How long to wait for the lock before `LockTimeoutError`. By default, the heap's `lockTimeout`. */
  timeout?: number;
  /** Lets any number of threads run such transactions at once. A write inside throws `ReadOnlyError`. */
  readOnly?: boolean;
}

/** Options of {@link transactionAsync}. */
export interface AsyncTransactionOptions extends TransactionOptions {
  /** Ends the wait for the lock. The promise then rejects with the signal's reason. */
  signal?: AbortSignalLike;
}

/** A result that is no promise. */
export type Synchronous<T> = T extends PromiseLike<unknown> ? never : T;

const OPTIONS = ["timeout", "readOnly"] as const;
const ASYNC_OPTIONS = [...OPTIONS, "signal"] as const;

const FROZE_A_FILE =
  "freeze was given one value of a mapped file. It freezes that value's whole heap, for every process and for good: " +
  "the file, or in a store the value's shard. To write again, copy the data into a new file.";

function callUser<T>(_heap: Heap, _block: number, run: () => T): T {
  return callSynchronous(run, "a transaction");
}

function runnerFor(heap: Heap, readOnly: unknown = false): typeof runTransaction {
  if (typeof readOnly !== "boolean")
    throw new TypeError(`readOnly must be true or false, but is ${describe(readOnly)}.`);
  // Readers can share the lock only in format 2.
  if (readOnly && !heap.quiet) tryFormat2(heap);
  return readOnly ? runReadOnly : runTransaction;
}

/**
 * Runs a synchronous function under the heap's lock and returns its result. Other threads see all of its writes or
 * none, and if it throws they are undone. Transactions nest.
 */
export function transaction<T>(wrapper: object, run: () => T & Synchronous<T>, options?: TransactionOptions): T {
  const heap = requireHeap(wrapper, "transaction");
  checkSynchronous(run, "a transaction");
  if (options === undefined) return runTransaction(heap, callUser<T>, run);
  const { timeout, readOnly } = checkOptions(options, "transaction", OPTIONS);
  checkTimeout("timeout", timeout);
  return runnerFor(heap, readOnly)(heap, callUser<T>, run, timeout === undefined ? undefined : new Limit(timeout));
}

/** As {@link transaction}, but it waits for the lock without blocking the thread. The function is still synchronous. */
export function transactionAsync<T>(
  wrapper: object,
  run: () => T & Synchronous<T>,
  options?: AsyncTransactionOptions,
): Promise<T> {
  return unboxed(transactWhenFree<T>(wrapper, run, options));
}

async function transactWhenFree<T>(wrapper: object, run: () => T, options?: AsyncTransactionOptions): Promise<[T]> {
  const heap = requireHeap(wrapper, "transactionAsync");
  checkSynchronous(run, "a transaction");
  const { timeout, readOnly, signal } = checkOptions(options, "transactionAsync", ASYNC_OPTIONS);
  checkTimeout("timeout", timeout);
  checkSignal(signal);
  const runIt = runnerFor(heap, readOnly);
  const limit = new Limit(timeout ?? heap.lockTimeout, true, signal);
  const check = (): void => void requireHeap(wrapper, "transactionAsync");
  return whenIdle(heap, limit, check, (): [T] => [runIt(heap, callUser<T>, run, limit)]);
}

/** Makes the whole heap read-only for every thread, for good. Reads then need no check against writers. */
export function freeze<T extends object>(wrapper: T): T {
  const heap = requireHeap(wrapper, "freeze");
  enter(heap, LOOK);
  try {
    if (heap.frozen) return wrapper;
    checkWritable(heap);
    if (!mayFree(heap) || heap.operation.agent !== 0) {
      throw new UnsupportedOperationError("freeze cannot be undone, so it cannot be called while the lock is held.");
    }
    if (heap.backing.release && requireHolder(wrapper, "freeze").address !== heap.root) {
      warnOnce("part of a file frozen", FROZE_A_FILE);
    }
    makeDirty(heap);
    cleanUp(heap);
    // Threads that wait for a commit must learn that none will come.
    announceCommit(heap);
    becomeFrozen(heap);
    return wrapper;
  } finally {
    exit(heap);
  }
}
