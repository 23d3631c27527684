/** Storing a value, and making room for it. The caller holds the shard's lock. */
import { replaceSlot, setFloat, UNDEFINED } from "../../seam/blocks";
import type { Heap } from "../../seam/heaps";
import type { Operation } from "../../seam/locks";
import {
  collectSoonAfterDeaths,
  isOutOfMemory,
  largestRoom,
  mayHaveGarbage,
  reclaim,
  reclaimAll,
  wordsInUse,
} from "../../seam/room";
import { copySlotAsStored, type OnWrapper, overwrite, type CopyPlan, stageCopy } from "../../seam/values";
import { addRecord, growIndex, isIndexFull, newRecord, removeAll, removeRecord } from "../table/key-index";
import * as at from "../table/layout";
import { endLease } from "../table/leases";
import { type Shard, step } from "../table/shard";
import { startAgain } from "../table/wrapper-values";
import { expiryOf, removeExpired, setExpiry, stalenessOf, sweepAfterWrites } from "./expiry";
import { isAtQuota } from "./quota";
import { oldestRecord, stampIndex } from "./recency";
import { evictRecord } from "./removal";
import { checkFixedBlocks, fitsBeside, needOf } from "./room-check";

/** Reading a whole shard is worth it for an entry that is this part of it, or where so many evictions may not help. */
const LARGE_PART = 1 / 256;
const MANY_EVICTIONS = 64;
/** One move gathers the blocks of an entry, and the next takes them to the start of the room. */
const MOST_MOVES = 3;

/** The write in hand. A store has one, and uses it again and again. */
export class Write {
  key = "";
  hash = 0;
  /** The key's record, or 0 if it is absent. */
  record = 0;
  value: unknown = undefined;
  onWrapper: OnWrapper = startAgain;
  /** Lets a large value be built outside the lock, unless entries must be evicted for it. */
  plan: CopyPlan | undefined = undefined;
  expiresAt = Infinity;
  staleAt = Infinity;
  stamp = Infinity;
}

/** Removes the expired, or else the least recently used. False if there is nothing to remove. */
function evictSome(shard: Shard): boolean {
  if (removeExpired(shard) > 0) return true;
  const record = oldestRecord(shard);
  if (record !== 0) step(shard, evictRecord, record);
  return record !== 0;
}

/** The value is copied in first, so that one which is refused evicts nothing. Returns the record. */
function storeAnew(heap: Heap, shard: Shard, write: Write): number {
  // A view from the same shard is copied too, or whether two keys share a value would depend on their hashes.
  stageCopy(heap, write.value, write.onWrapper, write.plan);
  const { low, high } = heap;
  let { record } = write;
  if (record === 0) {
    record = newRecord(heap, write.key, write.hash);
    if (isAtQuota(shard)) evictRecord(heap, 0, shard, oldestRecord(shard));
    while (isIndexFull(shard) && !growIndex(shard)) {
      collectSoonAfterDeaths(heap);
      evictRecord(heap, 0, shard, oldestRecord(shard));
    }
    addRecord(shard, record);
  }
  replaceSlot(heap, record + at.VALUE, low, high);
  return record;
}

function store(heap: Heap, _block: number, shard: Shard, write: Write): number {
  let { record } = write;
  const isLarge = write.plan !== undefined && (write.plan.allowance === 0 || write.plan.built !== undefined);
  if (record === 0 || isLarge || !overwrite(shard.copier, record + at.VALUE, write.value))
    record = storeAnew(heap, shard, write);
  setExpiry(shard, record, write.expiresAt);
  if (write.staleAt !== stalenessOf(heap, record)) setFloat(heap, record + at.STALE_AT, write.staleAt);
  endLease(heap, 0, shard, write.key);
  heap.floats[stampIndex(shard, heap.words[record + at.ID])] = write.stamp;
  return record;
}

/** Stores the write in hand. */
export function put(shard: Shard, write: Write): void {
  const record = stepWithRoom(shard, store, write);
  const used = wordsInUse(shard.heap);
  const isSweepDue = --shard.writesUntilSweep < 0 || used > shard.sweepAtWords;
  if (isSweepDue || used > shard.highWater) restoreHeadroom(shard, record, isSweepDue);
}

function restoreHeadroom(shard: Shard, spared: number, isSweepDue: boolean): void {
  const { heap } = shard;
  shard.spared = spared;
  try {
    if (isSweepDue) sweepAfterWrites(shard);
    if (wordsInUse(heap) > shard.highWater) collectSoonAfterDeaths(heap);
    // Values with cycles or views are freed later than their entries. Waiting for their memory would empty the shard.
    for (let count = 0; wordsInUse(heap) > shard.highWater && (count < 2 || !mayHaveGarbage(heap)); count++) {
      if (!evictSome(shard)) break;
    }
  } catch (error) {
    // As in `step`: the write itself is made.
    if ((error as Error).name === "CorruptHeapError") throw error;
  } finally {
    shard.spared = 0;
  }
}

/** Makes a change that stores the key and value of `write`, evicting if the shard has no room for them. */
export function stepWithRoom<T>(shard: Shard, change: Operation<Shard, Write, T>, write: Write): T {
  try {
    return step(shard, change, write);
  } catch (error) {
    if (!isOutOfMemory(error)) throw error;
  }
  write.plan = undefined;
  try {
    return evictUntilItFits(shard, change, write);
  } finally {
    shard.spared = 0;
  }
}

function evictUntilItFits<T>(shard: Shard, change: Operation<Shard, Write, T>, write: Write): T {
  const { heap } = shard;
  const need = shard.hasByteBound ? needOf(shard, write.key, write.value, write.onWrapper) : undefined;
  const needed = need === undefined ? 0 : need.total + at.RECORD_WORDS;
  const isLarge = needed > LARGE_PART * shard.room();
  // The write would end the key's lease anyway, and it may lie in the middle of the room.
  if (isLarge && change === store) step(shard, endLease, write.key);
  const isChecked = need !== undefined && (isLarge || shard.word(at.SIZE) <= 2 * MANY_EVICTIONS);
  if (isChecked) checkFixedBlocks(shard, need);
  const isShort = (): boolean => wordsInUse(heap) + needed > largestRoom(heap) && !mayHaveGarbage(heap);
  shard.spared = write.record;
  removeExpired(shard);
  // The old value stays until the new one is whole, unless no eviction could make room for both.
  const isGivenUp = write.record !== 0 && 4 * needed > shard.room() && !fitsBeside(shard, need!, write.record);
  if (isGivenUp) step(shard, giveUpValue, write.record);
  let moves = isGivenUp ? 0 : MOST_MOVES;
  for (let least = 1; ; least *= 2) {
    if (mayHaveGarbage(heap) && reclaim(heap) > 0 && !shard.hasByteBound) reclaimAll(heap);
    try {
      return step(shard, change, write);
    } catch (error) {
      if (!isOutOfMemory(error) || !shard.hasByteBound || shard.word(at.SIZE) === 0) throw error;
    }
    if (least === MANY_EVICTIONS && !isChecked) checkFixedBlocks(shard, need!);
    let count = 0;
    while ((count < least || isShort()) && evictSome(shard)) count++;
    if (count > 0) continue;
    const moved = moves-- > 0 ? moveOnlyEntry(shard, write) : 0;
    if (moved === 0) step(shard, () => removeRecord(shard, write.record), 0);
    shard.spared = write.record = moved;
  }
}

/** Stores the old value of a shard's last entry again in one step, as it may lie mid-room. Returns its record, or 0. */
function moveOnlyEntry(shard: Shard, { key, hash, record, stamp }: Write): number {
  const { heap } = shard;
  const times = { expiresAt: expiryOf(heap, record), staleAt: stalenessOf(heap, record), stamp };
  const again = Object.assign(new Write(), { key, hash, value: copySlotAsStored(heap, record + at.VALUE) }, times);
  try {
    return step(shard, () => (removeAll(shard), store(heap, 0, shard, again)), 0);
  } catch (error) {
    if (isOutOfMemory(error)) return 0;
    throw error;
  }
}

/** The record keeps its id, for the sake of scans. Should the writer die now, the entry has expired. */
function giveUpValue(heap: Heap, _block: number, shard: Shard, record: number): void {
  replaceSlot(heap, record + at.VALUE, 0, UNDEFINED);
  setExpiry(shard, record, 0);
}
