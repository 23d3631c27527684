/**
 * The form of an array that is nearly all holes, from format version 2. It has no dense elements. Its table of named
 * properties also holds each element, under its index as a string, and the array's length, under "length".
 */
import { setPair, setWord } from "../memory/edit";
import { perThread } from "../per-thread";
import type { Heap } from "../state/heap";
import { tryFormat2 } from "../sync/format-version";
import { ELEMENTS, giveHoles, LENGTH, NAMED, newArray, trim } from "./arrays";
import { dropSlots } from "./counts";
import { findNamed, forEachEntry, indexIn, setNamed } from "./named-properties";
import { HOLE, stageNumber, UNDEFINED } from "./slots";
import { stageString, stringAt } from "./strings";
import { hashOf } from "./table-keys";
import { addEntry, END, HASH, linkFresh, newTable, sizeOfTable, VALUE } from "./tables";

export const LONGEST_ARRAY = 2 ** 32 - 1;
/** An array of up to this length is dense whatever it holds. */
const ALWAYS_DENSE = 1024;
/** An array turns sparse with fewer than one element in this many places. */
const SPARSE_FROM = 64;
/**
 * A sparse array turns dense at one element in this many places, while its table is still small beside the new slots.
 */
const DENSE_FROM = 32;
/** A prime above any length, so that steps of this size meet each index once, spread over the whole array. */
const PROBE_STEP = 6_949_403_093;

/** Counts the elements that this thread adds to sparse arrays, so that a walk knows when its list is out of date. */
export const additions = perThread("sparse additions", () => ({ count: 0 }));

/** The slot with a sparse array's length, or 0 for a dense array. */
export function lengthSlot(heap: Heap, array: number): number {
  return heap.words[array + LENGTH] === 0 ? findNamed(heap, array + NAMED, "length") : 0;
}

/** Whether an array is sparse. Like every search of a table, this may overwrite the staged slot. */
export function isSparse(heap: Heap, array: number): boolean {
  return lengthSlot(heap, array) !== 0;
}

/** The entries in a sparse array's table, which is an upper bound on its elements. */
export function entryCount({ words }: Heap, array: number): number {
  return sizeOfTable(words, words[array + NAMED]);
}

export function suitsDense(length: number, count: number): boolean {
  return length <= ALWAYS_DENSE || count * DENSE_FROM >= length;
}

/** Whether a dense array should turn sparse rather than grow to `length`. */
export function suitsSparse(heap: Heap, array: number, length: number): boolean {
  if (length <= ALWAYS_DENSE) return false;
  const { words } = heap;
  const first = words[array + ELEMENTS];
  let missing = length / SPARSE_FROM;
  for (let slot = first + 2 * words[array + LENGTH] - 2; slot >= first && missing > 0; slot -= 2) {
    if (words[slot + 1] !== HOLE) missing--;
  }
  return missing > 0 && tryFormat2(heap);
}

export function setSparseLength(heap: Heap, array: number, length: number): void {
  stageNumber(heap, length);
  setNamed(heap, array + NAMED, "length", heap.low, heap.high);
}

export function makeSparse(heap: Heap, array: number): void {
  const length = heap.words[array + LENGTH];
  const first = heap.words[array + ELEMENTS];
  additions.count++;
  setSparseLength(heap, array, length);
  for (let index = 0; index < length; index++) {
    const high = heap.words[first + 2 * index + 1];
    if (high !== HOLE) setNamed(heap, array + NAMED, `${index}`, heap.words[first + 2 * index], high);
  }
  setWord(heap, array + LENGTH, 0);
  trim(heap, array);
}

export function makeDense(heap: Heap, array: number): void {
  const table = heap.words[array + NAMED];
  const first = giveHoles(heap, array, heap.floats[lengthSlot(heap, array) >> 1]);
  setWord(heap, array + NAMED, 0);
  forEachEntry(heap, table, (entry) => {
    const { words } = heap;
    const key = stringAt(heap, entry);
    const index = indexIn(key);
    if (index >= 0) {
      setPair(heap, first + 2 * index, words[entry + VALUE], words[entry + VALUE + 1]);
      dropSlots(heap, entry, 1);
    } else if (key !== "length") {
      const kept = addEntry(heap, array + NAMED, words[entry + HASH], 0);
      setPair(heap, kept, words[entry], words[entry + 1]);
      setPair(heap, kept + VALUE, words[entry + VALUE], words[entry + VALUE + 1]);
    }
  });
  heap.garbage.dropped.push(table);
}

/**
 * The keys of an ordinary array's elements, if its copy in `heap` should be sparse. The time is in proportion to the
 * elements, and not to the length.
 */
export function sparseKeysOf(heap: Heap, source: readonly unknown[], length: number): string[] | undefined {
  if (length <= ALWAYS_DENSE) return undefined;
  // `Object.keys` makes a string of each index, so it waits until sampling has found the array nearly empty.
  const step = PROBE_STEP % length;
  let found = 0;
  for (let probes = 0, index = 0; probes < length && probes < ALWAYS_DENSE + 2 * SPARSE_FROM * found; probes++) {
    if (index in source && ++found * SPARSE_FROM >= length) return undefined;
    index += index < length - step ? step : step - length;
  }
  const keys = Object.keys(source).filter((key) => indexIn(key) >= 0 && indexIn(key) < length);
  return keys.length * SPARSE_FROM < length && tryFormat2(heap) ? keys : undefined;
}

/** A sparse array with room for `count` elements, which the caller adds with `addFreshElement`. */
export function newSparseArray(heap: Heap, length: number, count: number): number {
  const array = newArray(heap, 0);
  const table = newTable(heap, count + 1);
  heap.words[array + NAMED] = table;
  const slot = addFreshElement(heap, array, "length");
  heap.floats[slot >> 1] = length;
  return array;
}

/** Returns the slot for the element's value, which the caller fills. Nothing is journaled. */
export function addFreshElement(heap: Heap, array: number, key: string): number {
  stageString(heap, key);
  const { words, low, high } = heap;
  const table = words[array + NAMED];
  const entry = words[table + END];
  words[entry] = low;
  words[entry + 1] = high;
  words[entry + VALUE] = 0;
  words[entry + VALUE + 1] = UNDEFINED;
  linkFresh(heap, table, hashOf(heap, key, low, high), 0);
  return entry + VALUE;
}

/** An ordinary array of holes alone. `new Array(length)` would take memory for each of up to 32 million. */
export function ordinaryHoles(length: number): unknown[] {
  if (length <= ALWAYS_DENSE) return new Array(length);
  const holes = new Array(LONGEST_ARRAY);
  holes.length = length;
  return holes;
}

/** Whether an array's table has a length and elements only if the array is sparse, and then only below that length. */
export function formIsSound(heap: Heap, array: number): boolean {
  const slot = findNamed(heap, array + NAMED, "length");
  const length = slot === 0 ? 0 : heap.floats[slot >> 1];
  let isSound = slot === 0 || (heap.words[array + LENGTH] === 0 && Object.is(length >>> 0, length));
  forEachEntry(heap, heap.words[array + NAMED], (entry) => (isSound &&= indexIn(stringAt(heap, entry)) < length));
  return isSound;
}
