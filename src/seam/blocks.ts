/**
 * Blocks for a structure of one's own. Each is of a kind that the heap knows, so the collector and `verify` need to
 * know nothing of the structure. Every change here is journaled, and is made inside a step.
 */
import { allocate, stamp, tryAllocate } from "../memory/allocator";
import { ARRAY, MAP, VIEW } from "../memory/blocks";
import { setWord } from "../memory/edit";
import type { Heap } from "../state/heap";
import { ELEMENTS, elementSlot, LENGTH, NAMED, setElement, STORAGE } from "../values/arrays";
import { binaryWords, BYTE_LENGTH, BYTES, VIEW_TYPE, VIEW_TYPES } from "../values/binary";
import { REF } from "../values/slots";

export { setFloat, setPair, setWord } from "../memory/edit";
export { STORAGE } from "../values/arrays";
export { BYTES } from "../values/binary";
export { replaceSlot } from "../values/counts";
export { UNDEFINED } from "../values/slots";

/** The high word of a slot that refers to an array. */
export const ARRAY_REF = REF + ARRAY;
/** The same for a typed array. */
export const VIEW_REF = REF + VIEW;

const KINDS = { array: ARRAY, map: MAP, view: VIEW };

/** The slot of an element of the root, which is an array. */
export function rootSlot({ words, root }: Heap, index: number): number {
  return elementSlot(words, root, index);
}

/** The block at an index of the root, or 0 if it is not of that kind. */
export function rootPart(heap: Heap, index: number, kind: keyof typeof KINDS): number {
  const slot = rootSlot(heap, index);
  return heap.words[slot + 1] === REF + KINDS[kind] ? heap.words[slot] : 0;
}

/** The first slot of an array, and its length. */
export function elementsOf({ words }: Heap, array: number): [first: number, count: number] {
  return [words[array + ELEMENTS], words[array + LENGTH]];
}

export function byteLengthOf({ floats }: Heap, view: number): number {
  return floats[(view + BYTE_LENGTH) >> 1];
}

/** An array of `size` words, whose slots start at STORAGE and are the caller's to fill. 0 if it may fail, and does. */
export function newSlots(heap: Heap, size: number, mayFail: boolean): number {
  const array = mayFail ? tryAllocate(heap, ARRAY, size) : allocate(heap, ARRAY, size);
  if (array === 0) return 0;
  const { words } = heap;
  stamp(words, array);
  words[array + LENGTH] = (size - STORAGE) >> 1;
  words[array + ELEMENTS] = array + STORAGE;
  words[array + NAMED] = 0;
  return array;
}

/** Empties an array whose references have been moved elsewhere, so that they are not freed with it. */
export function disownSlots(heap: Heap, array: number): void {
  setWord(heap, array + LENGTH, 0);
}

/** Adds a Float64Array to the end of an array, and returns the address of its first number. It is not zeroed. */
export function appendFloats(heap: Heap, array: number, count: number): number {
  const block = allocate(heap, VIEW, binaryWords(8 * count));
  const { words, floats } = heap;
  stamp(words, block);
  words[block + VIEW_TYPE] = VIEW_TYPES.indexOf("Float64Array");
  floats[(block + BYTE_LENGTH) >> 1] = 8 * count;
  setElement(heap, array, words[array + LENGTH], block, VIEW_REF);
  return block + BYTES;
}
