/**
 * Values with a fixed set of parts.
 *
 *   date:     header   count   serial   0   time (a double)
 *   regexp:   header   count   source slot   flags slot
 *   error:    header   count   name slot   message slot   stack slot   cause slot (a hole if there is none)
 */
import { allocate, stamp } from "../memory/allocator";
import { DATE } from "../memory/blocks";
import type { Heap } from "../state/heap";
import { stringAt } from "./strings";

export const TIME = 4;
export const DATE_WORDS = TIME + 2;

export const PARTS = 2;
export const REGEXP_PARTS = 2;
export const ERROR_PARTS = 4;
export const CAUSE = PARTS + 6;

const ERROR_CLASSES = new Map<string, ErrorConstructor>(
  [EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError].map((type) => [type.name, type]),
);

export function storeDate(heap: Heap, time: number): number {
  const block = allocate(heap, DATE, DATE_WORDS);
  stamp(heap.words, block);
  heap.words[block + TIME - 1] = 0;
  heap.floats[(block + TIME) >> 1] = time;
  return block;
}

export function timeOf(heap: Heap, date: number): number {
  return heap.floats[(date + TIME) >> 1];
}

export function readRegExp(heap: Heap, block: number): RegExp {
  return new RegExp(stringAt(heap, block + PARTS), stringAt(heap, block + PARTS + 2));
}

/** An error without its cause, which the caller adds. */
export function readError(heap: Heap, block: number): Error {
  const name = stringAt(heap, block + PARTS);
  const message = stringAt(heap, block + PARTS + 2);
  const error = new (ERROR_CLASSES.get(name) ?? Error)(message || undefined);
  if (error.name !== name) addHidden(error, "name", name);
  error.stack = stringAt(heap, block + PARTS + 4) || undefined;
  return error;
}

export function addHidden(error: Error, key: string, value: unknown): void {
  Object.defineProperty(error, key, { value, writable: true, configurable: true });
}
