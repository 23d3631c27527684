/** The array methods that change the array. Each is one write. */
import { reverseSlots, setPair } from "../memory/edit";
import { USED } from "../memory/header";
import { mayFree } from "../state/operation";
import { ELEMENTS, elementSlot, LENGTH, openGap, overwrite, setLength, trim } from "../values/arrays";
import { largestRoom } from "../reclaim/collector";
import { stageValue, stageValues } from "../copy/copy-in";
import { dropSlots, retain } from "../values/counts";
import { decode, valueAt } from "../values/decode";
import type { Heap } from "../state/heap";
import type { Holder } from "../state/holder";
import { reclaim } from "../operations/locking";
import { checkWritable, locked, write } from "../operations/read-write";
import { HOLE, isRef, UNDEFINED } from "../values/slots";
import { clamp, readSlice, toEnd, toInteger } from "./array-reading";

type Comparator = (a: unknown, b: unknown) => number;

function replaceRange(heap: Heap, array: number, start: number, removed: number, slots: number[]): void {
  const gap = openGap(heap, array, start, removed, slots.length >> 1);
  for (let word = 0; word < slots.length; word += 2) setPair(heap, gap + word, slots[word], slots[word + 1]);
  if (removed > slots.length >> 1) trim(heap, array);
}

function insert(heap: Heap, array: number, position: number, values: unknown[]): number {
  const slots = stageValues(heap, values, clamp(position, heap.words[array + LENGTH]));
  replaceRange(heap, array, clamp(position, heap.words[array + LENGTH]), 0, slots);
  return heap.words[array + LENGTH];
}

function takeOne(heap: Heap, array: number, position: number): unknown {
  const length = heap.words[array + LENGTH];
  if (length === 0) return undefined;
  const index = clamp(position, length);
  const value = valueAt(heap, elementSlot(heap.words, array, index));
  replaceRange(heap, array, index, 1, []);
  return value;
}

function splice(heap: Heap, array: number, [position, count]: number[], values: unknown[]): unknown[] {
  const slots = stageValues(heap, values, clamp(position, heap.words[array + LENGTH]));
  const start = clamp(position, heap.words[array + LENGTH]);
  const removed = readSlice(heap, array, start, start + Math.max(0, count));
  replaceRange(heap, array, start, removed.length, slots);
  return removed;
}

function copyOfSlots({ words }: Heap, array: number, start: number, count: number): Int32Array {
  const first = words[array + ELEMENTS] + 2 * start;
  return words.slice(first, first + 2 * count);
}

/** Overwrites elements with slots that own no references yet. */
function assignSlots(heap: Heap, array: number, start: number, slots: Int32Array): void {
  for (let word = 0; word < slots.length; word += 2) if (isRef(slots[word + 1])) retain(heap, slots[word]);
  dropSlots(heap, heap.words[array + ELEMENTS] + 2 * start, slots.length >> 1);
  overwrite(heap, array, start, slots);
}

function fill(heap: Heap, array: number, value: unknown, [start, end]: number[]): void {
  stageValue(heap, value, clamp(start, heap.words[array + LENGTH]));
  const { low, high } = heap;
  const length = heap.words[array + LENGTH];
  const from = clamp(start, length);
  const slots = new Int32Array(2 * Math.max(0, clamp(end, length) - from));
  for (let word = 0; word < slots.length; word += 2) {
    slots[word] = low;
    slots[word + 1] = high;
  }
  assignSlots(heap, array, from, slots);
  if (isRef(high)) heap.garbage.dropped.push(low);
}

function copyWithin(heap: Heap, array: number, positions: number[]): void {
  const length = heap.words[array + LENGTH];
  const [to, from, end] = positions.map((position) => clamp(position, length));
  const count = Math.min(end - from, length - to);
  if (count > 0) assignSlots(heap, array, to, copyOfSlots(heap, array, from, count));
}

function reverse(heap: Heap, array: number): void {
  reverseSlots(heap, heap.words[array + ELEMENTS], heap.words[array + LENGTH]);
}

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

function sortValues(heap: Heap, array: number, slots: Int32Array, compare: Comparator | undefined): Int32Array {
  const values: unknown[] = [];
  const order: number[] = [];
  let undefinedCount = 0;
  for (let index = 0; 2 * index < slots.length; index++) {
    values.push(decode(heap, elementSlot(heap.words, array, index)));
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

/** For an array that the comparator may have changed. As in the language, the sorted values win. */
function storeSorted(heap: Heap, array: number, sorted: Int32Array): void {
  let count = sorted.length >> 1;
  while (count > heap.words[array + LENGTH] && sorted[2 * count - 1] === HOLE) count--;
  if (count > heap.words[array + LENGTH]) setLength(heap, array, count);
  assignSlots(heap, array, 0, sorted.subarray(0, 2 * count));
}

function sort(heap: Heap, array: number, holder: Holder, compare: Comparator | undefined): void {
  checkWritable(heap);
  // The write below is not the outermost operation, so it cannot collect if it runs out of memory.
  const isTight = heap.words[USED] + 2 * heap.words[array + LENGTH] > largestRoom(heap);
  if (isTight && mayFree(heap) && !heap.quiet) reclaim(heap);
  const { writes } = heap.operation;
  const slots = copyOfSlots(heap, array, 0, heap.words[array + LENGTH]);
  const sorted = sortNumbers(slots, compare) ? slots : sortValues(heap, array, slots, compare);
  write(holder, heap.operation.writes === writes ? storePermuted : storeSorted, sorted, 0);
}

export const changingMethods = {
  push: (holder: Holder, ...values: unknown[]) => write(holder, insert, Infinity, values),
  unshift: (holder: Holder, ...values: unknown[]) => write(holder, insert, 0, values),
  pop: (holder: Holder) => write(holder, takeOne, -1, 0),
  shift: (holder: Holder) => write(holder, takeOne, 0, 0),
  splice(holder: Holder, ...args: unknown[]): unknown[] {
    const range = [toInteger(args[0]), args.length === 1 ? Infinity : toInteger(args[1])];
    return write(holder, splice, range, args.slice(2));
  },
  fill(holder: Holder, value: unknown, start: unknown, end: unknown): object {
    write(holder, fill, value, [toInteger(start), toEnd(end)]);
    return holder.wrapper;
  },
  copyWithin(holder: Holder, to: unknown, start: unknown, end: unknown): object {
    write(holder, copyWithin, [toInteger(to), toInteger(start), toEnd(end)], 0);
    return holder.wrapper;
  },
  reverse(holder: Holder): object {
    write(holder, reverse, 0, 0);
    return holder.wrapper;
  },
  sort(holder: Holder, compare: Comparator | undefined): object {
    if (compare !== undefined && typeof compare !== "function") {
      throw new TypeError("The comparison function must be either a function or undefined");
    }
    locked(holder, sort, holder, compare);
    return holder.wrapper;
  },
};
