/** An array's `sort`. The comparator runs first, under the lock, and the new order is then stored in one write. */
import { USED } from "../memory/header";
import { reclaim } from "../operations/locking";
import { checkWritable, locked, write } from "../operations/read-write";
import { largestRoom } from "../reclaim/collector";
import type { Heap } from "../state/heap";
import type { Holder } from "../state/holder";
import { mayFree } from "../state/operation";
import { copyOfSlots, ELEMENTS, LENGTH, overwrite } from "../values/arrays";
import { decode } from "../values/decode";
import { copyElements, removeElements, storeElements } from "../values/element-changes";
import { findElement, lengthOf } from "../values/elements";
import { HOLE, UNDEFINED } from "../values/slots";
import { isSparse } from "../values/sparse-arrays";

type Comparator = (a: unknown, b: unknown) => number;

/** Sorts `slots` in place if all are numbers, with no indirection. */
function sortNumbers(slots: Int32Array, compare: Comparator | undefined): boolean {
  const floats = new Float64Array(slots.buffer);
  const numbers = new Array<number>(floats.length).fill(0.5);
  for (let index = 0; index < floats.length; index++) {
    if (floats[index] !== floats[index]) return false;
    numbers[index] = floats[index];
  }
  floats.set(numbers.sort(compare));
  return true;
}

function sortValues(slots: Int32Array, valueOf: (at: number) => unknown, compare: Comparator | undefined): Int32Array {
  const values: unknown[] = [];
  const order: number[] = [];
  let undefinedCount = 0;
  for (let index = 0; 2 * index < slots.length; index++) {
    values.push(valueOf(index));
    if (slots[2 * index + 1] === UNDEFINED) undefinedCount++;
    else if (slots[2 * index + 1] !== HOLE) order.push(index);
  }
  if (compare !== undefined) {
    order.sort((a, b) => compare(values[a], values[b]));
  } else if (order.length > 1) {
    const texts = values as string[];
    for (const index of order) texts[index] = `${values[index]}`;
    order.sort((a, b) => (texts[a] < texts[b] ? -1 : texts[a] > texts[b] ? 1 : 0));
  }
  const sorted = new Int32Array(slots.length);
  for (let index = 0; 2 * index < slots.length; index++) {
    const isValue = index < order.length;
    sorted[2 * index] = isValue ? slots[2 * order[index]] : 0;
    sorted[2 * index + 1] = isValue
      ? slots[2 * order[index] + 1]
      : index < order.length + undefinedCount
        ? UNDEFINED
        : HOLE;
  }
  return sorted;
}

function storePermuted(heap: Heap, array: number, sorted: Int32Array): void {
  // With no other thread and no transaction around it, nothing can ask for this to be undone.
  if (heap.quiet && heap.operation.savepoints === 1) heap.words.set(sorted, heap.words[array + ELEMENTS]);
  else overwrite(heap, array, 0, sorted);
}

/** For an array that is sparse, or that the comparator may have changed. As in the language, the sorted values win. */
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
  const valueOf = (at: number): unknown => decode(heap, findElement(heap, array, sparse ? sparse.indexes[at] : at));
  const sorted = sortNumbers(slots, compare) ? slots : sortValues(slots, valueOf, compare);
  write(holder, heap.operation.writes === writes && !sparse ? storePermuted : storeSorted, sorted, length);
}

export function sort(holder: Holder, compare: Comparator | undefined): object {
  if (compare !== undefined && typeof compare !== "function") {
    throw new TypeError("The comparison function must be either a function or undefined");
  }
  locked(holder, sortLocked, holder, compare);
  return holder.wrapper;
}
