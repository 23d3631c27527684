/**
 * An ordered hash table, for Maps, Sets, large objects and the named properties of arrays. Its owner has a link word
 * with its address, which is 0 while there are no entries. Sequence numbers rise, and let an iterator find its place
 * again whatever has happened to the table.
 *
 *   map, set:   header   count   serial   link   next sequence (a double)
 */
import { allocate, stamp, tryAllocate } from "../memory/allocator";
import { MAP, sizeIn } from "../memory/blocks";
import { setFloat, setPair, setWord } from "../memory/edit";
import {
  BUCKETS,
  CHAIN,
  END,
  entriesOf,
  ENTRY_WORDS,
  FIRST,
  HASH,
  MASK,
  SEQUENCE,
  SIZE,
  VALUE,
} from "../memory/table-layout";
import { LONG_STEP } from "./beside-readers";
import { dropSlots } from "./counts";
import type { Heap } from "../state/heap";
import { hashOf, slotHasKey, stageKey } from "./table-keys";
import { hasRoom, makeRoom, moveTable, pointerTo } from "./table-room";
import { optionally } from "../state/savepoints";
import { HOLE } from "./slots";

export { BUCKETS, CHAIN, END, entriesOf, ENTRY_WORDS, FIRST, HASH, MASK, SEQUENCE, SIZE, VALUE };
export { newTable, relieveTable } from "./table-room";

export const COLLECTION_LINK = 3;
export const NEXT_SEQUENCE = 4;
export const COLLECTION_WORDS = NEXT_SEQUENCE + 2;

export function newCollection(heap: Heap, kind: number): number {
  const block = allocate(heap, kind, COLLECTION_WORDS);
  stamp(heap.words, block);
  heap.words[block + COLLECTION_LINK] = 0;
  heap.floats[(block + NEXT_SEQUENCE) >> 1] = 0;
  return block;
}

/** The counter is not journaled, so an iterator that saw an undone entry still sees every later one. */
export function nextSequence(heap: Heap, collection: number): number {
  return ++heap.floats[(collection + NEXT_SEQUENCE) >> 1];
}

export function sizeOfTable(words: Int32Array, table: number): number {
  return table === 0 ? 0 : words[table + SIZE];
}

/** Links the entry at the end of a new table, whose slots the caller has filled. Nothing is journaled. */
export function linkFresh(heap: Heap, table: number, hash: number, sequence: number): void {
  const { words } = heap;
  const entry = words[table + END];
  const bucket = table + BUCKETS + (hash & words[table + MASK]);
  heap.floats[(entry + SEQUENCE) >> 1] = sequence;
  words[entry + HASH] = hash;
  words[entry + CHAIN] = words[bucket];
  words[bucket] = entry;
  words[table + END] = entry + ENTRY_WORDS;
  words[table + SIZE]++;
}

/** The entry for `key`, or 0. It leaves the key's hash in `heap.hash`, if the key can be in a table as it is. */
export function findEntry(heap: Heap, table: number, key: unknown): number {
  if (!stageKey(heap, key)) return 0;
  const { words, low, high } = heap;
  const hash = (heap.hash = hashOf(heap, key, low, high));
  if (table === 0) return 0;
  let entry = words[table + BUCKETS + (hash & words[table + MASK])];
  while (entry > 0) {
    if (words[entry + HASH] === hash && slotHasKey(heap, entry, key, low, high)) return entry;
    const next = words[entry + CHAIN];
    entry = next < entry ? next : 0;
  }
  return 0;
}

/** Adds an entry and returns it. The caller fills its two slots, with journaled writes. */
export function addEntry(heap: Heap, link: number, hash: number, sequence: number): number {
  if (heap.words[link] === 0 || !hasRoom(heap.words, heap.words[link])) makeRoom(heap, link);
  const { words } = heap;
  const table = words[link];
  const entry = words[table + END];
  const bucket = table + BUCKETS + (hash & words[table + MASK]);
  setFloat(heap, entry + SEQUENCE, sequence);
  setPair(heap, entry + HASH, hash, words[bucket]);
  setWord(heap, bucket, entry);
  setPair(heap, table + SIZE, words[table + SIZE] + 1, entry + ENTRY_WORDS);
  return entry;
}

/** Lets a large table that will need room for `key` grow while readers go on. Call it before the value is staged. */
export function growAhead(heap: Heap, link: number, key: unknown): void {
  const { words } = heap;
  const table = words[link];
  if (table === 0 || sizeIn(words[table]) < LONG_STEP || hasRoom(words, table)) return;
  if (findEntry(heap, table, key) === 0) makeRoom(heap, link);
}

export function removeEntry(heap: Heap, link: number, found: number): void {
  const size = heap.words[heap.words[link] + SIZE] - 1;
  if (size === 0) return clearTable(heap, link);
  // Trying only at powers of two keeps deleting cheap in a heap too full to shrink the table.
  const entry = (size & (size - 1)) === 0 ? shrinkIfDue(heap, link, found) : found;
  const { words } = heap;
  const table = words[link];
  dropSlots(heap, entry, 2);
  setWord(heap, pointerTo(words, table, entry), words[entry + CHAIN]);
  setPair(heap, entry, 0, HOLE);
  setPair(heap, entry + VALUE, 0, HOLE);
  setWord(heap, table + SIZE, size);
  if (entry === words[table + FIRST]) setWord(heap, table + FIRST, liveFrom(words, entry, words[table + END]));
}

/**
 * Shrinks a nearly empty table, and gives the new address of `entry`. This comes before the entry's removal, since
 * readers can go on only until the first change.
 */
function shrinkIfDue(heap: Heap, link: number, entry: number): number {
  const old = heap.words[link];
  const size = heap.words[old + SIZE] - 1;
  if (8 * Math.max(size, heap.tuning.smallestTable) * ENTRY_WORDS > sizeIn(heap.words[old])) return entry;
  optionally(heap, () => moveTable(heap, link, Math.max(heap.tuning.smallestTable, 2 * size)), link);
  const { words } = heap;
  const table = words[link];
  if (table === old) return entry;
  let moved = words[table + BUCKETS + (words[entry + HASH] & words[table + MASK])];
  while (words[moved] !== words[entry] || words[moved + 1] !== words[entry + 1]) moved = words[moved + CHAIN];
  return moved;
}

export function clearTable(heap: Heap, link: number): void {
  const { words } = heap;
  const table = words[link];
  if (table === 0) return;
  const first = words[table + FIRST];
  const count = (words[table + END] - first) / ENTRY_WORDS;
  // A long table is given to a new Map, which is dropped, and so freed in slices.
  const heir = count * ENTRY_WORDS < LONG_STEP ? 0 : tryAllocate(heap, MAP, COLLECTION_WORDS);
  if (heir === 0) {
    dropSlots(heap, first, count, ENTRY_WORDS);
    dropSlots(heap, first + VALUE, count, ENTRY_WORDS);
  } else {
    stamp(heap.words, heir);
    heap.words[heir + COLLECTION_LINK] = table;
    heap.floats[(heir + NEXT_SEQUENCE) >> 1] = Number.MAX_SAFE_INTEGER;
  }
  heap.garbage.dropped.push(heir || table);
  setWord(heap, link, 0);
}

/** The first live entry from `entry` on, or `end`. The search stays inside the heap even if `end` is junk. */
export function liveFrom(words: Int32Array, entry: number, end: number): number {
  while (entry < end && words[entry + 1] === HOLE) entry += ENTRY_WORDS;
  return entry;
}

/** The live entry that follows sequence number `after`, or 0. `hint` is the index where that number was last seen. */
export function entryAfter(heap: Heap, table: number, after: number, hint: number): number {
  if (table === 0) return 0;
  const { words, floats } = heap;
  const end = words[table + END];
  let low = entriesOf(words, table) + hint * ENTRY_WORDS;
  if (low < end && floats[(low + SEQUENCE) >> 1] === after) {
    low += ENTRY_WORDS;
  } else {
    low = words[table + FIRST];
    for (let high = after === 0 ? low : end; low < high;) {
      const middle = low + Math.floor((high - low) / (2 * ENTRY_WORDS)) * ENTRY_WORDS;
      const live = liveFrom(words, middle, high);
      if (live < high && floats[(live + SEQUENCE) >> 1] <= after) low = live + ENTRY_WORDS;
      else high = middle;
    }
  }
  const entry = liveFrom(words, low, end);
  return entry < end ? entry : 0;
}
