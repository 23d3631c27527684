/**
 * Makes room for more entries in a table: by moving to a new block, or in a tight heap by closing its gaps in place.
 * Both go through every entry, so both must gain room in proportion to the entries. A table with few gaps gains that
 * room by giving up half of its buckets, and sets its header's flag. Its capacity stays the same, so the room serves
 * for later gaps.
 */
import { allocate, reserveJournal, tryAllocate } from "../memory/allocator";
import { FLAG, FREE, kindOf, sizeIn, TABLE } from "../memory/blocks";
import { moveSlots, setFlag, setPair, setWord } from "../memory/edit";
import { append, commit, newEpoch, RELINK } from "../memory/journal";
import {
  BUCKETS,
  CHAIN,
  END,
  entriesOf,
  ENTRY_WORDS,
  FIRST,
  HASH,
  MASK,
  relink,
  SEQUENCE,
  SIZE,
  VALUE,
} from "../memory/table-layout";
import type { Heap } from "../state/heap";
import { allowsFormat2 } from "../sync/format-version";
import { besideReaders, mayAdmitReaders } from "./beside-readers";
import { HOLE } from "./slots";

/** Closing gaps is worth while if there is one for this many entries. */
const ENTRIES_FOR_A_GAP = 16;
/** Half of this many buckets is the room of one entry. */
const FEWEST_TO_HALVE = 2 * ENTRY_WORDS;

/** An empty table whose buckets are junk, or 0 if `place` finds no room. */
export function placeTable(heap: Heap, capacity: number, place: typeof allocate): number {
  const buckets = 2 ** Math.max(1, Math.ceil(Math.log2(capacity / heap.tuning.loadFactor)));
  const table = place(heap, TABLE, BUCKETS + buckets + capacity * ENTRY_WORDS);
  if (table === 0) return 0;
  const { words } = heap;
  words[table + SIZE] = 0;
  words[table + MASK] = buckets - 1;
  words[table + END] = words[table + FIRST] = entriesOf(words, table);
  return table;
}

export function newTable(heap: Heap, capacity: number, place = allocate): number {
  const table = placeTable(heap, capacity, place);
  heap.words.fill(0, table + BUCKETS, entriesOf(heap.words, table));
  return table;
}

/** The most live entries that a table takes. */
function capacityOf(words: Int32Array, table: number): number {
  const buckets = (words[table + MASK] + 1) * (words[table] & FLAG ? 2 : 1);
  return Math.floor((sizeIn(words[table]) - BUCKETS - buckets) / ENTRY_WORDS);
}

export function hasRoom(words: Int32Array, table: number): boolean {
  const header = words[table];
  if (words[table + END] + ENTRY_WORDS > table + sizeIn(header)) return false;
  return (header & FLAG) === 0 || words[table + SIZE] < capacityOf(words, table);
}

/** Hands the live entries, and the references in them, to a new table. False if `place` finds no room for it. */
export function moveTable(heap: Heap, link: number, capacity: number, place = tryAllocate): boolean {
  const old = heap.words[link];
  const areAdmitted = old !== 0 && mayAdmitReaders(heap, sizeIn(heap.words[old]));
  const fresh = placeTable(heap, capacity, place);
  if (fresh === 0) return false;
  besideReaders(heap, areAdmitted, () => {
    if (old !== 0) copyLive(heap.words, heap.words[old + FIRST], heap.words[old + END], fresh);
    relink(heap.words, fresh);
  });
  if (old !== 0) heap.garbage.dropped.push(old);
  setWord(heap, link, fresh);
  return true;
}

/** Adds the live entries from `first` up to `end` to a new table, and leaves them out of its chains. */
export function copyLive(words: Int32Array, first: number, end: number, fresh: number): void {
  let to = words[fresh + END];
  for (let entry = first; entry < end; entry += ENTRY_WORDS) {
    if (words[entry + 1] === HOLE) continue;
    for (let word = 0; word < CHAIN; word++) words[to + word] = words[entry + word];
    to += ENTRY_WORDS;
  }
  words[fresh + SIZE] += (to - words[fresh + END]) / ENTRY_WORDS;
  words[fresh + END] = to;
}

/** Makes room for one more entry in the table at `link`, which is full or 0. */
export function makeRoom(heap: Heap, link: number): void {
  const table = heap.words[link];
  const size = table === 0 ? 0 : heap.words[table + SIZE];
  if (moveTable(heap, link, Math.max(heap.tuning.smallestTable, 2 * size))) return;
  const snug = size + 1 + (size >> 3);
  if (table !== 0 && size < capacityOf(heap.words, table)) {
    heap.garbage.crowded = table;
    const { words } = heap;
    const gaps = (words[table + END] - entriesOf(words, table)) / ENTRY_WORDS - size;
    const hasEnough = gaps * ENTRIES_FOR_A_GAP >= size || (words[table] & FLAG) !== 0;
    if (allowsFormat2(heap)) {
      if (hasEnough || !moveTable(heap, link, snug)) closeGaps(heap, table, !hasEnough);
      return;
    }
  }
  moveTable(heap, link, snug, allocate);
}

/**
 * Closes the gaps in place. The journal gets a record for each run of live entries, and none for the chains, which an
 * undo rebuilds.
 */
function closeGaps(heap: Heap, table: number, halvesBuckets: boolean): void {
  reserveJournal(heap);
  append(heap.words, RELINK, table);
  newEpoch(heap);
  const end = heap.words[table + END];
  if (halvesBuckets && heap.words[table + MASK] + 1 >= FEWEST_TO_HALVE) {
    setWord(heap, table + MASK, heap.words[table + MASK] >> 1);
    setFlag(heap, table, true);
  }
  let to = entriesOf(heap.words, table);
  for (let run = heap.words[table + FIRST]; run < end;) {
    const { words } = heap;
    let gap = run;
    while (gap < end && words[gap + 1] !== HOLE) gap += ENTRY_WORDS;
    moveSlots(heap, run, to, (gap - run) >> 1);
    to += gap - run;
    run = gap + ENTRY_WORDS;
  }
  setWord(heap, table + FIRST, entriesOf(heap.words, table));
  setWord(heap, table + END, to);
  relink(heap.words, table);
}

/** The word that points at `entry` in its chain. */
export function pointerTo(words: Int32Array, table: number, entry: number): number {
  let pointer = table + BUCKETS + (words[entry + HASH] & words[table + MASK]);
  while (words[pointer] > entry) pointer = words[pointer] + CHAIN;
  return pointer;
}

/**
 * Closes the gaps in `garbage.crowded`, for when `closeGaps` could not: the journal had no room, or the heap has format
 * 1. Each step keeps the table's meaning and commits by itself, so the journal must be empty. Returns whether it made
 * room.
 */
export function relieveTable(heap: Heap): boolean {
  const { words, floats } = heap;
  const table = heap.garbage.crowded;
  heap.garbage.crowded = 0;
  // If the undone change had made the table, the block is no table any more.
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
