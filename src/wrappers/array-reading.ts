/** The array methods that change nothing. They read slots directly, since going through the traps is many times slower. */
import { UNUSED } from "../specimens";
import { ELEMENTS, elementSlot, LENGTH } from "../values/arrays";
import { findElement, indexesIn, lengthOf, walkElements } from "../values/elements";
import { isSparse, ordinaryHoles } from "../values/sparse-arrays";
import { decode, MISS, peek, valueAt } from "../values/decode";
import { confirm, type Heap } from "../state/heap";
import type { Holder } from "../state/holder";
import { slotHasKey, stageKey } from "../values/table-keys";
import { locked, read } from "../operations/read-write";
import { ABSENT, HOLE } from "../values/slots";
import { checkCallback, ENTRIES, inheritIterator, KEYS } from "./built-in-likeness";

type Callback = (this: unknown, value: unknown, index: number, array: object) => unknown;
type CallbackAndThis = [callback: Callback, self: unknown];
type Reducer = (total: unknown, value: unknown, index: number, array: object) => unknown;

export function toInteger(value: unknown): number {
  return Math.trunc(+(value as number)) || 0;
}

export function toEnd(value: unknown): number {
  return value === undefined ? Infinity : toInteger(value);
}

/** A position that counts from the end if it is negative, kept within `length`. */
export function clamp(position: number, length: number): number {
  return position < 0 ? Math.max(0, length + position) : Math.min(position, length);
}

function readSparseSlice(heap: Heap, array: number, start: number, end: number): unknown[] {
  const length = lengthOf(heap, array);
  const from = clamp(start, length);
  const result = ordinaryHoles(Math.max(0, clamp(end, length) - from));
  for (const index of indexesIn(heap, array, from, from + result.length)) {
    result[index - from] = decode(heap, findElement(heap, array, index));
  }
  return result;
}

export function readSlice(heap: Heap, array: number, start: number, end: number): unknown[] {
  if (isSparse(heap, array)) return readSparseSlice(heap, array, start, end);
  const length = heap.words[array + LENGTH];
  const from = clamp(start, length);
  const first = heap.words[array + ELEMENTS] + 2 * from;
  confirm(heap);
  const result = new Array(Math.max(0, clamp(end, length) - from));
  for (let index = 0; index < result.length; index++) {
    const value = decode(heap, first + 2 * index);
    if (value !== ABSENT) result[index] = value;
  }
  return result;
}

function readAt(heap: Heap, array: number, position: number): unknown {
  const length = lengthOf(heap, array);
  const index = position < 0 ? length + position : position;
  return index < 0 || index >= length ? undefined : valueAt(heap, findElement(heap, array, index));
}

function findNumber(floats: Float64Array, from: number, end: number, wanted: number): number {
  let at = from;
  // A tag is a NaN, which equals nothing. Four at a time hides the cost of the loop.
  for (; at + 4 <= end; at += 4) {
    if (floats[at] === wanted || floats[at + 1] === wanted || floats[at + 2] === wanted || floats[at + 3] === wanted)
      break;
  }
  while (at < end && floats[at] !== wanted) at++;
  return at < end ? at : -1;
}

interface Search {
  readonly from: number;
  readonly backwards: boolean;
  /** As `includes` does: NaN is found, and a hole is undefined. */
  readonly loosely: boolean;
}

function search(heap: Heap, array: number, wanted: unknown, { from, backwards, loosely }: Search): number {
  const { words, floats } = heap;
  const length = lengthOf(heap, array);
  const isDense = length === words[array + LENGTH];
  const first = words[array + ELEMENTS];
  confirm(heap);
  const start = backwards ? (from < 0 ? length + from : Math.min(from, length - 1)) : clamp(from, length);
  const isNumber = typeof wanted === "number" && (wanted === wanted || !loosely);
  if (isNumber && !backwards && isDense) {
    const at = findNumber(floats, (first >> 1) + start, (first >> 1) + length, wanted);
    return at < 0 ? -1 : at - (first >> 1);
  }
  if (!stageKey(heap, wanted)) return -1;
  const { low, high } = heap;
  const findsHoles = loosely && wanted === undefined;
  if (!isDense) {
    if (findsHoles && indexesIn(heap, array, start, length).length < length - start) return start;
    const matches = (slot: number): boolean =>
      isNumber ? floats[slot >> 1] === wanted : slotHasKey(heap, slot, wanted, low, high);
    return walkElements(heap, array, backwards ? 0 : start, backwards ? start + 1 : length, matches, backwards);
  }
  for (let index = start; index >= 0 && index < length; index += backwards ? -1 : 1) {
    const slot = first + 2 * index;
    if (isNumber ? floats[slot >> 1] === wanted : slotHasKey(heap, slot, wanted, low, high)) return index;
    if (findsHoles && words[slot + 1] === HOLE) return index;
  }
  return -1;
}

type Visit = (value: unknown, index: number) => unknown;

/**
 * Calls `visit` for each element until it returns true, and gives that index or -1. `visit` may change the array, with
 * the effect that this has on the built-ins. The caller holds the lock.
 */
function walk(heap: Heap, array: number, visit: Visit, backwards: boolean, holes = false): number {
  const length = lengthOf(heap, array);
  for (let step = 0; step < length; step++) {
    const index = backwards ? length - 1 - step : step;
    if (!holes && index >= heap.words[array + LENGTH]) {
      const visitSlot = (slot: number, at: number): unknown => visit(decode(heap, slot), at);
      return walkElements(heap, array, backwards ? 0 : index, backwards ? index + 1 : length, visitSlot, backwards);
    }
    const value = decode(heap, findElement(heap, array, index));
    if ((value !== ABSENT || holes) && visit(value === ABSENT ? undefined : value, index)) return index;
  }
  return -1;
}

function each(holder: Holder, visit: Visit, backwards = false, holes = false): number {
  return locked(holder, (heap, array) => walk(heap, array, visit, backwards, holes), 0, 0);
}

function bind(holder: Holder, callback: Callback, self: unknown): Visit {
  checkCallback(callback);
  return (value, index) => callback.call(self, value, index, holder.wrapper);
}

function find(holder: Holder, callback: Callback, self: unknown, backwards: boolean): unknown {
  const test = bind(holder, callback, self);
  let found: unknown;
  return each(holder, (value, index) => test((found = value), index), backwards, true) < 0 ? undefined : found;
}

function reduce(holder: Holder, callback: Reducer, initial: unknown[], backwards: boolean): unknown {
  checkCallback(callback);
  let total = initial.length > 0 ? initial[0] : ABSENT;
  const add = (value: unknown, index: number): void => {
    total = total === ABSENT ? value : callback(total, value, index, holder.wrapper);
  };
  each(holder, add, backwards);
  if (total === ABSENT) throw new TypeError("Reduce of empty array with no initial value");
  return total;
}

function readForIterator(heap: Heap, array: number, index: number, mode: number): unknown {
  if (!(index < lengthOf(heap, array))) return ABSENT;
  return mode === KEYS ? index : valueAt(heap, findElement(heap, array, index));
}

class ArrayIterator {
  static readonly specimen = new ArrayIterator(UNUSED, 0);

  #index = 0;
  #holder: Holder | undefined;
  readonly #mode: number;

  constructor(holder: Holder, mode: number) {
    this.#holder = holder;
    this.#mode = mode;
  }

  next(): IteratorResult<unknown> {
    const holder = this.#holder;
    const index = this.#index;
    let value: unknown = ABSENT;
    if (holder !== undefined) {
      const { heap, address } = holder;
      const slot = address === 0 || this.#mode === KEYS ? 0 : elementSlot(heap.words, address, index);
      value = slot === 0 ? MISS : peek(heap, slot);
      if (value === MISS) value = read(holder, readForIterator, index, this.#mode);
    }
    this.#index = index + 1;
    const done = value === ABSENT;
    if (done) this.#holder = value = undefined;
    return { value: this.#mode === ENTRIES && !done ? [index, value] : value, done } as IteratorResult<unknown>;
  }
}
inheritIterator(ArrayIterator.prototype, "Array Iterator");

export function iterate(holder: Holder, mode: number): object {
  read(holder, () => {}, 0, 0);
  return new ArrayIterator(holder, mode);
}

export const readingMethods = {
  at: (holder: Holder, args: unknown[]) => read(holder, readAt, toInteger(args[0]), 0),
  slice: (holder: Holder, [start, end]: unknown[]) => read(holder, readSlice, toInteger(start), toEnd(end)),
  indexOf: (holder: Holder, [wanted, from]: unknown[]) =>
    read(holder, search, wanted, { from: toInteger(from), backwards: false, loosely: false }),
  lastIndexOf: (holder: Holder, [wanted, ...from]: unknown[]) =>
    read(holder, search, wanted, {
      from: from.length ? toInteger(from[0]) : Infinity,
      backwards: true,
      loosely: false,
    }),
  includes: (holder: Holder, [wanted, from]: unknown[]) =>
    read(holder, search, wanted, { from: toInteger(from), backwards: false, loosely: true }) >= 0,

  forEach(holder: Holder, [callback, self]: CallbackAndThis): void {
    const visit = bind(holder, callback, self);
    each(holder, (value, index) => void visit(value, index));
  },
  map(holder: Holder, [callback, self]: CallbackAndThis): unknown[] {
    const convert = bind(holder, callback, self);
    const build = (heap: Heap, array: number): unknown[] => {
      const length = lengthOf(heap, array);
      const result = isSparse(heap, array) ? ordinaryHoles(length) : new Array(length);
      walk(heap, array, (value, index) => void (result[index] = convert(value, index)), false);
      return result;
    };
    return locked(holder, build, 0, 0);
  },
  flatMap(holder: Holder, [callback, self]: CallbackAndThis): unknown[] {
    const convert = bind(holder, callback, self);
    const result: unknown[] = [];
    each(holder, (value, index) => {
      const part = convert(value, index);
      if (Array.isArray(part)) Array.prototype.forEach.call(part, (item) => result.push(item));
      else result.push(part);
    });
    return result;
  },
  filter(holder: Holder, [callback, self]: CallbackAndThis): unknown[] {
    const test = bind(holder, callback, self);
    const result: unknown[] = [];
    each(holder, (value, index) => void (test(value, index) && result.push(value)));
    return result;
  },
  some: (holder: Holder, [callback, self]: CallbackAndThis) => each(holder, bind(holder, callback, self)) >= 0,
  every(holder: Holder, [callback, self]: CallbackAndThis): boolean {
    const test = bind(holder, callback, self);
    return each(holder, (value, index) => !test(value, index)) < 0;
  },
  find: (holder: Holder, [callback, self]: CallbackAndThis) => find(holder, callback, self, false),
  findLast: (holder: Holder, [callback, self]: CallbackAndThis) => find(holder, callback, self, true),
  findIndex: (holder: Holder, [callback, self]: CallbackAndThis) =>
    each(holder, bind(holder, callback, self), false, true),
  findLastIndex: (holder: Holder, [callback, self]: CallbackAndThis) =>
    each(holder, bind(holder, callback, self), true, true),
  reduce: (holder: Holder, [callback, ...initial]: [Reducer, ...unknown[]]) => reduce(holder, callback, initial, false),
  reduceRight: (holder: Holder, [callback, ...initial]: [Reducer, ...unknown[]]) =>
    reduce(holder, callback, initial, true),
};
