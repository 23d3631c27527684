/**
 * An Error, which never changes. It is brief, as in format version 1, unless the header's flag is set.
 *
 *   brief:   header   count   name slot   message slot   stack slot   cause slot (a hole if there is none)
 *   full:    header   count   form   shape   slot, slot, ...
 *
 *   form:    bits 0-4 the built-in class | 5-31 how many of the keys, from the first, are not enumerable
 *
 * An encoded instance is a full block with a form of its own: see encoded.ts.
 */
import { allocate } from "../memory/allocator";
import { ERROR, FLAG } from "../memory/blocks";
import { perThread } from "../per-thread";
import type { Heap } from "../state/heap";
import { keyCountOf, shapeAt } from "./shapes";
import { HOLE } from "./slots";
import { stringAt } from "./strings";

const NAME = 2;
const MESSAGE = NAME + 2;
const STACK = MESSAGE + 2;
const CAUSE = STACK + 2;
export const BRIEF_KEYS = ["name", "message", "stack", "cause"];
export const BRIEF_SLOTS = 4;
export const BRIEF_WORDS = CAUSE + 2;

export const FORM = 2;
export const ERROR_SHAPE = 3;
export const PROPERTIES = 4;
export const CLASS_BITS = 5;
export const ENCODED_FORM = -1;

/** A class's index here is stored, so the list can only be added to. */
export const ERROR_CLASSES = [
  ...["Error", "EvalError", "RangeError", "ReferenceError", "SyntaxError", "TypeError", "URIError"],
  ...["AggregateError", "SuppressedError", "DOMException"],
];
const BRIEF_CLASSES = ERROR_CLASSES.slice(0, ERROR_CLASSES.indexOf("AggregateError"));

/** The built-in class that a brief error of this name reads back as. */
export function classOfBrief(name: string): string {
  return BRIEF_CLASSES.includes(name) ? name : "Error";
}

export function isFull(words: Int32Array, block: number): boolean {
  return (words[block] & FLAG) !== 0;
}

export function firstSlotOfError(words: Int32Array, block: number): number {
  return block + (isFull(words, block) ? PROPERTIES : NAME);
}

export function slotCountOfError(words: Int32Array, block: number): number {
  if (!isFull(words, block)) return BRIEF_SLOTS;
  return words[block + FORM] === ENCODED_FORM ? 1 : keyCountOf(words, words[block + ERROR_SHAPE]);
}

/** A full block that takes over a reference to `shape`. The caller fills its slots. */
export function newFullError(heap: Heap, form: number, shape: number, slotCount: number): number {
  const block = allocate(heap, ERROR, PROPERTIES + 2 * slotCount);
  const { words } = heap;
  words[block] |= FLAG;
  words[block + FORM] = form;
  words[block + ERROR_SHAPE] = shape;
  return block;
}

export function classNameOfError(words: Int32Array, block: number): string | undefined {
  return ERROR_CLASSES[words[block + FORM] & ((1 << CLASS_BITS) - 1)];
}

/** An error without the properties that may refer to other values, which `fillError` adds. */
export function readError(heap: Heap, block: number): Error {
  if (isFull(heap.words, block)) return newBareError(heap, block);
  const name = stringAt(heap, block + NAME);
  const type = Reflect.get(globalThis, classOfBrief(name)) as ErrorConstructor;
  const error = new type(stringAt(heap, block + MESSAGE) || undefined);
  if (error.name !== name) define(error, "name", name, false);
  error.stack = stringAt(heap, block + STACK) || undefined;
  return error;
}

function newBareError(heap: Heap, block: number): Error {
  const name = classNameOfError(heap.words, block) ?? "Error";
  const type = Reflect.get(globalThis, name) as (new (...parts: unknown[]) => Error) | undefined;
  const parts = name === "AggregateError" ? [[]] : name === "DOMException" ? partsOfException(heap, block) : [];
  const error = type === undefined ? new Error() : new type(...parts);
  if (type === undefined) define(error, "name", name, false);
  error.stack = undefined;
  return error;
}

/** A DOMException has its message and name, which are its first two keys, from its constructor. */
function partsOfException(heap: Heap, block: number): string[] {
  return [stringAt(heap, block + PROPERTIES), stringAt(heap, block + PROPERTIES + 2)];
}

/** The Errors that reads have made, which a snapshot may freeze. Any other Error is the program's own. */
export const errorsRead = perThread("errors read", () => new WeakSet<object>());

/** Adds the remaining properties to the result of `readError`. `at` turns a slot into a value. */
export function fillError(heap: Heap, block: number, error: Error, at: (slot: number) => unknown): void {
  const { words } = heap;
  errorsRead.add(error);
  if (!isFull(words, block)) {
    if (words[block + CAUSE + 1] !== HOLE) define(error, "cause", at(block + CAUSE), false);
    return;
  }
  const hiddenCount = words[block + FORM] >>> CLASS_BITS;
  const given = typeof DOMException === "function" && error instanceof DOMException ? 2 : 0;
  shapeAt(heap, words[block + ERROR_SHAPE]).keys.forEach((key, index) => {
    if (index >= given) define(error, key, at(block + PROPERTIES + 2 * index), index >= hiddenCount);
  });
}

function define(error: Error, key: string, value: unknown, enumerable: boolean): void {
  Object.defineProperty(error, key, { value, writable: true, enumerable, configurable: true });
}
