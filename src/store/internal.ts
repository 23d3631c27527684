/**
 * What `objectheap/node` needs of stores. None of it is public.
 *
 * All that threads share of a store is in its shard heaps, which wait and learn of deaths through their hosts. A shard
 * heap stays attached until the store is closed or collected, and then its host's `release` is called.
 */
import type { Host } from "../sync/attachment";
import type { Heap } from "../values/heap";
import type { StoreSettings } from "./settings";
import type { OpenOptions, Store } from "./types";

export { settingsFrom, shardExtent, type StoreSettings } from "./settings";

/** An entry with all that is needed to store it again. Times are as `Date.now()` gives them, or `Infinity` for never. */
export interface DumpedEntry {
  key: string;
  value: unknown;
  expiresAt: number;
  staleAt: number;
  /** The whole millisecond of its last use. */
  usedAt: number;
  /** From 0 up to 1. It orders the uses within that millisecond. */
  usedOrder: number;
}

/**
 * Makes a store in `settings.shards` zeroed hosts, each with `shardExtent(settings)[0]` usable bytes and a `maxBytes` of
 * no more than `shardExtent(settings)[1]`. Unless they are SharedArrayBuffers, `store.handle` throws.
 */
export declare function createStoreIn<V>(hosts: Host[], settings: StoreSettings, options?: OpenOptions<V>): Store<V>;

/**
 * Opens the store whose shards are in `hosts`, in their order. If this thread has it open, that store is returned. With
 * `readOnly` hosts, reads record no use and writes throw.
 */
export declare function openStoreIn<V>(hosts: Host[], options?: OpenOptions<V>): Store<V>;

/** Whether `value` is a store, open or closed. */
export declare function isStore(value: unknown): value is Store;

/** The heaps of an open store's shards. Copies of them taken at different moments do not make a sound store. */
export declare function heapsOf(store: Store): Heap[];

/** What an open store was made with. */
export declare function settingsOf(store: Store): StoreSettings;

/** Copies of the entries that one shard has at one moment, without the expired, the least recently used first. */
export declare function dumpShard(store: Store, index: number): DumpedEntry[];

/**
 * Stores entries with their times, and skips those that have expired. They may come in any order, and from a store with
 * other settings. If they do not all fit, the least recently used are evicted.
 */
export declare function restoreEntries(store: Store, entries: Iterable<DumpedEntry>): void;
