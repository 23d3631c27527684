/**
 * What `objectheap/node` needs of stores. None of it is public.
 *
 * All that threads share of a store is in its shard heaps, which wait and learn of deaths through their hosts. A shard
 * heap stays attached until the store is closed or collected, and then its host's `release` is called.
 */
import type { Heap } from "../seam/heaps";
import { confirm } from "../seam/locks";
import { copySlotAsStored, stringAt } from "../seam/values";
import { accessOf } from "./api/opening";
import { MAY_ADD, WILL_WRITE } from "./operations/access";
import { expiryOf, hasCome, stalenessOf } from "./policies/expiry";
import { put, type Write } from "./policies/making-room";
import { stampOf } from "./policies/recency";
import { recordWithId } from "./table/key-index";
import * as at from "./table/layout";
import type { StoreSettings } from "./table/settings";
import type { Shard } from "./table/shard";
import type { Store } from "./types";

export { checkName, findNamed, publish } from "./api/names";
export { checkListener, createStoreIn, isStore, openStoreIn, withOptions } from "./api/opening";
export { newShardHosts, settingsFrom, shardExtent, STORE_OPTIONS, type StoreSettings } from "./table/settings";
export { verifyStore } from "./table/verification";

/** An entry with all that is needed to store it again. Times are as `Date.now()` gives them, or `Infinity` for never. */
export interface DumpedEntry {
  key: string;
  /** Only to be stored again: an instance in it has a stand-in for its class, which need not be registered. */
  value: unknown;
  expiresAt: number;
  staleAt: number;
  /** The whole millisecond of its last use. */
  usedAt: number;
  /** From 0 up to 1. It orders the uses within that millisecond. */
  usedOrder: number;
}

/** The heaps of an open store's shards. Copies of them taken at different moments do not make a sound store. */
export function heapsOf(store: Store): Heap[] {
  return accessOf(store).shards.map(({ heap }) => heap);
}

/** What an open store was made with. */
export function settingsOf(store: Store): StoreSettings {
  return accessOf(store).settings;
}

function byUse(a: DumpedEntry, b: DumpedEntry): number {
  return a.usedAt - b.usedAt || a.usedOrder - b.usedOrder;
}

function readEntries(heap: Heap, _block: number, shard: Shard): DumpedEntry[] {
  const entries: DumpedEntry[] = [];
  for (let id = 0; id < shard.word(at.ID_END); id++) {
    confirm(heap);
    const record = recordWithId(shard, id);
    if (record === 0 || hasCome(expiryOf(heap, record))) continue;
    const stamp = stampOf(shard, record);
    entries.push({
      key: stringAt(heap, record + at.KEY),
      value: copySlotAsStored(heap, record + at.VALUE),
      expiresAt: expiryOf(heap, record),
      staleAt: stalenessOf(heap, record),
      usedAt: shard.float(at.EPOCH) + Math.floor(stamp),
      usedOrder: stamp - Math.floor(stamp),
    });
  }
  return entries;
}

/** Copies of the entries that one shard has at one moment, without the expired, the least recently used first. */
export function dumpShard(store: Store, index: number): DumpedEntry[] {
  const access = accessOf(store);
  return access.read(access.shards[index], readEntries, 0).sort(byUse);
}

/**
 * Stores entries with their times, and skips those that have expired. They may come in any order, and from a store with
 * other settings. If they do not all fit, those of the last call stay, and of these the most recently used.
 */
export function restoreEntries(store: Store, entries: Iterable<DumpedEntry>): void {
  const access = accessOf(store);
  const restore = (shard: Shard, write: Write, entry: DumpedEntry): void => {
    write.expiresAt = entry.expiresAt;
    write.staleAt = entry.staleAt;
    write.stamp = entry.usedAt - access.clock.epoch + entry.usedOrder;
    access.clock.pass(write.stamp);
    put(shard, write);
  };
  for (const entry of [...entries].sort(byUse)) {
    if (!hasCome(entry.expiresAt)) access.change(entry.key, MAY_ADD | WILL_WRITE, restore, entry, entry.value);
  }
  // What this thread took for the oldest may be newer than what has just come in.
  for (const shard of access.shards) shard.oldIds.length = shard.oldStamps.length = 0;
}
