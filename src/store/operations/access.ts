/** One thread's way into a store: it finds a key's shard, and reads it without the lock or changes it with the lock. */
import { DisposedError, UnsupportedOperationError } from "../../errors";
import { type AbortSignalLike } from "../../platform-types";
import { type Heap, THREAD_COUNT, threadNumber } from "../../seam/heaps";
import {
  askForRoom,
  beginRead,
  callUnderLock,
  CHANGE,
  enter,
  entered,
  exit,
  isAnyChanging,
  isAnyLocked,
  isCurrent,
  Limit,
  limitOf,
  type Operation,
  read,
  withoutBlocking,
  WRITE,
} from "../../seam/locks";
import {
  ABSENT,
  type Attempt,
  type CopyPlan,
  LargeWrite,
  mayBeLarge,
  planFor,
  SoughtKey,
  TooLarge,
  withoutWrappers,
} from "../../seam/values";
import { expiryOf, hasCome, removeExpired } from "../policies/expiry";
import { Write } from "../policies/making-room";
import { borrow, findLender, isAtQuota } from "../policies/quota";
import { stampIndex, UseClock } from "../policies/recency";
import { expireRecord } from "../policies/removal";
import { findRecord, isIndexFull } from "../table/key-index";
import * as at from "../table/layout";
import type { StoreSettings } from "../table/settings";
import { type Removal, type Shard, step } from "../table/shard";
import { copyValue } from "../table/value-copies";
import { HAS_WRAPPERS, startAgain } from "../table/wrapper-values";
import type { EvictionListener } from "../types";

/** Reads something of a record that has not expired. It may be shown torn bytes, and run again. */
type RecordReader<T> = (heap: Heap, record: number) => T;

/** Changes a key under its shard's lock. `write` has the key and its record. */
type KeyChange<A, T> = (shard: Shard, write: Write, argument: A) => T;

// How a change takes the lock. Readers go on while it only looks, or runs a user's function.
export const MAY_ADD = 1;
export const WILL_WRITE = 2;

const HITS = 0;
const MISSES = 1;
/** Seats this far apart have their counters side by side, so that the first so many threads share no cache line. */
const COUNTER_LINES = 40;

export class Access {
  readonly settings: StoreSettings;
  readonly clock: UseClock;
  closed = false;
  private readonly heaps: readonly Heap[];
  private readonly write = new Write();
  private readonly recordsUse: boolean;
  /** This thread's hits and misses. */
  private readonly counters: Float64Array;
  private listener: EvictionListener<unknown> | undefined = undefined;
  private readonly removals: Removal[] = [];

  // The lookup in hand. A class's `decode` may make another, so the key is sought again for each try.
  private readonly key: SoughtKey;
  private stampAt = 0;

  constructor(readonly shards: readonly Shard[]) {
    const [first] = shards;
    const { heap } = first;
    this.heaps = shards.map((shard) => shard.heap);
    this.settings = first.settings;
    this.clock = new UseClock(first);
    this.key = new SoughtKey(heap);
    this.recordsUse = heap.backing.readOnly === undefined;
    const seatIndex = threadNumber(heap);
    const place = (seatIndex % COUNTER_LINES) * (THREAD_COUNT / COUNTER_LINES) + Math.floor(seatIndex / COUNTER_LINES);
    const address = first.state + at.countersOffset(shards.length) + place * at.COUNTER_WORDS;
    this.counters = this.recordsUse ? new Float64Array(heap.backing.buffer, 4 * address, 2) : new Float64Array(2);
  }

  listen(listener: EvictionListener<unknown>): void {
    this.listener = listener;
    for (const shard of this.shards) shard.removals = this.removals;
  }

  checkOpen(): void {
    if (this.closed) throw new DisposedError("the store was closed in this thread. Open it again with openStore.");
  }

  private hasLock(): boolean {
    return isAnyLocked(this.heaps);
  }

  checkIdle(): void {
    this.checkOpen();
    this.checkUnlocked();
  }

  /** Throws under a shard's lock, where taking a second could leave two threads waiting for each other. */
  checkUnlocked(): void {
    if (!this.hasLock()) return;
    throw new UnsupportedOperationError(
      "a store cannot be changed or watched, or give a view, inside its own update, or inside a callback or transaction " +
        "of one of its views: two threads could wait for each other. Do it before or after, or loop with for...of.",
    );
  }

  /** Throws in the middle of a write, which keeps out readers too. */
  private checkReadable(): void {
    this.checkOpen();
    if (!isAnyChanging(this.heaps)) return;
    throw new UnsupportedOperationError(
      "a store cannot be read inside a transaction on one of its views, or by a getter of a value that it is " +
        "storing: two threads could wait for each other. Read before or after.",
    );
  }

  /** Makes `key` the one in hand. */
  shardOf(key: string): Shard {
    return this.shards[at.shardOfHash(this.key.seek(key), this.shards.length)];
  }

  /** A validated read of a shard. */
  read<A, T>(shard: Shard, reader: Operation<Shard, A, T>, argument: A, limit?: Limit): T {
    this.checkReadable();
    return read(shard.anchor, reader, shard, argument, limit);
  }

  /** The result of `reader` on the record for `key`, or ABSENT. */
  look<T>(key: string, reader: RecordReader<T>, isUse: boolean, limit?: Limit): T | typeof ABSENT {
    this.checkReadable();
    const shard = this.shardOf(key);
    const { heap } = shard;
    beginRead(heap);
    let result: T | typeof ABSENT = ABSENT;
    let isSound = false;
    try {
      // Mostly nobody writes meanwhile, and then one check is enough.
      result = this.lookUp(shard, reader);
      isSound = isCurrent(heap);
    } catch {
      // If the bytes were not torn, the careful read meets the same error.
    }
    if (!isSound) result = this.read(shard, this.lookUpAgain, [key, reader], limit) as T | typeof ABSENT;
    if (isUse && result !== ABSENT && this.recordsUse) heap.floats[this.stampAt] = this.clock.next();
    return result;
  }

  private readonly lookUpAgain = (
    _heap: Heap,
    _block: number,
    shard: Shard,
    [key, reader]: [string, RecordReader<unknown>],
  ): unknown => {
    this.key.seek(key);
    return this.lookUp(shard, reader);
  };

  private lookUp<T>(shard: Shard, reader: RecordReader<T>): T | typeof ABSENT {
    const { heap } = shard;
    const record = findRecord(shard, this.key);
    if (record === 0 || hasCome(expiryOf(heap, record))) return ABSENT;
    const stampAt = stampIndex(shard, heap.words[record + at.ID]);
    const result = reader(heap, record);
    this.stampAt = stampAt;
    return result;
  }

  /** A use that counts as a hit or a miss. */
  use<T>(key: string, reader: RecordReader<T>, limit?: Limit): T | undefined {
    const result = this.look(key, reader, true, limit);
    this.counters[result === ABSENT ? MISSES : HITS]++;
    return result === ABSENT ? undefined : result;
  }

  /** `use` with `copyValue`, written out for speed: most calls on a cache are this one. */
  get(key: string): unknown {
    this.checkReadable();
    const shard = this.shardOf(key);
    const { heap } = shard;
    beginRead(heap);
    try {
      const record = findRecord(shard, this.key);
      if (record === 0 || hasCome(expiryOf(heap, record))) {
        if (isCurrent(heap)) return void this.counters[MISSES]++;
      } else {
        const stampAt = stampIndex(shard, heap.words[record + at.ID]);
        const value = shard.copier.copy(record + at.VALUE);
        if (isCurrent(heap)) {
          if (this.recordsUse) heap.floats[stampAt] = this.clock.next();
          this.counters[HITS]++;
          return value;
        }
      }
    } catch {
      // As in `look`.
    }
    return this.use(key, copyValue);
  }

  /** The hits and misses of every thread. */
  totals(): { hits: number; misses: number } {
    const [first] = this.shards;
    const totals = { hits: 0, misses: 0 };
    for (let place = 0; place < THREAD_COUNT; place++) {
      const offset = at.countersOffset(this.shards.length) + place * at.COUNTER_WORDS;
      totals.hits += first.float(offset + 2 * HITS);
      totals.misses += first.float(offset + 2 * MISSES);
    }
    return totals;
  }

  /** Runs `action` under the lock of the key's shard. An expired entry is removed first. */
  change<A, T>(
    key: string,
    mode: number,
    action: KeyChange<A, T>,
    argument: A,
    value?: unknown,
    limit?: Limit,
    plan?: CopyPlan,
  ): T {
    this.checkIdle();
    try {
      return this.changeOnce(key, mode, action, argument, value, limit, plan);
    } catch (error) {
      const { heap } = this.shardOf(key);
      if (error === HAS_WRAPPERS) return this.change(key, mode, action, argument, withoutWrappers(value), heap.limit);
      // Dropped views may be in the way. A change that looks first is not run again, but the next one then has room.
      return this.change(key, mode, action, argument, value, askForRoom(heap, error, (mode & WILL_WRITE) !== 0), plan);
    } finally {
      if (this.removals.length > 0) this.report();
    }
  }

  /** As `change`, for an action that stores `value`. A large value is built outside the lock. */
  store<A, T>(key: string, mode: number, action: KeyChange<A, T>, argument: A, value: unknown): T {
    try {
      return this.change(key, mode, action, argument, value, undefined, this.planFor(value));
    } catch (error) {
      return this.largeWrite(key, error).runToEnd(this.storing(key, mode, action, argument, value));
    }
  }

  /** As `store`, but it waits for the lock between tasks. */
  async storeLater<A>(
    key: string,
    mode: number,
    action: KeyChange<A, void>,
    argument: A,
    value: unknown,
  ): Promise<void> {
    const attempt = this.storing(key, mode, action, argument, value);
    const plan = this.planFor(value);
    let large: LargeWrite | undefined;
    try {
      await this.withoutBlocking(undefined, (limit) => {
        try {
          if (large === undefined) return attempt(plan, limit);
        } catch (error) {
          large = this.largeWrite(key, error);
          large.build();
        }
        large.run(attempt);
      });
    } finally {
      large?.end();
    }
  }

  private storing<A, T>(key: string, mode: number, action: KeyChange<A, T>, argument: A, value: unknown): Attempt<T> {
    return (plan, limit) => this.change(key, mode, action, argument, value, limit, plan);
  }

  private planFor(value: unknown): CopyPlan | undefined {
    return mayBeLarge(value) ? planFor(value) : undefined;
  }

  private largeWrite(key: string, error: unknown): LargeWrite {
    if (!(error instanceof TooLarge)) throw error;
    return new LargeWrite(this.shardOf(key).anchor, error);
  }

  private changeOnce<A, T>(
    key: string,
    mode: number,
    action: KeyChange<A, T>,
    argument: A,
    value: unknown,
    limit: Limit | undefined,
    plan: CopyPlan | undefined,
  ): T {
    const { write } = this;
    for (;;) {
      const shard = this.shardOf(key);
      const { heap } = shard;
      let lender: Shard | undefined;
      enter(heap, mode & WILL_WRITE ? WRITE : CHANGE, limit);
      try {
        write.record = liveRecord(shard, this.key);
        if (write.record === 0 && mode & MAY_ADD) lender = prepareToAdd(this.shards, shard);
        if (lender === undefined) {
          write.key = key;
          write.hash = this.key.hash;
          write.value = value;
          write.onWrapper = startAgain;
          write.plan = plan;
          write.stamp = this.clock.next();
          return callUnderLock(heap, action, shard, write, argument, 0);
        }
        limit = limitOf(heap);
      } finally {
        write.value = write.plan = undefined;
        exit(heap);
      }
      borrow(shard, lender, limit);
    }
  }

  /** Runs `action` under a shard's lock. */
  changeShard<T>(shard: Shard, action: (shard: Shard) => T, limit?: Limit): T {
    this.checkIdle();
    return entered(shard.anchor, CHANGE, () => action(shard), 0, 0, limit);
  }

  /** Runs `attempt` with a limit for its reads and changes, which then wait between tasks: see `withoutBlocking`. */
  withoutBlocking<T>(signal: AbortSignalLike | undefined, attempt: (limit: Limit) => T): T | Promise<T> {
    return withoutBlocking(new Limit(this.heaps[0].lockTimeout, true, signal), () => this.checkOpen(), attempt);
  }

  /** Tells the listener of every removal. Its errors go uncaught, as a call that throws must have changed nothing. */
  report(): void {
    // A call that was refused under a lock gets here too.
    if (this.hasLock()) return;
    for (const [key, value, reason] of this.removals.splice(0)) {
      try {
        this.listener!.call(undefined, key, value, reason);
      } catch (error) {
        queueMicrotask(() => {
          throw error;
        });
      }
    }
  }
}

function liveRecord(shard: Shard, key: SoughtKey): number {
  const record = findRecord(shard, key);
  if (record === 0 || !hasCome(expiryOf(shard.heap, record))) return record;
  step(shard, expireRecord, record);
  return 0;
}

/** Lets the expired go before the index grows or a live entry is evicted. Returns a shard to borrow from first. */
function prepareToAdd(shards: readonly Shard[], shard: Shard): Shard | undefined {
  if (isAtQuota(shard) || isIndexFull(shard)) removeExpired(shard);
  return isAtQuota(shard) ? findLender(shards, shard) : undefined;
}
