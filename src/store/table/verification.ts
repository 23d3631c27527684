/**
 * Checks what a store keeps in its heaps: see layout.ts. To `verify` all of that is only numbers, but the store takes
 * many of them for addresses and for the bounds of loops. No other thread is using the heaps.
 */
import { BYTES, byteLengthOf, elementsOf, rootPart, rootSlot, STORAGE, VIEW_REF } from "../../seam/blocks";
import type { Heap } from "../../seam/heaps";
import { wordsInUse } from "../../seam/room";
import { expect } from "../../seam/unused-heaps";
import { copyBlockAsStored, copySlotAsStored, SoughtKey } from "../../seam/values";
import { directorySlot, findRecord, groupSlot, idsFor, indexWords, recordWithId } from "./key-index";
import * as at from "./layout";
import { settingsFrom } from "./settings";
import { Shard } from "./shard";

/** With `inFull` it checks each entry too, and `verify` must have passed the heaps. Returns the shards. */
export function verifyStore(heaps: readonly Heap[], inFull: boolean): Shard[] {
  const shards = heaps.map((heap) => new Shard(heap));
  for (const [number, shard] of shards.entries()) verifySettings(shards, shard, number);
  const key = new SoughtKey(heaps[0]);
  for (const shard of shards) {
    verifyQuota(shards, shard);
    verifyStamps(shard);
    verifyIndex(shard);
    if (!inFull) continue;
    verifyEntries(shard, key);
    verifyNoStrays(shard);
    verifyFreeIds(shard);
    verifyLeases(shard);
  }
  return shards;
}

function expectOf(shard: Shard, word: number, isSound: boolean, fault: string): void {
  expect(isSound, shard.state + word, fault);
}

function isWithin(value: number, least: number, most: number): boolean {
  return value >= least && value <= most;
}

/** Whether an array has `size` words, with its elements inside them. */
function fillsItsBlock(heap: Heap, array: number, size: number): boolean {
  const [first, count] = elementsOf(heap, array);
  return first === array + STORAGE && STORAGE + 2 * count === size;
}

function hasValidSettings({ settings }: Shard): boolean {
  try {
    return settingsFrom(settings).maxBytes === settings.maxBytes;
  } catch {
    return false;
  }
}

function verifySettings(shards: readonly Shard[], shard: Shard, number: number): void {
  const { heap, state } = shard;
  const isInPlace = shard.number === number && shard.settings.shards === shards.length;
  const isAlike = (word: number): boolean => shard.float(word) === shards[0].float(word);
  const agrees = [at.STORE_ID, at.MAX_BYTES, at.MAX_ENTRIES, at.TTL, at.EPOCH].every(isAlike);
  expectOf(shard, at.SHARD_NUMBER, isInPlace && agrees, "a shard belongs to another store");
  expectOf(shard, at.MAX_BYTES, hasValidSettings(shard), "a store has impossible settings");
  const isWhole =
    elementsOf(heap, heap.root)[1] === at.ROOT_STAMPS + 1 &&
    byteLengthOf(heap, state - BYTES) === 4 * at.stateWords(number, shards.length) &&
    isWithin(shard.word(at.EMPTY_WORDS), 0, wordsInUse(heap));
  expectOf(shard, at.EMPTY_WORDS, isWhole, "a shard's state has the wrong size");
  const isTime = (word: number): boolean => Number.isSafeInteger(Math.floor(shard.float(word)));
  expectOf(shard, at.CLOCK, isTime(at.EPOCH) && isTime(at.CLOCK), "a store's clock shows no time");
}

function verifyQuota(shards: readonly Shard[], shard: Shard): void {
  let quota = at.firstQuota(shard.settings.maxEntries, shard.number, shards.length);
  for (const other of shards) {
    const received = shard.float(at.loanOffset(other.number) + at.RECEIVED);
    const isCovered = isWithin(received, 0, other.float(at.loanOffset(shard.number)));
    expectOf(shard, at.LOANS, isCovered, "a shard has received more quota than it was given");
    quota += received - shard.float(at.loanOffset(other.number));
  }
  const isSound = shard.float(at.QUOTA) === quota && quota >= Math.max(1, shard.word(at.SIZE));
  expectOf(shard, at.QUOTA, isSound, "a shard's quota does not match its loans and entries");
}

function verifyStamps(shard: Shard): void {
  const { heap } = shard;
  const list = rootPart(heap, at.ROOT_STAMPS, "array");
  const [first, count] = list === 0 ? [0, 0] : elementsOf(heap, list);
  const last = first + 2 * (count - 1);
  const view = count > 0 && heap.words[last + 1] === VIEW_REF ? heap.words[last] : NaN;
  const isSound = shard.word(at.STAMPS) === view + BYTES && byteLengthOf(heap, view) === 8 * shard.word(at.STAMP_COUNT);
  expectOf(shard, at.STAMPS, isSound, "a shard's times of use are gone");
}

function verifyIndex(shard: Shard): void {
  const { heap } = shard;
  const index = rootPart(heap, at.ROOT_INDEX, "array");
  const mask = shard.word(at.MASK);
  const isFound =
    index === 0
      ? shard.word(at.TABLE) === 0 && mask === 0
      : shard.word(at.TABLE) === index + STORAGE && (mask & (mask + 1)) === 0 && mask >= 3;
  const fits = index === 0 || fillsItsBlock(heap, index, indexWords(mask + 1));
  expect(isFound && fits, rootSlot(heap, at.ROOT_INDEX), "a shard's index is not where its state says");
  const end = shard.word(at.ID_END);
  const areIdsSound =
    end <= Math.min(index === 0 ? 0 : idsFor(mask + 1), shard.word(at.STAMP_COUNT)) &&
    isWithin(shard.word(at.SIZE), 0, end) &&
    isWithin(shard.word(at.FREE_ID), 0, end);
  expectOf(shard, at.SIZE, areIdsSound, "a shard counts more entries than its index has room for");
}

function verifyEntries(shard: Shard, key: SoughtKey): void {
  const { heap } = shard;
  const { words, floats } = heap;
  let size = 0;
  for (let id = 0; id < shard.word(at.ID_END); id++) {
    const record = recordWithId(shard, id);
    if (record === 0) continue;
    size++;
    const isRecord = fillsItsBlock(heap, record, at.RECORD_WORDS) && words[record + at.ID] === id;
    const text = isRecord ? copySlotAsStored(heap, record + at.KEY) : undefined;
    expect(typeof text === "string", record, "an id leads to something that is not its entry");
    const hash = key.seek(text);
    const isFound = hash === words[record + at.HASH] && findRecord(shard, key) === record;
    expect(isFound && at.shardOfHash(hash, shard.settings.shards) === shard.number, record, "a key cannot be found");
    const soonest = floats[groupSlot(shard, id >> at.GROUP_SHIFT) >> 1];
    const isInOrder = Math.max(shard.float(at.SOONEST), soonest) <= floats[(record + at.EXPIRES_AT) >> 1];
    expect(isInOrder && !Number.isNaN(floats[(record + at.STALE_AT) >> 1]), record, "an entry's times are wrong");
  }
  expectOf(shard, at.SIZE, size === shard.word(at.SIZE), "a shard's count of entries is wrong");
}

/** Each entry has been found in the table and in the directory, so any further slot in use is left from another moment. */
function verifyNoStrays(shard: Shard): void {
  const { heap } = shard;
  const index = rootPart(heap, at.ROOT_INDEX, "array");
  if (index === 0) return;
  const [table, count] = elementsOf(heap, index);
  let inTable = 0;
  let references = 0;
  for (let slot = 0; slot < count; slot++) {
    const high = heap.words[table + 2 * slot + 1];
    if (slot <= shard.word(at.MASK) && high !== 0) inTable++;
    if (Number.isNaN(heap.floats[(table >> 1) + slot])) references++;
  }
  const size = shard.word(at.SIZE);
  expect(inTable === size && references === size, index, "a shard's index has an entry that no id leads to");
}

/** A list that loops never comes to its 0, so the number of free ids bounds the walk. */
function verifyFreeIds(shard: Shard): void {
  const { words } = shard.heap;
  const end = shard.word(at.ID_END);
  let next = shard.word(at.FREE_ID);
  for (let left = end - shard.word(at.SIZE); left > 0; left--) {
    const slot = directorySlot(shard, next - 1);
    expectOf(shard, at.FREE_ID, isWithin(next, 1, end) && words[slot + 1] === 0, "a free id is in use, or lost");
    next = words[slot];
  }
  expectOf(shard, at.FREE_ID, next === 0, "the list of free ids has no end");
}

function verifyLeases({ heap, leases }: Shard): void {
  for (const [key, lease] of copyBlockAsStored(heap, leases.block) as Map<unknown, unknown>) {
    const types = Array.isArray(lease) ? [key, ...lease].map((field) => typeof field) : [];
    expect(types.join() === "string,number,bigint,number", leases.block, "a lease has the wrong form");
  }
}
