/** The methods of a store: each checks its arguments, and passes them to `operations/`. `Store` documents them. */
import { LONGEST_TIMER } from "../../clock";
import { describe, LockTimeoutError, UnsupportedOperationError } from "../../errors";
import { checkOptions, checkSignal, checkSynchronous, DEFAULT_LOCK_TIMEOUT } from "../../seam/arguments";
import type { Heap } from "../../seam/heaps";
import { checkWritable } from "../../seam/locks";
import { wordsInUse } from "../../seam/room";
import { ABSENT, copyAsIfStored, isObject, valueAt } from "../../seam/values";
import type { Lazy, Watch, WatchOptions } from "../../seam/watching";
import { createKey, type MutableKey, textOf } from "../keys";
import { type Access, MAY_ADD, WILL_WRITE } from "../operations/access";
import { clear, deleteMatching, evictOldest, sweep } from "../operations/clearing";
import { Fetcher } from "../operations/fetching";
import * as changes from "../operations/key-changes";
import { matcherFor } from "../operations/key-patterns";
import { firstCursors, keysIn, scanPage } from "../operations/scanning";
import { watchKey } from "../operations/watching";
import { countLive, expiryOf, stalenessOf } from "../policies/expiry";
import * as at from "../table/layout";
import { checkCount, checkDuration } from "../table/settings";
import type { Shard } from "../table/shard";
import { copyValue } from "../table/value-copies";
import type * as types from "../types";
import type { Key, SetOptions } from "../types";

const SET_OPTIONS = ["ttl", "staleAfter"] as const;
const FETCH_OPTIONS = [...SET_OPTIONS, "timeout", "signal"] as const;
const MODIFY_OPTIONS = ["initial"] as const;
const PAGE_SIZE = 1000;
const MOST_SPLITS = 2 ** 16;
const SWEEP_INTERVAL = 60_000;

function liveValue(heap: Heap, record: number): unknown {
  return valueAt(heap, record + at.VALUE);
}

function nothing(): void {}

function readTimes(heap: Heap, record: number): types.EntryTimes {
  const [expiresAt, staleAt] = [expiryOf(heap, record), stalenessOf(heap, record)].map((time) =>
    time === Infinity ? undefined : time,
  );
  return { expiresAt, staleAt };
}

function readUsage(heap: Heap, _block: number, shard: Shard): [bytes: number, evictions: number] {
  return [4 * (wordsInUse(heap) - shard.word(at.EMPTY_WORDS)), shard.float(at.EVICTIONS)];
}

function orUndefined<T>(result: T | typeof ABSENT): T | undefined {
  return result === ABSENT ? undefined : result;
}

function listOf<T>(items: Iterable<T>, caller: string): T[] {
  if (typeof items === "object" && typeof items?.[Symbol.iterator] === "function") return [...items];
  throw new TypeError(`${caller} needs an array or another iterable, but got ${describe(items)}.`);
}

export class SharedStore<V> implements types.Store<V> {
  // The fields are private to the language, so that printing a store does not print its heaps.
  readonly #access: Access;
  readonly #fetcher: Fetcher;
  readonly #usual: changes.Lifetime;
  readonly #onClose: () => void;
  #sweeper: ReturnType<typeof setInterval> | undefined = undefined;

  constructor(access: Access, onClose: () => void) {
    this.#access = access;
    this.#fetcher = new Fetcher(access);
    this.#usual = { ttl: access.settings.ttl, staleAfter: Infinity };
    this.#onClose = onClose;
  }

  #lifetime(
    options: types.FetchOptions | undefined,
    caller: string,
    known: readonly (keyof types.FetchOptions)[] = SET_OPTIONS,
  ): changes.Lifetime {
    return options === undefined
      ? this.#usual
      : changes.lifetimeFrom(checkOptions(options, caller, known), this.#usual);
  }

  get handle(): types.StoreHandle<V> {
    this.#access.checkOpen();
    const shards = this.#access.shards.map(({ heap }) => heap.backing.buffer as SharedArrayBuffer);
    if (shards.every((buffer) => buffer[Symbol.toStringTag] === "SharedArrayBuffer")) return { shards };
    throw new UnsupportedOperationError(
      "a mapped store has no handle, as posting its memory would copy it. Call mapStore in the other thread.",
    );
  }

  get size(): number {
    const access = this.#access;
    const size = access.shards.reduce((sum, shard) => sum + access.read(shard, countLive, 0), 0);
    // Quota that moves between two shards while they are counted would count twice.
    return Math.min(size, access.settings.maxEntries);
  }

  get(key: Key): V | undefined {
    return this.#access.get(textOf(key)) as V | undefined;
  }

  peek(key: Key): V | undefined {
    return orUndefined(this.#access.look(textOf(key), copyValue, false)) as V | undefined;
  }

  has(key: Key): boolean {
    return this.#access.look(textOf(key), nothing, false) !== ABSENT;
  }

  view(key: Key): V | undefined {
    this.#access.checkIdle();
    return this.#access.use(textOf(key), liveValue) as V | undefined;
  }

  getMany(keys: Iterable<Key>): (V | undefined)[] {
    this.#access.checkOpen();
    return listOf(keys, "getMany")
      .map(textOf)
      .map((key) => this.get(key));
  }

  set(key: Key, value: V, options?: SetOptions): this {
    this.#access.store(textOf(key), MAY_ADD | WILL_WRITE, changes.set, this.#lifetime(options, "set"), value);
    return this;
  }

  setMany(entries: Iterable<readonly [Key, V]>, options?: SetOptions): this {
    this.#access.checkIdle();
    const lifetime = this.#lifetime(options, "setMany");
    const checked = listOf(entries, "setMany").map((entry) => {
      if (Array.isArray(entry)) return [textOf(entry[0]), entry[1]] as const;
      throw new TypeError(`setMany needs [key, value] pairs, but got ${describe(entry)}.`);
    });
    for (const [key, value] of checked) this.#access.store(key, MAY_ADD | WILL_WRITE, changes.set, lifetime, value);
    return this;
  }

  insert(key: Key, value: V, options?: SetOptions): boolean {
    return this.#access.store(textOf(key), MAY_ADD, changes.insert, this.#lifetime(options, "insert"), value);
  }

  swap(key: Key, value: V, options?: SetOptions): V | undefined {
    const lifetime = this.#lifetime(options, "swap");
    return this.#access.change(textOf(key), MAY_ADD, changes.swap, lifetime, value) as V | undefined;
  }

  compareAndSet(key: Key, expected: V | undefined, value: V, options?: SetOptions): boolean {
    const lifetime = this.#lifetime(options, "compareAndSet");
    return this.#access.change(textOf(key), MAY_ADD, changes.compareAndSet, lifetime, [expected, value]);
  }

  update<R>(key: Key, change: (value: V | undefined) => unknown): R {
    checkSynchronous(change, "update");
    return this.#access.change(textOf(key), MAY_ADD, changes.update, change as changes.Change) as R;
  }

  modify(key: Key, change: (value: V) => unknown, options?: { initial?: V }): V {
    checkSynchronous(change, "modify");
    const { initial } = checkOptions(options, "modify", MODIFY_OPTIONS);
    if (initial !== undefined && !isObject(initial)) throw changes.notModifiable("initial", initial);
    const text = textOf(key);
    const stored = this.#access.change(text, 0, changes.modify, change as changes.Change);
    if (stored !== undefined || initial === undefined) return stored as V;
    // Copying may read other heaps, so no lock is held for it. If the key has come meanwhile, the copy goes unused.
    return this.#access.change(text, MAY_ADD, changes.modify, change as changes.Change, copyAsIfStored(initial)) as V;
  }

  increment(key: Key, by = 1): number {
    if (typeof by !== "number") throw new TypeError(`increment adds a number, but got ${describe(by)}.`);
    if (Number.isNaN(by)) throw new RangeError("increment adds a number, but got NaN.");
    return this.#access.change(textOf(key), MAY_ADD | WILL_WRITE, changes.increment, by);
  }

  delete(key: Key): boolean {
    return this.#access.change(textOf(key), WILL_WRITE, changes.remove, 0);
  }

  clear(): void {
    clear(this.#access);
  }

  touch(key: Key): boolean {
    return this.#access.look(textOf(key), nothing, true) !== ABSENT;
  }

  expire(key: Key, ttl: number): boolean {
    return this.#access.change(textOf(key), 0, changes.expire, checkDuration("ttl", ttl));
  }

  describe(key: Key): types.EntryTimes | undefined {
    return orUndefined(this.#access.look(textOf(key), readTimes, false));
  }

  async fetch(key: Key, loader: types.Loader<V>, options?: types.FetchOptions): Promise<V> {
    if (typeof loader !== "function") throw new TypeError(`fetch needs a function, but got ${describe(loader)}.`);
    const lifetime = this.#lifetime(options, "fetch", FETCH_OPTIONS);
    const { timeout = DEFAULT_LOCK_TIMEOUT, signal } = options ?? {};
    checkDuration("timeout", timeout);
    checkSignal(signal);
    return (await this.#fetcher.fetch({
      key: textOf(key),
      loader: loader as types.Loader<unknown>,
      lifetime,
      timeout,
      signal,
    })) as V;
  }

  watch<T extends V = V>(key: Key, options?: WatchOptions): Watch<Lazy<T> | undefined> {
    return watchKey(this.#access, textOf(key), options) as Watch<Lazy<T> | undefined>;
  }

  keys(pattern?: types.KeyPattern): string[] {
    const matches = pattern === undefined ? () => true : matcherFor(pattern);
    return this.#access.shards.flatMap((shard) => keysIn(this.#access, shard).filter(matches));
  }

  deleteMatching(pattern: types.KeyPattern): number {
    this.#access.checkIdle();
    return deleteMatching(this.#access, matcherFor(pattern));
  }

  scan(options?: types.ScanOptions): types.ScanPage {
    const { cursor, limit = PAGE_SIZE, match } = checkOptions(options, "scan", ["cursor", "limit", "match"]);
    return scanPage(
      this.#access,
      cursor,
      checkCount("limit", limit, 1),
      match === undefined ? match : matcherFor(match),
    );
  }

  splitScan(count: number): string[] {
    this.#access.checkOpen();
    return firstCursors(checkCount("the number of scans", count, 1, MOST_SPLITS));
  }

  evict(options?: types.EvictOptions): Map<string, V> {
    const { olderThan, count = olderThan === undefined ? 1 : Infinity } = checkOptions(options, "evict", [
      "count",
      "olderThan",
    ]);
    const age = olderThan === undefined ? 0 : checkDuration("olderThan", olderThan);
    return evictOldest(this.#access, checkCount("count", count, 0), age) as Map<string, V>;
  }

  sweep(): number {
    return sweep(this.#access);
  }

  startSweeper(interval = SWEEP_INTERVAL): void {
    checkCount("interval", interval, 1, LONGEST_TIMER);
    this.stopSweeper();
    for (const { heap } of this.#access.shards) checkWritable(heap);
    this.#sweeper = setInterval(() => this.#sweepBehind(), interval);
    this.#sweeper.unref?.();
  }

  #sweepBehind(): void {
    try {
      this.sweep();
    } catch (error) {
      // No caller could catch a time-out here, and the next sweep does the work.
      if (!(error instanceof LockTimeoutError)) throw error;
    }
  }

  stopSweeper(): void {
    this.#access.checkOpen();
    clearInterval(this.#sweeper);
  }

  stats(): types.StoreStats {
    const stats = { entries: this.size, bytes: 0, ...this.#access.totals(), evictions: 0 };
    for (const shard of this.#access.shards) {
      const [bytes, evictions] = this.#access.read(shard, readUsage, 0);
      stats.bytes += bytes;
      stats.evictions += evictions;
    }
    return stats;
  }

  close(): void {
    const access = this.#access;
    if (access.closed) return;
    access.checkIdle();
    this.#fetcher.releaseAll();
    this.stopSweeper();
    access.closed = true;
    this.#onClose();
    for (const shard of access.shards) shard.close();
  }

  createKey(value: string): MutableKey {
    return createKey(value);
  }
}
