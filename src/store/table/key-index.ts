/**
 * A shard's index. The table finds a record by its key: it is probed in order, and each slot has a hash and half of a
 * record's address. The directory finds a record by its id, and owns the record. Scans and stamps rely on a key keeping
 * its id for as long as the key is there.
 */
import {
  ARRAY_REF,
  disownSlots,
  newSlots,
  replaceSlot,
  rootSlot,
  setFloat,
  setPair,
  setWord,
  STORAGE,
  UNDEFINED,
} from "../../seam/blocks";
import type { Heap } from "../../seam/heaps";
import { SoughtKey, stageCopy } from "../../seam/values";
import * as at from "./layout";
import { addStamps, type Shard } from "./shard";

const SMALLEST_TABLE = 8;

export function idsFor(slots: number): number {
  return slots - (slots >> 2);
}

function groupsFor(slots: number): number {
  return (idsFor(slots) >> at.GROUP_SHIFT) + 1;
}

export function indexWords(slots: number): number {
  return STORAGE + 2 * (slots + idsFor(slots) + groupsFor(slots));
}

/** The words that the only entry of a shard needs, apart from its key and value. */
export const FIRST_ENTRY_WORDS = indexWords(SMALLEST_TABLE) + at.RECORD_WORDS;

function slotCount(shard: Shard): number {
  return shard.word(at.TABLE) === 0 ? 0 : shard.word(at.MASK) + 1;
}

/** About how many words the index takes, with the stamps that were added for it. */
export function bookkeepingWords(shard: Shard): number {
  return indexWords(slotCount(shard)) + (shard.hasByteBound ? 0 : 4 * shard.word(at.STAMP_COUNT));
}

export function directorySlot(shard: Shard, id: number): number {
  return shard.word(at.TABLE) + 2 * (shard.word(at.MASK) + 1 + id);
}

/** The address of the time before which no entry of a group expires. */
export function groupSlot(shard: Shard, group: number): number {
  return directorySlot(shard, idsFor(slotCount(shard)) + group);
}

/** The record with an id below ID_END, or 0 if the id is free. */
export function recordWithId(shard: Shard, id: number): number {
  const { words } = shard.heap;
  const slot = directorySlot(shard, id);
  return words[slot + 1] === ARRAY_REF ? words[slot] : 0;
}

/** The record for `key`, expired or not, or 0. The search ends even on torn bytes. */
export function findRecord(shard: Shard, key: SoughtKey): number {
  const { heap, state } = shard;
  const { hash } = key;
  const { words } = heap;
  const table = words[state + at.TABLE];
  const mask = words[state + at.MASK];
  if (table === 0) return 0;
  for (let probe = 0; probe <= mask; probe++) {
    const slot = table + (((hash + probe) & mask) << 1);
    const record = words[slot + 1] << 1;
    if (record === 0) break;
    if (words[slot] === hash && key.isIn(heap, record + at.KEY)) return record;
  }
  return 0;
}

/** A record that never expires, holds undefined, and is not yet in the index. */
export function newRecord(heap: Heap, key: string, hash: number): number {
  stageCopy(heap, key);
  const { low, high } = heap;
  const record = newSlots(heap, at.RECORD_WORDS, false);
  const { words, floats } = heap;
  words[record + at.KEY] = low;
  words[record + at.KEY + 1] = high;
  words[record + at.VALUE] = 0;
  words[record + at.VALUE + 1] = UNDEFINED;
  words[record + at.HASH] = hash;
  floats[(record + at.EXPIRES_AT) >> 1] = floats[(record + at.STALE_AT) >> 1] = Infinity;
  return record;
}

/** Whether one more entry needs a larger index. */
export function isIndexFull(shard: Shard): boolean {
  return shard.word(at.SIZE) >= Math.min(idsFor(slotCount(shard)), shard.word(at.STAMP_COUNT));
}

/** Doubles the index. False if a bound on bytes leaves no room for that, so that an entry must go instead. */
export function growIndex(shard: Shard): boolean {
  const { heap, state } = shard;
  const oldSlots = slotCount(shard);
  const slots = Math.max(SMALLEST_TABLE, 2 * oldSlots);
  const mayFail = shard.hasByteBound && oldSlots > 0;
  if (mayFail && shard.word(at.SIZE) >= shard.word(at.STAMP_COUNT)) return false;
  if (!shard.hasByteBound && idsFor(slots) > shard.word(at.STAMP_COUNT)) addStamps(heap, state, idsFor(slots));
  const size = indexWords(slots);
  const index = newSlots(heap, size, mayFail);
  if (index === 0) return false;

  const { words, floats } = heap;
  const table = index + STORAGE;
  const directory = table + 2 * slots;
  const groups = directory + 2 * idsFor(slots);
  words.fill(0, table, groups);
  floats.fill(Infinity, groups >> 1, (index + size) >> 1);
  if (oldSlots > 0) {
    const old = shard.word(at.TABLE);
    for (let from = old; from < old + 2 * oldSlots; from += 2) {
      if (words[from + 1] === 0) continue;
      const to = emptySlot(words, table, slots - 1, words[from]);
      words[to] = words[from];
      words[to + 1] = words[from + 1];
    }
    words.copyWithin(directory, directorySlot(shard, 0), groupSlot(shard, 0));
    words.copyWithin(groups, groupSlot(shard, 0), groupSlot(shard, groupsFor(oldSlots)));
    // The records now belong to the new index, and must not be freed with the old.
    disownSlots(heap, old - STORAGE);
  }
  replaceSlot(heap, rootSlot(heap, at.ROOT_INDEX), index, ARRAY_REF);
  setPair(heap, state + at.TABLE, table, slots - 1);
  return true;
}

function emptySlot(words: Int32Array, table: number, mask: number, hash: number): number {
  let position = hash & mask;
  while (words[table + 2 * position + 1] !== 0) position = (position + 1) & mask;
  return table + 2 * position;
}

/** Puts a new record in an index that has room. */
export function addRecord(shard: Shard, record: number): void {
  const { heap, state } = shard;
  const { words } = heap;
  const free = words[state + at.FREE_ID];
  const end = words[state + at.ID_END];
  const id = free === 0 ? end : free - 1;
  const slot = directorySlot(shard, id);
  if (free === 0) setWord(heap, state + at.ID_END, end + 1);
  else setWord(heap, state + at.FREE_ID, words[slot]);
  const hash = words[record + at.HASH];
  words[record + at.ID] = id;
  setPair(heap, slot, record, ARRAY_REF);
  setPair(heap, emptySlot(words, words[state + at.TABLE], words[state + at.MASK], hash), hash, record >> 1);
  setWord(heap, state + at.SIZE, words[state + at.SIZE] + 1);
}

/** Takes a record out of the index, without allocating. */
export function removeRecord(shard: Shard, record: number): void {
  const { heap, state } = shard;
  const { words } = heap;
  if (words[state + at.SIZE] === 1) return removeAll(shard);
  const table = words[state + at.TABLE];
  const mask = words[state + at.MASK];
  let gap = words[record + at.HASH] & mask;
  while (words[table + 2 * gap + 1] !== record >> 1) gap = (gap + 1) & mask;
  // A later slot moves into the gap unless that would put it before the place where its probes start.
  for (let next = (gap + 1) & mask; words[table + 2 * next + 1] !== 0; next = (next + 1) & mask) {
    const hash = words[table + 2 * next];
    if (((next - hash) & mask) < ((next - gap) & mask)) continue;
    setPair(heap, table + 2 * gap, hash, words[table + 2 * next + 1]);
    gap = next;
  }
  setWord(heap, table + 2 * gap + 1, 0);
  const id = words[record + at.ID];
  replaceSlot(heap, directorySlot(shard, id), words[state + at.FREE_ID], 0);
  setWord(heap, state + at.FREE_ID, id + 1);
  setWord(heap, state + at.SIZE, words[state + at.SIZE] - 1);
}

/** Drops the index with all of its records, which leaves the shard's room in one piece. */
export function removeAll({ heap, state }: Shard): void {
  replaceSlot(heap, rootSlot(heap, at.ROOT_INDEX), 0, UNDEFINED);
  setPair(heap, state + at.TABLE, 0, 0);
  setPair(heap, state + at.SIZE, 0, 0);
  setWord(heap, state + at.FREE_ID, 0);
  setFloat(heap, state + at.SOONEST, Infinity);
}
