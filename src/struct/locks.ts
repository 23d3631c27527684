/** One lock for each record, which passes on when its owner dies. */
import { currentTime } from "../clock";
import { describe, figure, InvalidBufferError, LockTimeoutError, UnsupportedOperationError } from "../errors";
import { splitIdentity, WEB_LOCK_REQUESTED } from "../sync/identity";
import { threadLiveness } from "../sync/liveness";
import { atomicsWaiter, checkTimeout, DEFAULT_LOCK_TIMEOUT, LONGEST_SPIN } from "../sync/waiting";
import { checkCount, checkFunction, checkIndex, checkOptions } from "./fault";
import { isBuffer, sharedBuffer } from "./memory";
import { startTimer } from "./timer";
import { Turns } from "./turns";

/** How a lock was got. `"recovered"` means that its last owner died with it, so the record may be half-written. */
export type LockStatus = "acquired" | "recovered";

/** The options of a call that waits for a lock. */
export interface LockOptions {
  /** How long to wait before throwing `LockTimeoutError`. The default is 30,000. */
  timeout?: number;
}

/** One lock for each record. A lock is owned by a thread, and does not nest. */
export interface Locks {
  /** Give this to `createLocks` in another thread. */
  readonly buffer: SharedArrayBuffer;
  /** How many locks there are. */
  readonly length: number;
  /** Blocks until this thread has the lock. */
  lock(index: number, options?: LockOptions): LockStatus;
  /** Takes the lock if that needs no waiting, and otherwise returns false. */
  tryLock(index: number): LockStatus | false;
  /** Releases a lock that this thread owns. */
  unlock(index: number): void;
  /** Runs a synchronous `fn` under the lock, and returns its result. */
  withLock<T>(index: number, fn: (status: LockStatus) => T, options?: LockOptions): T;
  /** Waits without blocking, and keeps the lock until the result of `fn` settles. */
  withLockAsync<T>(index: number, fn: (status: LockStatus) => T, options?: LockOptions): Promise<Awaited<T>>;
}

/**
 * The buffer is a row of 16-byte slots: a header, then one for each lock.
 *
 *            bytes 0-7                  bytes 8-11
 *   header   MAGIC
 *   lock     owner's identity, or 0     1 if a thread may be asleep on this word
 */
const SLOT = 16;
const MAGIC = 0x01_6b_63_6f_6c_68_6fn;
const ownerAt = (index: number): number => (index + 1) * 2;
const sleepersAt = (index: number): number => (index + 1) * 4 + 2;

/** An owner that dies wakes nobody, so a waiter checks for a death this often. */
const DEATH_CHECK_INTERVAL = 20;

/** Ignores the top byte of each identity, its method of proving a death, which changes once in a browser's worker. */
function isSameThread(a: bigint, b: bigint): boolean {
  return a === b || BigInt.asUintN(56, a) === BigInt.asUintN(56, b);
}

function timeoutOf(options: LockOptions): number {
  checkOptions("A lock", options, ["timeout"]);
  return checkTimeout("timeout", options.timeout) ?? DEFAULT_LOCK_TIMEOUT;
}

function timedOut(index: number, timeout: number, remedy: string): LockTimeoutError {
  const { caveat = "" } = threadLiveness();
  return new LockTimeoutError(`Lock ${figure(index)} was not free within ${figure(timeout)} ms. ${remedy}${caveat}`);
}

const STUCK_OWNER = "Its holder may be stuck, or waiting for a lock that this thread holds.";

class RecordLocks implements Locks {
  readonly length: number;
  readonly #owners: BigInt64Array;
  readonly #words: Int32Array;
  readonly #liveness = threadLiveness();
  readonly #turns = new Turns();

  constructor(readonly buffer: SharedArrayBuffer) {
    this.length = buffer.byteLength / SLOT - 1;
    this.#owners = new BigInt64Array(buffer);
    this.#words = new Int32Array(buffer);
    const early = this.#liveness.identity();
    if (splitIdentity(early).method === WEB_LOCK_REQUESTED)
      void this.#liveness.identityReady?.then(() => this.#rename(early));
  }

  tryLock(index: number): LockStatus | false {
    return this.#take(this.#check(index)) || this.#takeOver(index);
  }

  lock(index: number, options?: LockOptions): LockStatus {
    const timeout = options === undefined ? DEFAULT_LOCK_TIMEOUT : timeoutOf(options);
    return this.#take(this.#check(index)) || this.#wait(index, timeout);
  }

  unlock(index: number): void {
    if (!this.#owns(this.#check(index))) {
      throw new UnsupportedOperationError(
        `Lock ${figure(index)} is not held by this thread. Only its holder can unlock it.`,
      );
    }
    Atomics.store(this.#owners, ownerAt(index), 0n);
    // `#prepareToSleep` sets the word before its last try, so that try finds the lock free, or `unlock` sees the word.
    if (Atomics.exchange(this.#words, sleepersAt(index), 0)) atomicsWaiter.wake(this.#words, sleepersAt(index));
  }

  withLock<T>(index: number, fn: (status: LockStatus) => T, options?: LockOptions): T {
    checkFunction("The second argument of withLock()", fn);
    const refuseAsync = (): Error =>
      new UnsupportedOperationError("withLock() would unlock before an async function is done. Use withLockAsync().");
    if (Reflect.get(fn, Symbol.toStringTag) === "AsyncFunction") throw refuseAsync();
    const status = this.lock(index, options);
    try {
      const result = fn(status);
      if (typeof (result as PromiseLike<unknown> | undefined)?.then === "function") throw refuseAsync();
      return result;
    } finally {
      this.unlock(index);
    }
  }

  async withLockAsync<T>(index: number, fn: (status: LockStatus) => T, options: LockOptions = {}): Promise<Awaited<T>> {
    checkFunction("The second argument of withLockAsync()", fn);
    const timeout = timeoutOf(options);
    const deadline = currentTime() + timeout;
    // This timer lets a test's fake timers move `currentTime` to the deadline in one step.
    const cancel = this.#ownerOf(this.#check(index)) === 0n ? undefined : startTimer(timeout, () => {});
    const hasTurn = await this.#turns.enter(index, timeout);
    try {
      if (!hasTurn) throw timedOut(index, timeout, STUCK_OWNER);
      let status = this.#take(index);
      while (!status && !(status = this.#prepareToSleep(index))) {
        await atomicsWaiter.waitAsync(this.#words, sleepersAt(index), 1, napUntil(deadline));
        status = this.tryLock(index);
        if (!status && currentTime() >= deadline) throw timedOut(index, timeout, STUCK_OWNER);
      }
      cancel?.();
      try {
        return await fn(status);
      } finally {
        this.unlock(index);
      }
    } finally {
      cancel?.();
      if (hasTurn) this.#turns.leave(index);
    }
  }

  #check(index: number): number {
    return checkIndex(index, this.length, "these locks");
  }

  #ownerOf(index: number): bigint {
    return Atomics.load(this.#owners, ownerAt(index));
  }

  #owns(index: number): boolean {
    return isSameThread(this.#ownerOf(index), this.#liveness.identity());
  }

  #replace(index: number, owner: bigint): boolean {
    return Atomics.compareExchange(this.#owners, ownerAt(index), owner, this.#liveness.identity()) === owner;
  }

  #take(index: number): LockStatus | false {
    return this.#replace(index, 0n) && "acquired";
  }

  /** Of all the threads that find the owner dead, the swap lets one win. */
  #takeOver(index: number): LockStatus | false {
    const owner = this.#ownerOf(index);
    return owner !== 0n && this.#liveness.isDead(owner) && this.#replace(index, owner) && "recovered";
  }

  #prepareToSleep(index: number): LockStatus | false {
    Atomics.store(this.#words, sleepersAt(index), 1);
    return this.#take(index);
  }

  #wait(index: number, timeout: number): LockStatus {
    if (this.#owns(index)) {
      throw new UnsupportedOperationError(
        `This thread already holds lock ${figure(index)}, and would wait for ever. Unlock it first, or use withLockAsync().`,
      );
    }
    const sleeps = atomicsWaiter.canBlock();
    const limit = sleeps ? timeout : Math.min(timeout, LONGEST_SPIN);
    const deadline = currentTime() + limit;
    let nextCheck = Math.min(currentTime() + DEATH_CHECK_INTERVAL, deadline);
    for (;;) {
      const status = sleeps ? this.#prepareToSleep(index) : this.#take(index);
      if (status) return status;
      if (sleeps) atomicsWaiter.wait(this.#words, sleepersAt(index), 1, napUntil(nextCheck));
      const now = currentTime();
      if (now < nextCheck) continue;
      const last = this.tryLock(index);
      if (last) return last;
      if (now >= deadline)
        throw timedOut(index, limit, sleeps ? STUCK_OWNER : "This thread may not block: use withLockAsync().");
      nextCheck = Math.min(now + DEATH_CHECK_INTERVAL, deadline);
    }
  }

  /** Puts this thread's final identity in its locks, as other threads cannot prove its death from the early one. */
  #rename(early: bigint): void {
    for (let index = 0; index < this.length; index++) {
      if (this.#owners[ownerAt(index)] === early) this.#replace(index, early);
    }
  }
}

function napUntil(deadline: number): number {
  return Math.max(0, Math.min(deadline - currentTime(), DEATH_CHECK_INTERVAL));
}

/** Makes `count` locks, or opens the `buffer` of locks that another thread made. */
export function createLocks(countOrBuffer: number | SharedArrayBuffer): Locks {
  if (typeof countOrBuffer === "number") {
    const buffer = sharedBuffer((checkCount("The count of locks", countOrBuffer) + 1) * SLOT);
    new BigInt64Array(buffer)[0] = MAGIC;
    return new RecordLocks(buffer);
  }
  const buffer = countOrBuffer;
  if (!isBuffer(buffer) || buffer[Symbol.toStringTag] !== "SharedArrayBuffer") {
    throw new InvalidBufferError(`createLocks() takes a count or a SharedArrayBuffer, but got ${describe(buffer)}.`);
  }
  if (buffer.byteLength % SLOT !== 0 || new BigInt64Array(buffer)[0] !== MAGIC) {
    throw new InvalidBufferError("This buffer holds no locks. Pass the buffer of the result of createLocks(count).");
  }
  return new RecordLocks(buffer);
}
