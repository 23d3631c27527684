/** The public types of the store. */
import type { AbortSignalLike } from "../platform-types";
import type { Synchronous } from "../seam/arguments";
import type { Lazy, Watch, WatchOptions } from "../seam/watching";
import type { MutableKey } from "./keys";

/** A string, or a key from `createKey`. */
export type Key = string | MutableKey;

/** A glob with `*` and `?` that the whole key must match, a RegExp, or a predicate. */
export type KeyPattern = string | RegExp | ((key: string) => unknown);

/** Hears of an entry that this thread removed to make room, through `evict`, or because it had expired. */
export type EvictionListener<V> = (key: string, value: V, reason: "evicted" | "expired") => void;

/** The options that belong to one thread. */
export interface OpenOptions<V = unknown> {
  /** Runs in this thread, after the lock is released. */
  onEvict?: EvictionListener<V>;
}

/** Options of `createStore`. */
export interface StoreOptions<V = unknown> extends OpenOptions<V> {
  /** Lets other threads find the store without its handle. */
  name?: string;
  /** The most that the store's buffers may take together, bookkeeping included. */
  maxBytes?: number;
  /** The most entries in the whole store. */
  maxEntries?: number;
  /** How long an entry lives unless it is given a `ttl` of its own. For ever by default. */
  ttl?: number;
  /** The number of parts with a lock each, from 1 to 256. By default, up to 16, and 1 for a small store. */
  shards?: number;
}

/** Options of `connectStore`. */
export interface ConnectOptions<V = unknown> extends OpenOptions<V> {
  /** How long to wait for a thread that has the store: 5,000 ms by default. */
  timeout?: number;
}

/** The lifetime of an entry, counted from the write. */
export interface SetOptions {
  /** When it expires. `Infinity` means never. By default, the store's `ttl`. */
  ttl?: number;
  /** When `fetch` starts to refresh it. Never by default. */
  staleAfter?: number;
}

/** Options of {@link Store.fetch}. */
export interface FetchOptions extends SetOptions {
  /** How long a load that is under way may take before this call loads too: 30,000 ms by default. */
  timeout?: number;
  /** Rejects this call with the signal's reason. A load that has begun goes on, for the others that wait for it. */
  signal?: AbortSignalLike;
}

/** Gives the value for a key. `stale` is the value being refreshed, if there is one. */
export type Loader<V> = (key: string, stale: V | undefined) => V | PromiseLike<V>;

/** Times as `Date.now()` gives them, or undefined for never. */
export interface EntryTimes {
  expiresAt: number | undefined;
  staleAt: number | undefined;
}

/** Options of {@link Store.scan}. */
export interface ScanOptions {
  /** Where to go on: from the last page, or from `splitScan`. */
  cursor?: string;
  /** The most keys in the page: 1,000 by default. */
  limit?: number;
  match?: KeyPattern;
}

/** One page of a scan. */
export interface ScanPage {
  keys: string[];
  /** Undefined after the last page. */
  cursor: string | undefined;
}

/** Options of {@link Store.evict}. With neither, it removes one entry. */
export interface EvictOptions {
  /** The most entries to remove. */
  count?: number;
  /** Removes only entries that have not been used for this long. */
  olderThan?: number;
}

/** The figures of a whole store, over all of its threads. */
export interface StoreStats {
  entries: number;
  /** The memory in use by keys, values and the index. */
  bytes: number;
  hits: number;
  misses: number;
  /** Entries that were removed before they expired, to make room or by `evict`. */
  evictions: number;
}

/** The argument of `openStore`. It can be posted to a worker, and nothing is copied. */
export interface StoreHandle<V = unknown> {
  readonly shards: readonly SharedArrayBuffer[];
  /** Never present. It carries the type of the values to `openStore`. */
  readonly valueType?: V;
}

/** A key-value store that threads share. Every method but `fetch` is synchronous, and each is atomic for its key. */
export interface Store<V = unknown> {
  /** Hands the store to another thread. */
  readonly handle: StoreHandle<V>;
  /** The number of entries that have not expired. */
  readonly size: number;

  /** An ordinary copy of the value. */
  get(key: Key): V | undefined;
  /** As `get`, but it counts as no use, hit or miss. */
  peek(key: Key): V | undefined;
  /** Whether the key is there. It does not count as a use. */
  has(key: Key): boolean;
  /** The live wrapper of the value, to read or change a part of it in place. A primitive comes back as itself. */
  view(key: Key): V | undefined;
  /** `get` for each key. */
  getMany(keys: Iterable<Key>): (V | undefined)[];

  /** Copies the value in, evicting others if the store is full. */
  set(key: Key, value: V, options?: SetOptions): this;
  /** `set` for each entry, in order. Each is a step of its own. */
  setMany(entries: Iterable<readonly [Key, V]>, options?: SetOptions): this;
  /** Sets the key if it is absent, and returns whether it did. */
  insert(key: Key, value: V, options?: SetOptions): boolean;
  /** Sets the key, and returns the value that it had. */
  swap(key: Key, value: V, options?: SetOptions): V | undefined;
  /** Sets the key if its value is deeply equal to `expected`, and returns whether it did. Absent equals undefined. */
  compareAndSet(key: Key, expected: V | undefined, value: V, options?: SetOptions): boolean;
  /** Calls `change` with a copy of the value, and stores and returns its result. It runs once, under the lock. The expiry stays. */
  update<R extends V>(key: Key, change: (value: V | undefined) => R & Synchronous<R>): R;
  /** For a function that changes its argument in place and returns nothing. Prefer `modify`, which never guesses. */
  update(key: Key, change: (value: V | undefined) => void | undefined): V | undefined;
  /**
   * Lets `change` alter a copy of the value, and stores and returns that copy, whatever `change` returns. For an absent
   * key it gets a copy of `initial`. It runs once, under the lock. The expiry stays. The value must be an object.
   */
  modify<R>(key: Key, change: (value: V) => R & Synchronous<R>, options: { initial: V }): V;
  /** With no `initial`, an absent key stays absent: `change` is not called, and the result is undefined. */
  modify<R>(key: Key, change: (value: V) => R & Synchronous<R>, options?: { initial?: V }): V | undefined;
  /** Adds to a number, which starts at 0, and returns the sum. The expiry stays. */
  increment(key: Key, by?: number): number;
  /** Removes the key, and returns whether it was there. */
  delete(key: Key): boolean;
  /** Removes every entry, one shard at a time. */
  clear(): void;

  /** Marks the key as used, and returns whether it is there. */
  touch(key: Key): boolean;
  /** Makes the key expire `ttl` from now, or never for `Infinity`. Returns whether it is there. */
  expire(key: Key, ttl: number): boolean;
  /** When the key expires and goes stale, or undefined if it is absent. */
  describe(key: Key): EntryTimes | undefined;
  /** The value, loaded on a miss by one thread while the others wait. A stale value is refreshed behind. */
  fetch(key: Key, loader: Loader<V>, options?: FetchOptions): Promise<V>;
  // With `Lazy<V>` itself, a store of users would no longer pass for a store of anything.
  /** Follows the key's value, which is undefined while the key is absent. It counts as no use. */
  watch<T extends V = V>(key: Key, options?: WatchOptions): Watch<Lazy<T> | undefined>;

  /** The keys, or those that match, in no set order. */
  keys(pattern?: KeyPattern): string[];
  /** Removes the keys that match, and returns how many. */
  deleteMatching(pattern: KeyPattern): number;
  /** A page of keys. A whole scan has every key that was there throughout it. */
  scan(options?: ScanOptions): ScanPage;
  /** `count` cursors whose scans together cover the store once. */
  splitScan(count: number): string[];

  /** Removes the least recently used entries, and returns them, the oldest first. */
  evict(options?: EvictOptions): Map<string, V>;
  /** Removes the expired entries, and returns how many. */
  sweep(): number;
  /** Has this thread call `sweep` at an interval, 60,000 ms by default. It does not keep the process alive. */
  startSweeper(interval?: number): void;
  /** Stops this thread's sweeper. */
  stopSweeper(): void;

  /** The figures of the whole store. */
  stats(): StoreStats;
  /** Detaches this thread, and disposes its views. Other threads go on. Closing twice is harmless. */
  close(): void;
  /** The same as the export `createKey`. */
  createKey(value: string): MutableKey;
}
