/**
 * An object never moves, since others refer to it. Its values are inline until they outgrow it.
 *
 *   word 0   word 1   word 2   word 3    word 4...
 *   header   count    serial   shape     slot, slot, ...
 *                              shape|1   storage -> [header, count, slot, slot, ...]
 *                              1         link -> table
 *
 * The header's flag says that some slots are holes, left by deleting when there was no room for a new shape.
 */
import { allocate, stamp } from "../memory/allocator";
import { FLAG, OBJECT, sizeIn, SLOTS } from "../memory/blocks";
import { setFlag, setPair, setWord } from "../memory/edit";
import { dropSlots, replaceSlot } from "./counts";
import type { Heap } from "../state/heap";
import { deleteNamed, findNamed, forEachEntry, namedKeys, setNamed } from "./named-properties";
import { optionally } from "../state/savepoints";
import { retainShape, shapeAt } from "./shapes";
import { HOLE } from "./slots";
import { stringAt } from "./strings";
import { sizeOfTable, VALUE } from "./tables";

export const LAYOUT = 3;
export const INLINE = 4;
export const SPILLED = 1;
export const IN_TABLE = SPILLED;
/** Where the slots of a storage block begin. */
export const STORED = 2;

/** An object that is given more keys than this, one at a time, is being used as a dictionary. */
const MOST_ADDED_KEYS = 32;
/** A table with no more than this goes back to a shape, if its values fit inline. */
const FEW_KEYS = 16;

export function newObject(heap: Heap, layout: number, slotCount: number): number {
  const object = allocate(heap, OBJECT, INLINE + 2 * (slotCount || 1));
  const { words } = heap;
  stamp(words, object);
  words[object + LAYOUT] = layout;
  words[object + INLINE] = 0;
  return object;
}

/** The first slot of an object that has a shape. */
export function slotsOf(words: Int32Array, object: number): number {
  return words[object + LAYOUT] & SPILLED ? words[object + INLINE] + STORED : object + INLINE;
}

function inlineCapacity(words: Int32Array, object: number): number {
  return (sizeIn(words[object]) - INLINE) >> 1;
}

export function capacityOfObject(words: Int32Array, object: number): number {
  if ((words[object + LAYOUT] & SPILLED) === 0) return inlineCapacity(words, object);
  return (sizeIn(words[words[object + INLINE]]) - STORED) >> 1;
}

/** The slot of a property, or 0. */
export function findProperty(heap: Heap, object: number, key: string): number {
  const { words } = heap;
  const layout = words[object + LAYOUT];
  if (layout === IN_TABLE) return findNamed(heap, object + INLINE, key);
  const index = shapeAt(heap, layout & ~SPILLED).indexes.get(key);
  if (index === undefined) return 0;
  const slot = slotsOf(words, object) + 2 * index;
  return words[slot + 1] === HOLE ? 0 : slot;
}

/** The result may be shared, and must not be changed. */
export function keysOfObject(heap: Heap, object: number): string[] {
  const layout = heap.words[object + LAYOUT];
  if (layout === IN_TABLE) return namedKeys(heap, object + INLINE);
  const { ownKeys } = shapeAt(heap, layout & ~SPILLED);
  return heap.words[object] & FLAG ? ownKeys.filter((key) => findProperty(heap, object, key) !== 0) : ownKeys;
}

/** Visits the properties in the order of their storage. */
export function forEachProperty(heap: Heap, object: number, visit: (key: string, slot: number) => void): void {
  const { words } = heap;
  const layout = words[object + LAYOUT];
  if (layout === IN_TABLE) {
    return forEachEntry(heap, words[object + INLINE], (entry) => visit(stringAt(heap, entry), entry + VALUE));
  }
  const { keys } = shapeAt(heap, layout & ~SPILLED);
  for (let index = 0, slot = slotsOf(words, object); index < keys.length; index++, slot += 2) {
    if (words[slot + 1] !== HOLE) visit(keys[index], slot);
  }
}

/** Stores a staged value. */
export function setProperty(heap: Heap, object: number, key: string, low: number, high: number): void {
  const layout = heap.words[object + LAYOUT];
  if (layout !== IN_TABLE) {
    const slot = findProperty(heap, object, key);
    if (slot !== 0) return replaceSlot(heap, slot, low, high);
    const { keys } = shapeAt(heap, layout & ~SPILLED);
    if (keys.length < MOST_ADDED_KEYS && (heap.words[object] & FLAG) === 0) {
      return appendProperty(heap, object, [...keys, key], low, high);
    }
    const [names, slots] = dismantle(heap, object);
    setPair(heap, object + INLINE, 0, 0);
    setWord(heap, object + LAYOUT, IN_TABLE);
    names.forEach((name, index) => setNamed(heap, object + INLINE, name, slots[2 * index], slots[2 * index + 1]));
  }
  setNamed(heap, object + INLINE, key, low, high);
}

function appendProperty(heap: Heap, object: number, keys: string[], low: number, high: number): void {
  const count = keys.length - 1;
  const old = heap.words[object + LAYOUT];
  let layout = retainShape(heap, keys) | (old & SPILLED);
  if (count === capacityOfObject(heap.words, object)) {
    const storage = allocate(heap, SLOTS, STORED + 2 * Math.max(4, 2 * count));
    const from = slotsOf(heap.words, object);
    heap.words.copyWithin(storage + STORED, from, from + 2 * count);
    if (old & SPILLED) heap.garbage.dropped.push(heap.words[object + INLINE]);
    setWord(heap, object + INLINE, storage);
    layout |= SPILLED;
  }
  if (count > 0) heap.garbage.dropped.push(old & ~SPILLED);
  setWord(heap, object + LAYOUT, layout);
  setPair(heap, slotsOf(heap.words, object) + 2 * count, low, high);
}

export function deleteProperty(heap: Heap, object: number, key: string): void {
  if (heap.words[object + LAYOUT] === IN_TABLE) {
    deleteNamed(heap, object + INLINE, key);
    const size = sizeOfTable(heap.words, heap.words[object + INLINE]);
    if (size <= Math.min(FEW_KEYS, inlineCapacity(heap.words, object))) optionally(heap, reshape, object);
    return;
  }
  const slot = findProperty(heap, object, key);
  if (slot === 0) return;
  replaceSlot(heap, slot, 0, HOLE);
  setFlag(heap, object, true);
  optionally(heap, reshape, object);
}

/** Lets go of an object's shape, storage or table, and returns its keys and the words of its values. */
function dismantle(heap: Heap, object: number): [keys: string[], slots: number[]] {
  const { words } = heap;
  const keys: string[] = [];
  const slots: number[] = [];
  const layout = words[object + LAYOUT];
  forEachProperty(heap, object, (key, slot) => {
    keys.push(key);
    slots.push(words[slot], words[slot + 1]);
    if (layout === IN_TABLE) dropSlots(heap, slot - VALUE, 1);
  });
  if (layout > SPILLED) heap.garbage.dropped.push(layout & ~SPILLED);
  if (layout & SPILLED && words[object + INLINE] !== 0) heap.garbage.dropped.push(words[object + INLINE]);
  if (words[object] & FLAG) setFlag(heap, object, false);
  return [keys, slots];
}

function reshape(heap: Heap, object: number): void {
  const [keys, slots] = dismantle(heap, object);
  const spills = keys.length > inlineCapacity(heap.words, object);
  setWord(heap, object + LAYOUT, retainShape(heap, keys) | (spills ? SPILLED : 0));
  if (spills) setWord(heap, object + INLINE, allocate(heap, SLOTS, STORED + slots.length + 2));
  const first = slotsOf(heap.words, object);
  slots.forEach((word, index) => setWord(heap, first + index, word));
}
