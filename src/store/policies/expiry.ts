/**
 * Expiry. The shard, and each group of its ids, has a time before which none of its entries expires. Writes only lower
 * these times, and a sweep makes them exact again, so finding the expired reads few of the others.
 */
import { setFloat } from "../../seam/blocks";
import type { Heap } from "../../seam/heaps";
import { confirm } from "../../seam/locks";
import { wordsInUse } from "../../seam/room";
import { bookkeepingWords, groupSlot, recordWithId } from "../table/key-index";
import * as at from "../table/layout";
import { type Shard, step } from "../table/shard";
import { expireRecord } from "./removal";

/** Readers of a shard wait while its expired entries go, so only about this many go at once. */
export const SWEEP_SLICE = 2048;
/** Writes sweep whenever they have added this part to a shard, in words or in number, and no less than the minimums. */
const SWEEP_PART = 1 / 8;
const FEWEST_WORDS = 8192;
const FEWEST_WRITES = 256;

/** Whether a stored time has come. It reads the clock only for a time that can. */
export function hasCome(time: number): boolean {
  return time !== Infinity && time <= Date.now();
}

/** When a record expires. */
export function expiryOf(heap: Heap, record: number): number {
  return heap.floats[(record + at.EXPIRES_AT) >> 1];
}

/** When a record goes stale. */
export function stalenessOf(heap: Heap, record: number): number {
  return heap.floats[(record + at.STALE_AT) >> 1];
}

/** Changes when a record in the index expires. */
export function setExpiry(shard: Shard, record: number, time: number): void {
  const { heap } = shard;
  if (time === expiryOf(heap, record)) return;
  setFloat(heap, record + at.EXPIRES_AT, time);
  const group = groupSlot(shard, heap.words[record + at.ID] >> at.GROUP_SHIFT);
  if (time < heap.floats[group >> 1]) setFloat(heap, group, time);
  if (time < shard.float(at.SOONEST)) setFloat(heap, shard.state + at.SOONEST, time);
}

function hasGroup(shard: Shard, group: number): boolean {
  return group << at.GROUP_SHIFT < shard.word(at.ID_END);
}

function soonestIn(shard: Shard, group: number): number {
  return shard.heap.floats[groupSlot(shard, group) >> 1];
}

function recordsIn(shard: Shard, group: number): number[] {
  const records: number[] = [];
  const end = Math.min(shard.word(at.ID_END), (group + 1) << at.GROUP_SHIFT);
  for (let id = group << at.GROUP_SHIFT; id < end; id++) {
    const record = recordWithId(shard, id);
    if (record !== 0) records.push(record);
  }
  return records;
}

function setTime(heap: Heap, _block: number, _shard: Shard, [address, time]: [number, number]): void {
  setFloat(heap, address, time);
}

/**
 * Removes a shard's expired entries, each in a step of its own, and returns how many. If that is SWEEP_SLICE or more,
 * some may be left. The caller holds the lock.
 */
export function removeExpired(shard: Shard): number {
  if (!hasCome(shard.float(at.SOONEST))) return 0;
  const { heap } = shard;
  const now = Date.now();
  const size = shard.word(at.SIZE);
  let soonest = Infinity;
  for (let group = 0; hasGroup(shard, group); group++) {
    let time = soonestIn(shard, group);
    if (time <= now) {
      time = Infinity;
      for (const record of recordsIn(shard, group)) {
        if (expiryOf(heap, record) <= now && record !== shard.spared) step(shard, expireRecord, record);
        else time = Math.min(time, expiryOf(heap, record));
      }
      if (hasGroup(shard, group)) step(shard, setTime, [groupSlot(shard, group), time]);
    }
    if (size - shard.word(at.SIZE) >= SWEEP_SLICE) return size - shard.word(at.SIZE);
    soonest = Math.min(soonest, time);
  }
  step(shard, setTime, [shard.state + at.SOONEST, soonest]);
  return size - shard.word(at.SIZE);
}

/** Keeps a shard near the size of its live entries, at a constant cost for each write. The caller holds the lock. */
export function sweepAfterWrites(shard: Shard): void {
  if (removeExpired(shard) >= SWEEP_SLICE) return;
  const used = wordsInUse(shard.heap);
  // The index and the stamps stay as large as they have ever been, so they say nothing of the entries.
  const entryWords = used - shard.word(at.EMPTY_WORDS) - bookkeepingWords(shard);
  shard.sweepAtWords = used + Math.max(FEWEST_WORDS, Math.floor(SWEEP_PART * entryWords));
  shard.writesUntilSweep = Math.max(FEWEST_WRITES, Math.floor(SWEEP_PART * shard.word(at.SIZE)));
}

/** Reads how many of a shard's entries have not expired. */
export function countLive(heap: Heap, _block: number, shard: Shard): number {
  let count = shard.word(at.SIZE);
  if (!hasCome(shard.float(at.SOONEST))) return count;
  const now = Date.now();
  for (let group = 0; hasGroup(shard, group); group++) {
    if (soonestIn(shard, group) > now) continue;
    confirm(heap);
    for (const record of recordsIn(shard, group)) if (expiryOf(heap, record) <= now) count--;
  }
  return count;
}
