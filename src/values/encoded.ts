/**
 * An instance that is stored as the data that its class's `encode` gave. Like an Error, it never changes, may refer to
 * any value, and reads back as a new copy, so it has the same kind of block.
 *
 *   header (flag set)   count   -1   a shape with no keys that names the class   data slot
 */
import { ERROR, kindOf } from "../memory/blocks";
import type { Heap } from "../state/heap";
import { ENCODED_FORM, ERROR_SHAPE, FORM, isFull, newFullError, PROPERTIES } from "./errors";
import { retainShape } from "./shape-sharing";
import { shapeAt } from "./shapes";

export const DATA = PROPERTIES;

export function isEncoded(words: Int32Array, block: number): boolean {
  return kindOf(words[block]) === ERROR && isFull(words, block) && words[block + FORM] === ENCODED_FORM;
}

/** A block for an encoded instance, whose data slot the caller fills. */
export function newEncoded(heap: Heap, className: string): number {
  return newFullError(heap, ENCODED_FORM, retainShape(heap, [], className), 1);
}

export function classNameOfEncoded(heap: Heap, block: number): string {
  return shapeAt(heap, heap.words[block + ERROR_SHAPE]).className ?? "";
}
