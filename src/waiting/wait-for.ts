/** Trying a transaction after each commit, until it gives a result. */
import { currentTime, nextTask } from "../clock";
import { UnsupportedOperationError } from "../errors";
import { USED } from "../memory/header";
import { checkAttached, releaseLeftLocks } from "../operations/recovery";
import { runTransaction, whenIdle } from "../operations/transactions";
import type { AbortSignalLike } from "../platform-types";
import type { Heap } from "../state/heap";
import { addressOf, type Holder } from "../state/holder";
import { hasAnyLock } from "../state/operation";
import { isOutOfMemory } from "../state/savepoints";
import { Limit } from "../sync/limit";
import { refresh } from "../sync/version";
import { inTrialScope } from "../wrappers/scopes";
import { blockUntilNews, NO_STAMP, takeStamp } from "./commit-stamps";
import { Pacing } from "./pacing";
import { sleep } from "./sleepers";
import { isTaskLong } from "./turns";

/** So that a short time-out is not spent on another thread's ordinary write, with no try made. */
const LEAST_LOCK_PATIENCE = 20;
/** Each try that finds no room costs a collection. */
const MOST_REFUSALS = 3;

let neverWoken: Int32Array | undefined;

function hasFailed(result: unknown): boolean {
  return result === undefined || result === false;
}

function refuseFrozen(heap: Heap): never {
  const cause = heap.backing.whyFrozen?.();
  throw new UnsupportedOperationError(cause ?? "the heap is frozen, so a wait for a change in it could never end.");
}

class Tries<T> {
  stamp = NO_STAMP;
  readonly pacing = new Pacing();
  readonly deadline: number;
  private start = 0;
  /** The words that were in use when the last try began. */
  private used = 0;
  private refusals = 0;

  constructor(
    readonly holder: Holder,
    readonly run: () => T,
    timeout: number,
  ) {
    this.deadline = timeout === Infinity ? timeout : currentTime() + timeout;
  }

  get timeLeft(): number {
    return this.deadline === Infinity ? Infinity : this.deadline - currentTime();
  }

  /** How long the next try may wait for the lock. */
  get patience(): number {
    return Math.min(this.holder.heap.lockTimeout, Math.max(this.timeLeft, LEAST_LOCK_PATIENCE));
  }

  /** Undefined if the try fails. */
  tryOnce(limit: Limit): T | undefined {
    const { heap } = this.holder;
    addressOf(this.holder);
    this.stamp = NO_STAMP;
    try {
      const result = runTransaction(heap, Tries.body, this, limit);
      if (result !== undefined) return result;
    } catch (error) {
      if (error !== this) throw error;
    }
    if (heap.frozen) refuseFrozen(heap);
    this.pacing.noteLook(this.start);
    return undefined;
  }

  private static body<T>(heap: Heap, _block: number, tries: Tries<T>): T | undefined {
    tries.start = currentTime();
    tries.used = heap.words[USED];
    const result = inTrialScope(tries.run, hasFailed);
    if (!hasFailed(result)) return result;
    tries.stamp = takeStamp(heap);
    // Throwing undoes its writes, and wakes nobody.
    if (heap.dirty) throw tries;
    return undefined;
  }

  /** Whether the time-out came while another thread had the lock. */
  hasTimedOutWith(error: unknown, since: number): boolean {
    return this.start < since && this.timeLeft <= 0 && (error as Error | undefined)?.name === "LockTimeoutError";
  }

  /** Whether a try lacked room that has been freed since, or that wrappers keep: their threads were asked to let go. */
  mayRetryAfter(error: unknown): boolean {
    const { wrappers, words } = this.holder.heap;
    const mayFit = wrappers.relief.held > 0 || words[USED] < this.used;
    return isOutOfMemory(error) && mayFit && ++this.refusals <= MOST_REFUSALS;
  }
}

function checkCanBlock(heap: Heap): void {
  if (hasAnyLock()) releaseLeftLocks();
  refresh(heap);
  if (heap.frozen) refuseFrozen(heap);
  let reason: string | undefined;
  if (hasAnyLock()) reason = "inside a transaction, or while a lock is held: writers would be kept out. Call it first";
  else if (heap.backing.sharing === undefined)
    reason = "on an unshared heap, which no other thread can change. Use waitForAsync";
  else if (!heap.backing.sharing.waiter.canBlock()) reason = "on a browser's main thread. Use waitForAsync";
  if (reason !== undefined) throw new UnsupportedOperationError(`waitFor cannot sleep ${reason}.`);
}

export function waitBlocking<T>(holder: Holder, run: () => T, timeout: number): T | undefined {
  const { heap } = holder;
  checkCanBlock(heap);
  const tries = new Tries(holder, run, timeout);
  for (;;) {
    const since = timeout === Infinity ? 0 : currentTime();
    try {
      const result = tries.tryOnce(new Limit(tries.patience));
      if (result !== undefined || tries.timeLeft <= 0) return result;
    } catch (error) {
      if (tries.hasTimedOutWith(error, since)) return undefined;
      if (tries.mayRetryAfter(error)) continue;
      throw error;
    }
    blockUntilNews(heap, tries.stamp, tries.deadline, tries.pacing.isEager);
    const rest = Math.min(tries.pacing.nextRest(), tries.timeLeft);
    if (rest > 0) Atomics.wait((neverWoken ??= new Int32Array(new SharedArrayBuffer(4))), 0, 0, rest);
  }
}

/** The result is in a box: see `unboxed`. */
export async function waitWithoutBlocking<T>(
  holder: Holder,
  run: () => T,
  timeout: number,
  signal: AbortSignalLike | undefined,
): Promise<[T | undefined]> {
  const { heap } = holder;
  refresh(heap);
  if (heap.frozen) refuseFrozen(heap);
  const tries = new Tries(holder, run, timeout);
  const check = (): void => {
    addressOf(holder);
    checkAttached(heap);
  };
  for (;;) {
    const since = currentTime();
    // The engine keeps a task's own wrappers, so they are best let go of at the start of the next.
    if (isTaskLong(since) || heap.wrappers.isPressed) await nextTask();
    try {
      const limit = new Limit(tries.patience, true, signal);
      const [result] = await whenIdle(heap, limit, check, () => [tries.tryOnce(limit)]);
      if (result !== undefined || tries.timeLeft <= 0) return [result];
    } catch (error) {
      if (tries.hasTimedOutWith(error, since)) return [undefined];
      if (!tries.mayRetryAfter(error)) throw error;
      await nextTask();
      continue;
    }
    if (signal?.aborted) throw signal.reason;
    check();
    await sleep(tries.timeLeft, signal, heap, tries.stamp);
    const rest = heap.quiet ? 0 : Math.min(tries.pacing.nextRest(), tries.timeLeft);
    if (rest > 0) await sleep(rest, signal);
  }
}
