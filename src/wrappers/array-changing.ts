/** The array methods that change the array. Each is one write. */
import { COUNT } from "../memory/blocks";
import { reverseSlots, setPair, setWord } from "../memory/edit";
import {
  copyOfSlots,
  ELEMENTS,
  fitsFrom,
  growEndAhead,
  LENGTH,
  openGap,
  overwrite,
  overwriteAll,
  trim,
} from "../values/arrays";
import { stageValue, stageValues } from "../copy/copy-in";
import { dropSlots, retain } from "../values/counts";
import { valueAt } from "../values/decode";
import { copyElements, removeElements, spliceHoles, storeElement, storeElements } from "../values/element-changes";
import { findElement, lengthOf } from "../values/elements";
import type { Heap } from "../state/heap";
import type { Holder } from "../state/holder";
import { write } from "../operations/read-write";
import { isRef } from "../values/slots";
import { entryCount, isSparse, makeDense, suitsDense } from "../values/sparse-arrays";
import { clamp, readSlice, toEnd, toInteger } from "./array-reading";
import { sort } from "./array-sorting";
import { writeValue } from "./large-writes";

/** Puts the staged values in `slots` in the place of `removed` elements. */
function replaceRange(heap: Heap, array: number, start: number, removed: number, slots: number[]): void {
  const added = slots.length >> 1;
  if (isSparse(heap, array)) {
    spliceHoles(heap, array, start, removed, added);
    for (let at = 0; at < added; at++) storeElement(heap, array, start + at, slots[2 * at], slots[2 * at + 1]);
    return;
  }
  const gap = openGap(heap, array, start, removed, added);
  for (let word = 0; word < slots.length; word += 2) setPair(heap, gap + word, slots[word], slots[word + 1]);
  if (removed > added) trim(heap, array);
}

function insert(heap: Heap, array: number, position: number, values: unknown[]): number {
  growEndAhead(heap, array, values.length, position === 0);
  const slots = stageValues(heap, values, clamp(position, lengthOf(heap, array)));
  replaceRange(heap, array, clamp(position, lengthOf(heap, array)), 0, slots);
  return lengthOf(heap, array);
}

/** The commonest change of all, which mostly moves nothing. */
function pushOne(heap: Heap, array: number, value: unknown): number {
  growEndAhead(heap, array, 1, false);
  stageValue(heap, value, lengthOf(heap, array));
  const { words, low, high } = heap;
  const length = words[array + LENGTH];
  const first = words[array + ELEMENTS];
  if (length > 0 && fitsFrom(words, array, first, length + 1)) {
    setPair(heap, first + 2 * length, low, high);
    setWord(heap, array + LENGTH, length + 1);
  } else {
    replaceRange(heap, array, lengthOf(heap, array), 0, [low, high]);
  }
  return lengthOf(heap, array);
}

const NO_SLOTS: number[] = [];

function takeOne(heap: Heap, array: number, isFirst: boolean): unknown {
  if (lengthOf(heap, array) === 0) return undefined;
  const value = valueAt(heap, findElement(heap, array, isFirst ? 0 : lengthOf(heap, array) - 1));
  // A class's `decode` may have changed the array.
  const length = lengthOf(heap, array);
  if (heap.words[array + LENGTH] > 1) {
    const first = heap.words[array + ELEMENTS];
    dropSlots(heap, isFirst ? first : first + 2 * length - 2, 1);
    if (isFirst) setWord(heap, array + ELEMENTS, first + 2);
    setWord(heap, array + LENGTH, length - 1);
    trim(heap, array);
  } else if (length > 0) {
    replaceRange(heap, array, isFirst ? 0 : length - 1, 1, NO_SLOTS);
  }
  return value;
}

function splice(heap: Heap, array: number, [position, count]: number[], values: unknown[]): unknown[] {
  const slots = stageValues(heap, values, clamp(position, lengthOf(heap, array)));
  const start = clamp(position, lengthOf(heap, array));
  const removed = readSlice(heap, array, start, start + Math.max(0, count));
  replaceRange(heap, array, start, removed.length, slots);
  return removed;
}

function fill(heap: Heap, array: number, value: unknown, [start, end]: number[]): void {
  stageValue(heap, value, clamp(start, lengthOf(heap, array)));
  const { low, high } = heap;
  const length = lengthOf(heap, array);
  const from = clamp(start, length);
  const count = Math.max(0, clamp(end, length) - from);
  if (isSparse(heap, array) && suitsDense(length, entryCount(heap, array) + count)) makeDense(heap, array);
  if (isSparse(heap, array)) {
    for (let index = from; index < from + count; index++) storeElement(heap, array, index, low, high);
  } else {
    dropSlots(heap, heap.words[array + ELEMENTS] + 2 * from, count);
    overwriteAll(heap, array, from, count, { low, high });
  }
  if (!isRef(high)) return;
  if (count === 0) heap.garbage.dropped.push(low);
  else setWord(heap, low + COUNT, heap.words[low + COUNT] + count - 1);
}

function copyWithin(heap: Heap, array: number, positions: number[]): void {
  const length = lengthOf(heap, array);
  const [to, from, end] = positions.map((position) => clamp(position, length));
  const count = Math.min(end - from, length - to);
  if (count <= 0) return;
  if (isSparse(heap, array)) {
    const { indexes, slots } = copyElements(heap, array, from, from + count);
    removeElements(heap, array, to, to + count);
    return storeElements(heap, array, slots, (at) => indexes[at] - from + to);
  }
  const slots = copyOfSlots(heap.words, array, from, count);
  for (let word = 0; word < slots.length; word += 2) if (isRef(slots[word + 1])) retain(heap, slots[word]);
  dropSlots(heap, heap.words[array + ELEMENTS] + 2 * to, count);
  overwrite(heap, array, to, slots);
}

function reverse(heap: Heap, array: number): void {
  if (!isSparse(heap, array)) return reverseSlots(heap, heap.words[array + ELEMENTS], heap.words[array + LENGTH]);
  const length = lengthOf(heap, array);
  const { indexes, slots } = copyElements(heap, array, 0, length);
  removeElements(heap, array, 0, length);
  storeElements(heap, array, slots, (at) => length - 1 - indexes[at]);
}

export const changingMethods = {
  push: (holder: Holder, values: unknown[]) =>
    values.length === 1 ? writeValue(holder, pushOne, values[0], 0) : writeValue(holder, insert, Infinity, values),
  unshift: (holder: Holder, values: unknown[]) => writeValue(holder, insert, 0, values),
  pop: (holder: Holder) => write(holder, takeOne, false, 0),
  shift: (holder: Holder) => write(holder, takeOne, true, 0),
  splice(holder: Holder, args: unknown[]): unknown[] {
    const range = [toInteger(args[0]), args.length === 1 ? Infinity : toInteger(args[1])];
    return writeValue(holder, splice, range, args.slice(2));
  },
  fill(holder: Holder, [value, start, end]: unknown[]): object {
    writeValue(holder, fill, value, [toInteger(start), toEnd(end)]);
    return holder.wrapper;
  },
  copyWithin(holder: Holder, [to, start, end]: unknown[]): object {
    write(holder, copyWithin, [toInteger(to), toInteger(start), toEnd(end)], 0);
    return holder.wrapper;
  },
  reverse(holder: Holder): object {
    write(holder, reverse, 0, 0);
    return holder.wrapper;
  },
  sort,
};
