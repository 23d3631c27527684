/** Changes to the length and elements of an array, which turn it dense or sparse as suits its new contents. */
import type { Heap } from "../state/heap";
import { optionally } from "../state/savepoints";
import { ELEMENTS, fitsFrom, growEndAhead, LENGTH, NAMED, setElement, setLength } from "./arrays";
import { replaceSlot, retain } from "./counts";
import { findElement, indexesIn, lengthOf } from "./elements";
import { deleteNamed, setNamed } from "./named-properties";
import { HOLE, isRef } from "./slots";
import {
  additions,
  entryCount,
  isSparse,
  LONGEST_ARRAY,
  makeDense,
  makeSparse,
  setSparseLength,
  suitsDense,
  suitsSparse,
} from "./sparse-arrays";
import { clearTable } from "./tables";

/** Elements outside their array: their indexes in order, and the words of their slots, which own no references. */
export interface Elements {
  readonly indexes: Uint32Array;
  readonly slots: Int32Array;
}

/** Whether the array is sparse. A dense array that would be too empty at `length` is made sparse first. */
function isSparseFor(heap: Heap, array: number, length: number): boolean {
  if (isSparse(heap, array)) return true;
  // Counting elements only when the storage must grow keeps the cost constant on average.
  if (fitsFrom(heap.words, array, heap.words[array + ELEMENTS], length) || !suitsSparse(heap, array, length))
    return false;
  makeSparse(heap, array);
  return true;
}

function makeDenseIfDue(heap: Heap, array: number): void {
  if (suitsDense(lengthOf(heap, array), entryCount(heap, array))) optionally(heap, makeDense, array);
}

/**
 * Whether `indexes` are all that a sparse array has. Its table can then be dropped whole, with little in the journal.
 */
function isAllItHas(heap: Heap, array: number, indexes: Uint32Array): boolean {
  return indexes.length === entryCount(heap, array) - 1 && isSparse(heap, array);
}

export function resize(heap: Heap, array: number, length: number): void {
  if (length > LONGEST_ARRAY) throw new RangeError("Invalid array length");
  if (!isSparseFor(heap, array, length)) return setLength(heap, array, length);
  if (length === 0 && isAllItHas(heap, array, indexesIn(heap, array, 0, Infinity)))
    return clearTable(heap, array + NAMED);
  removeElements(heap, array, length, Infinity);
  setSparseLength(heap, array, length);
  makeDenseIfDue(heap, array);
}

/** Lets a long array that `index` will lengthen grow while readers go on. Call it before the value is staged. */
export function prepareToStore(heap: Heap, array: number, index: number): void {
  if (index > 0 && index === heap.words[array + LENGTH] && !isSparseFor(heap, array, index + 1))
    growEndAhead(heap, array, 1, false);
}

/** Stores a staged value. */
export function storeElement(heap: Heap, array: number, index: number, low: number, high: number): void {
  const isDense = index < heap.words[array + LENGTH] || !isSparseFor(heap, array, index + 1);
  if (isDense) return setElement(heap, array, index, low, high);
  const count = entryCount(heap, array);
  setNamed(heap, array + NAMED, `${index}`, low, high);
  if (entryCount(heap, array) === count) return;
  additions.count++;
  if (index >= lengthOf(heap, array)) setSparseLength(heap, array, index + 1);
  makeDenseIfDue(heap, array);
}

export function removeElement(heap: Heap, array: number, index: number): void {
  if (index < heap.words[array + LENGTH]) replaceSlot(heap, findElement(heap, array, index), 0, HOLE);
  else deleteNamed(heap, array + NAMED, `${index}`);
}

/** Leaves holes from `from` up to `to`. */
export function removeElements(heap: Heap, array: number, from: number, to: number): void {
  const indexes = indexesIn(heap, array, from, to);
  if (indexes.length > 1 && isAllItHas(heap, array, indexes)) {
    const length = lengthOf(heap, array);
    clearTable(heap, array + NAMED);
    setSparseLength(heap, array, length);
  } else {
    for (const index of indexes) removeElement(heap, array, index);
  }
}

export function copyElements(heap: Heap, array: number, from: number, to: number): Elements {
  const indexes = indexesIn(heap, array, from, to);
  const slots = new Int32Array(2 * indexes.length);
  indexes.forEach((index, at) => {
    const slot = findElement(heap, array, index);
    slots[2 * at] = heap.words[slot];
    slots[2 * at + 1] = heap.words[slot + 1];
  });
  return { indexes, slots };
}

/** Stores each of `slots` that is no hole, with a new reference, at the index that `place` gives for its position. */
export function storeElements(heap: Heap, array: number, slots: Int32Array, place: (at: number) => number): void {
  for (let word = 0; word < slots.length; word += 2) {
    if (isRef(slots[word + 1])) retain(heap, slots[word]);
    if (slots[word + 1] !== HOLE) storeElement(heap, array, place(word >> 1), slots[word], slots[word + 1]);
  }
}

/**
 * Takes `removed` places out at `start` and leaves `added` holes there. The time is in proportion to the later
 * elements.
 */
export function spliceHoles(heap: Heap, array: number, start: number, removed: number, added: number): void {
  const length = lengthOf(heap, array);
  const end = added === removed ? start + removed : length;
  const { indexes, slots } = copyElements(heap, array, start + removed, end);
  removeElements(heap, array, start, end);
  resize(heap, array, length + added - removed);
  storeElements(heap, array, slots, (at) => indexes[at] + added - removed);
}
