/**
 * An ordered hash table, for Maps, Sets, large objects and the named properties of arrays. Its owner has a link word
 * with its address, which is 0 while there are no entries.
 *
 *   table:   header   count   size   end   mask   first   buckets...   entries...
 *   entry:   key slot   value slot   sequence (a double)   hash   next
 *
 * Entries stand in the order of insertion, and a deleted one has a hole for its key. A chain runs from higher addresses
 * to lower ones, so even a torn read of it ends. Sequence numbers rise, and let an iterator find its place again
 * whatever has happened to the table.
 *
 *   map, set:   header   count   serial   link   next sequence (a double)
 */
import { allocate, stamp, tryAllocate } from "../memory/allocator";
import { FREE, kindOf, sizeIn, TABLE } from "../memory/blocks";
import { setFloat, setPair, setWord } from "../memory/edit";
import { commit } from "../memory/journal";
import { dropSlots } from "./counts";
import type { Heap } from "../state/heap";
import { hashOf, holdsKey, stageKey } from "./table-keys";
import { optionally } from "../state/savepoints";
import { HOLE } from "./slots";

export const SIZE = 2;
export const END = 3;
export const MASK = 4;
/** No entry before this one is live, so taking the oldest again and again is cheap. */
export const FIRST = 5;
export const BUCKETS = 6;

export const VALUE = 2;
export const SEQUENCE = 4;
export const HASH = 6;
export const CHAIN = 7;
export const ENTRY_WORDS = 8;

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

export function entriesOf(words: Int32Array, table: number): number {
  return table + BUCKETS + words[table + MASK] + 1;
}

export function sizeOfTable(words: Int32Array, table: number): number {
  return table === 0 ? 0 : words[table + SIZE];
}

export function newTable(heap: Heap, capacity: number, place = allocate): number {
  const buckets = 2 ** Math.max(1, Math.ceil(Math.log2(capacity / heap.tuning.loadFactor)));
  const table = place(heap, TABLE, BUCKETS + buckets + capacity * ENTRY_WORDS);
  if (table === 0) return 0;
  const { words } = heap;
  words[table + SIZE] = 0;
  words[table + MASK] = buckets - 1;
  words[table + END] = words[table + FIRST] = entriesOf(words, table);
  words.fill(0, table + BUCKETS, table + BUCKETS + buckets);
  return table;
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
    if (words[entry + HASH] === hash && holdsKey(heap, entry, key, low, high)) return entry;
    const next = words[entry + CHAIN];
    entry = next < entry ? next : 0;
  }
  return 0;
}

/** Adds an entry and returns it. The caller fills its two slots, with journaled writes. */
export function addEntry(heap: Heap, link: number, hash: number, sequence: number): number {
  let table = heap.words[link];
  if (table === 0 || !hasRoom(heap.words, table)) {
    const size = sizeOfTable(heap.words, table);
    const roomy = newTable(heap, Math.max(heap.tuning.smallestTable, 2 * size), tryAllocate);
    if (roomy === 0 && table !== 0) heap.garbage.crowded = table;
    table = moveInto(heap, link, roomy || newTable(heap, size + 1 + (size >> 3)));
  }
  const { words } = heap;
  const entry = words[table + END];
  const bucket = table + BUCKETS + (hash & words[table + MASK]);
  setFloat(heap, entry + SEQUENCE, sequence);
  setPair(heap, entry + HASH, hash, words[bucket]);
  setWord(heap, bucket, entry);
  setPair(heap, table + SIZE, words[table + SIZE] + 1, entry + ENTRY_WORDS);
  return entry;
}

function hasRoom(words: Int32Array, table: number): boolean {
  return words[table + END] + ENTRY_WORDS <= table + sizeIn(words[table]);
}

/** Hands the live entries, and the references in them, to the new table `fresh`. */
function moveInto(heap: Heap, link: number, fresh: number): number {
  const { words, floats } = heap;
  const old = words[link];
  if (old !== 0) {
    for (let entry = words[old + FIRST], end = words[old + END]; entry < end; entry += ENTRY_WORDS) {
      if (words[entry + 1] === HOLE) continue;
      const to = words[fresh + END];
      for (let word = 0; word < SEQUENCE; word++) words[to + word] = words[entry + word];
      linkFresh(heap, fresh, words[entry + HASH], floats[(entry + SEQUENCE) >> 1]);
    }
    heap.garbage.dropped.push(old);
  }
  setWord(heap, link, fresh);
  return fresh;
}

/** The word that points at `entry` in its chain. */
function pointerTo(words: Int32Array, table: number, entry: number): number {
  let pointer = table + BUCKETS + (words[entry + HASH] & words[table + MASK]);
  while (words[pointer] > entry) pointer = words[pointer] + CHAIN;
  return pointer;
}

export function removeEntry(heap: Heap, link: number, entry: number): void {
  const { words } = heap;
  const table = words[link];
  const size = words[table + SIZE] - 1;
  if (size === 0) return clearTable(heap, link);
  dropSlots(heap, entry, 2);
  setWord(heap, pointerTo(words, table, entry), words[entry + CHAIN]);
  setPair(heap, entry, 0, HOLE);
  setPair(heap, entry + VALUE, 0, HOLE);
  setWord(heap, table + SIZE, size);
  if (entry === words[table + FIRST]) setWord(heap, table + FIRST, liveFrom(words, entry, words[table + END]));
  // Trying only at powers of two keeps deleting cheap in a heap too full to shrink the table.
  const isSparse = 8 * Math.max(size, heap.tuning.smallestTable) * ENTRY_WORDS <= sizeIn(words[table]);
  if (isSparse && (size & (size - 1)) === 0) optionally(heap, shrink, link);
}

function shrink(heap: Heap, link: number): void {
  const size = heap.words[heap.words[link] + SIZE];
  moveInto(heap, link, newTable(heap, Math.max(heap.tuning.smallestTable, 2 * size)));
}

export function clearTable(heap: Heap, link: number): void {
  const { words } = heap;
  const table = words[link];
  if (table === 0) return;
  const first = words[table + FIRST];
  dropSlots(heap, first, (words[table + END] - first) / ENTRY_WORDS, ENTRY_WORDS);
  dropSlots(heap, first + VALUE, (words[table + END] - first) / ENTRY_WORDS, ENTRY_WORDS);
  heap.garbage.dropped.push(table);
  setWord(heap, link, 0);
}

/** The first live entry from `entry` on, or `end`. It stays inside the heap whatever `end` is. */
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

/**
 * Closes the gaps in the table that last had no room for a larger one, where it stands. Each step changes no meaning
 * and is committed by itself, so the journal must be empty. Returns whether it made room.
 */
export function relieveTable(heap: Heap): boolean {
  const { words, floats } = heap;
  const table = heap.garbage.crowded;
  heap.garbage.crowded = 0;
  // A table that the undone change had made is wiped.
  if (table === 0 || words[table] & FREE || kindOf(words[table]) !== TABLE || hasRoom(words, table)) return false;
  const end = words[table + END];
  let to = entriesOf(words, table);
  words[table + FIRST] = to;
  for (let entry = to; entry < end; entry += ENTRY_WORDS) {
    if (words[entry + 1] !== HOLE) {
      if (to !== entry) {
        setWord(heap, pointerTo(words, table, entry), to);
        for (let word = 0; word < ENTRY_WORDS; word++) setWord(heap, to + word, words[entry + word]);
        setPair(heap, entry, 0, HOLE);
        setPair(heap, entry + VALUE, 0, HOLE);
        commit(heap, heap.garbage.dropped);
      }
      to += ENTRY_WORDS;
    }
    // An iterator must not resume at a gap that later entries have jumped over.
    if (entry >= to) floats[(entry + SEQUENCE) >> 1] = -1;
  }
  words[table + END] = to;
  return to < end;
}
