/** An array's `sort`. The comparator runs first, under the lock, and the new order is then stored in one write. */
import { USED } from "../memory/header";
import { checkWritable } from "../operations/gate";
import { reclaim } from "../operations/leaving";
import { locked, write } from "../operations/read-write";
import { largestRoom } from "../reclaim/collector";
import type { Heap } from "../state/heap";
import type { Holder } from "../state/holder";
import { mayFree } from "../state/operation";
import { copyOfSlots, ELEMENTS, LENGTH, overwrite } from "../values/arrays";
import { valueAt } from "../values/decode";
import { copyElements, removeElements, storeElements } from "../values/element-changes";
import { findElement, lengthOf } from "../values/elements";
import { HOLE, UNDEFINED } from "../values/slots";
import { isSparse } from "../values/sparse-arrays";

type Comparator = (a: unknown, b: unknown) => number;

/** The most values, and the most numbers, that are listed at once in the engine's heap, whose limit ends the process. */
const LONGEST_RUN = 1 << 18;
const MOST_NUMBERS = 1 << 22;

/** Sorts `slots` in place if all are numbers, with no indirection. */
function sortNumbers(slots: Int32Array, compare: Comparator | undefined): boolean {
  const floats = new Float64Array(slots.buffer);
  if (floats.length > MOST_NUMBERS) return false;
  const numbers = new Array<number>(floats.length).fill(0.5);
  for (let index = 0; index < floats.length; index++) {
    if (floats[index] !== floats[index]) return false;
    numbers[index] = floats[index];
  }
  floats.set(numbers.sort(compare));
  return true;
}

/** Sorts a run of positions, by keys that are each made once. */
function sortRun(positions: Uint32Array, keyOf: (at: number) => unknown, compare: Comparator): void {
  const keys: unknown[] = [];
  const order: number[] = [];
  for (let at = 0; at < positions.length; at++) {
    keys.push(keyOf(positions[at]));
    order.push(at);
  }
  order.sort((a, b) => compare(keys[a], keys[b]));
  for (let at = 0; at < order.length; at++) order[at] = positions[order[at]];
  positions.set(order);
}

/** Merges the two sorted runs that meet at `middle`. */
function merge(positions: Uint32Array, middle: number, keyOf: (at: number) => unknown, compare: Comparator): void {
  const first = positions.slice(0, middle);
  let leftKey = keyOf(first[0]);
  let rightKey = keyOf(positions[middle]);
  let left = 0;
  let to = 0;
  for (let right = middle; left < middle && right < positions.length;) {
    if (+compare(rightKey, leftKey) < 0) {
      positions[to++] = positions[right++];
      if (right < positions.length) rightKey = keyOf(positions[right]);
    } else {
      positions[to++] = first[left++];
      if (left < middle) leftKey = keyOf(first[left]);
    }
  }
  positions.set(first.subarray(left), to);
}

function compareTexts(a: unknown, b: unknown): number {
  return (a as string) < (b as string) ? -1 : (a as string) > (b as string) ? 1 : 0;
}

function sortValues(slots: Int32Array, valueOf: (at: number) => unknown, compare: Comparator | undefined): Int32Array {
  const positions = new Uint32Array(slots.length >> 1);
  let count = 0;
  let undefinedCount = 0;
  for (let at = 0; at < positions.length; at++) {
    if (slots[2 * at + 1] === UNDEFINED) undefinedCount++;
    else if (slots[2 * at + 1] !== HOLE) positions[count++] = at;
  }
  const order = positions.subarray(0, count);
  const keyOf = compare ? valueOf : (at: number): string => `${valueOf(at)}`;
  const byKey = compare ?? compareTexts;
  for (let from = 0; from < count - 1; from += LONGEST_RUN)
    sortRun(order.subarray(from, from + LONGEST_RUN), keyOf, byKey);
  for (let run = LONGEST_RUN; run < count; run *= 2) {
    for (let from = 0; from + run < count; from += 2 * run)
      merge(order.subarray(from, from + 2 * run), run, keyOf, byKey);
  }
  const sorted = new Int32Array(slots.length);
  for (let at = 0; at < positions.length; at++) {
    sorted[2 * at] = at < count ? slots[2 * order[at]] : 0;
    sorted[2 * at + 1] = at < count ? slots[2 * order[at] + 1] : at < count + undefinedCount ? UNDEFINED : HOLE;
  }
  return sorted;
}

function storePermuted(heap: Heap, array: number, sorted: Int32Array): void {
  // With no other thread and no outer transaction, this write can never be undone, so it skips the journal.
  if (heap.quiet && heap.operation.savepoints === 1) heap.words.set(sorted, heap.words[array + ELEMENTS]);
  else overwrite(heap, array, 0, sorted);
}

/**
 * Stores the result in an array that is sparse, or that the comparator changed. As in the language, sorted values win.
 */
function storeSorted(heap: Heap, array: number, sorted: Int32Array, length: number): void {
  let count = sorted.length >> 1;
  while (count > 0 && sorted[2 * count - 1] === HOLE) count--;
  removeElements(heap, array, count, length);
  storeElements(heap, array, sorted, (at) => at);
}

function sortLocked(heap: Heap, array: number, holder: Holder, compare: Comparator | undefined): void {
  checkWritable(heap);
  // The write below is not the outermost operation, so it cannot collect if it runs out of memory.
  const isTight = heap.words[USED] + 2 * heap.words[array + LENGTH] > largestRoom(heap);
  if (isTight && mayFree(heap) && !heap.quiet) reclaim(heap);
  const { writes } = heap.operation;
  const length = lengthOf(heap, array);
  const sparse = isSparse(heap, array) ? copyElements(heap, array, 0, length) : undefined;
  const slots = sparse?.slots ?? copyOfSlots(heap.words, array, 0, length);
  const valueOf = (at: number): unknown => valueAt(heap, findElement(heap, array, sparse ? sparse.indexes[at] : at));
  const sorted = sortNumbers(slots, compare) ? slots : sortValues(slots, valueOf, compare);
  write(holder, heap.operation.writes === writes && !sparse ? storePermuted : storeSorted, sorted, length);
}

export function sort(holder: Holder, [compare]: (Comparator | undefined)[]): object {
  if (compare !== undefined && typeof compare !== "function") {
    throw new TypeError("The comparison function must be either a function or undefined");
  }
  locked(holder, sortLocked, holder, compare);
  return holder.wrapper;
}
