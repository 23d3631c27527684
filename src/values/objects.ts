/**
 * An object never moves, since others refer to it. Its values are inline until they outgrow it.
 *
 *   word 0   word 1   word 2   word 3    word 4...
 *   header   count    serial   shape     slot, slot, ...
 *                              shape|1   storage -> [header, count, slot, slot, ...]
 *                              1         link -> table, and in word 5 a shape with no keys that names the class
 *
 * With a shape, the header's flag says that some slots are holes, left by deleting from a large shape or when there was
 * no room for a new one. With a table, it says that the object is an instance. Otherwise word 5 is junk.
 */
import { allocate, stamp } from "../memory/allocator";
import { FLAG, OBJECT, SERIAL, sizeIn, SLOTS } from "../memory/blocks";
import { setFlag, setPair, setWord } from "../memory/edit";
import { dropSlots, replaceSlot, retain } from "./counts";
import { prototypeNamed } from "../state/classes";
import type { Heap } from "../state/heap";
import { deleteNamed, findNamed, forEachEntry, namedKeys, setNamed } from "./named-properties";
import { optionally } from "../state/savepoints";
import { retainShape } from "./shape-sharing";
import {
  classNameOfShape,
  findInShape,
  hashOfKeyAt,
  inLanguageOrder,
  keyCountOf,
  KEYS,
  MOST_KEYS,
  namesClass,
  shapeAt,
} from "./shapes";
import { HOLE, isRef } from "./slots";
import { stringAt } from "./strings";
import { END, linkFresh, newTable, sizeOfTable, VALUE } from "./tables";

export const LAYOUT = 3;
export const INLINE = 4;
const TABLE_CLASS = INLINE + 1;
export const SPILLED = 1;
export const IN_TABLE = SPILLED;
/** Where the slots of a storage block begin. */
export const STORED = 2;

/** An object that is given more keys than this, one at a time, is being used as a dictionary. */
const MOST_ADDED_KEYS = 32;
/** A table with at most this many keys goes back to a shape, if its values fit inline. */
const FEW_KEYS = 16;
/** An object gives up a large shape when this many slots, evenly spread, are all holes. */
const SAMPLES = 16;

export function newObject(heap: Heap, layout: number, slotCount: number): number {
  const object = allocate(heap, OBJECT, INLINE + 2 * (slotCount || 1));
  const { words } = heap;
  stamp(words, object);
  words[object + LAYOUT] = layout;
  words[object + INLINE] = 0;
  return object;
}

/** An object that takes over a reference to `shape`. The caller fills its slots, from `slotsOf`. */
export function newShapedObject(heap: Heap, shape: number): number {
  const count = keyCountOf(heap.words, shape);
  if (count <= MOST_KEYS) return newObject(heap, shape, count);
  // Inline slots would be wasted for good once the object became a table.
  const object = newObject(heap, shape | SPILLED, 0);
  const storage = allocate(heap, SLOTS, STORED + 2 * count);
  heap.words[object + INLINE] = storage;
  return object;
}

/** An object whose table the caller links. */
export function newTableObject(heap: Heap, className: string | undefined): number {
  const classShape = retainShape(heap, [], className);
  const object = newObject(heap, IN_TABLE, 0);
  heap.words[object + TABLE_CLASS] = classShape;
  if (classShape !== 0) heap.words[object] |= FLAG;
  return object;
}

/** The shape that names an object's class, or 0 for a plain object. */
export function classShapeOf(words: Int32Array, object: number): number {
  const layout = words[object + LAYOUT];
  if (layout === IN_TABLE) return words[object] & FLAG ? words[object + TABLE_CLASS] : 0;
  return namesClass(words, layout & ~SPILLED) ? layout & ~SPILLED : 0;
}

/** The class name that an instance was stored with, which never changes. The class need not be registered. */
export function classNameOf(heap: Heap, object: number): string | undefined {
  return classNameOfShape(heap, classShapeOf(heap.words, object));
}

/** An object's prototype. Throws for an instance of a class that this thread has not registered. */
export function prototypeOfObject(heap: Heap, object: number): object {
  return prototypeNamed(classNameOf(heap, object));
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
  const index = findInShape(heap, layout & ~SPILLED, key);
  if (index < 0) return 0;
  const slot = slotsOf(words, object) + 2 * index;
  return words[slot + 1] === HOLE ? 0 : slot;
}

/** An object's keys. The array may be shared, and must not be changed. */
export function keysOfObject(heap: Heap, object: number): string[] {
  const layout = heap.words[object + LAYOUT];
  if (layout === IN_TABLE) return namedKeys(heap, object + INLINE);
  if ((heap.words[object] & FLAG) === 0) return shapeAt(heap, layout & ~SPILLED).ownKeys;
  const keys: string[] = [];
  forEachProperty(heap, object, (key) => keys.push(key));
  return inLanguageOrder(keys);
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
    const shape = layout & ~SPILLED;
    if (keyCountOf(heap.words, shape) < MOST_ADDED_KEYS && (heap.words[object] & FLAG) === 0) {
      return appendProperty(heap, object, key, low, high);
    }
    becomeTable(heap, object);
  }
  setNamed(heap, object + INLINE, key, low, high);
}

/** Moves the properties of an object that has a shape into a table, with room for some more. */
function becomeTable(heap: Heap, object: number): void {
  const layout = heap.words[object + LAYOUT];
  const shape = layout & ~SPILLED;
  const count = keyCountOf(heap.words, shape);
  const first = slotsOf(heap.words, object);
  let size = 0;
  for (let index = 0; index < count; index++) if (heap.words[first + 2 * index + 1] !== HOLE) size++;
  const table = size === 0 ? 0 : newTable(heap, size + 1 + (size >> 3));
  for (let index = 0; index < count; index++) {
    const key = shape + KEYS + 2 * index;
    const value = first + 2 * index;
    if (heap.words[value + 1] === HOLE) continue;
    if (isRef(heap.words[key + 1])) retain(heap, heap.words[key]);
    const { words } = heap;
    const entry = words[table + END];
    words[entry] = words[key];
    words[entry + 1] = words[key + 1];
    words[entry + VALUE] = words[value];
    words[entry + VALUE + 1] = words[value + 1];
    linkFresh(heap, table, hashOfKeyAt(heap, key), 0);
  }
  const classShape = retainShape(heap, [], classNameOfShape(heap, shape));
  heap.garbage.dropped.push(shape);
  if (layout & SPILLED) heap.garbage.dropped.push(heap.words[object + INLINE]);
  setPair(heap, object + INLINE, table, classShape);
  setWord(heap, object + LAYOUT, IN_TABLE);
  setFlag(heap, object, classShape !== 0);
}

function appendProperty(heap: Heap, object: number, key: string, low: number, high: number): void {
  const old = heap.words[object + LAYOUT];
  const { keys, className } = shapeAt(heap, old & ~SPILLED);
  const count = keys.length;
  let layout = retainShape(heap, [...keys, key], className) | (old & SPILLED);
  if (count === capacityOfObject(heap.words, object)) {
    const storage = allocate(heap, SLOTS, STORED + 2 * Math.max(4, 2 * count));
    const from = slotsOf(heap.words, object);
    heap.words.copyWithin(storage + STORED, from, from + 2 * count);
    if (old & SPILLED) heap.garbage.dropped.push(heap.words[object + INLINE]);
    setWord(heap, object + INLINE, storage);
    layout |= SPILLED;
  }
  if (old !== 0) heap.garbage.dropped.push(old & ~SPILLED);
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
  const count = keyCountOf(heap.words, heap.words[object + LAYOUT] & ~SPILLED);
  if (count <= MOST_KEYS) optionally(heap, reshape, object);
  else if (isMostlyHoles(heap.words, slotsOf(heap.words, object), count, slot)) tryToShrink(heap, object, slot);
}

/** Holes are counted nowhere, so this takes SAMPLES slots, starting from the hole just made. */
function isMostlyHoles(words: Int32Array, first: number, count: number, hole: number): boolean {
  const stride = Math.floor(count / (SAMPLES + 1));
  for (let sample = 1; sample <= SAMPLES; sample++) {
    if (words[first + 2 * ((((hole - first) >> 1) + sample * stride) % count) + 1] !== HOLE) return false;
  }
  return true;
}

/**
 * Each try goes through every slot. After a try that found no room, few more are made, so that deleting stays cheap.
 */
function tryToShrink(heap: Heap, object: number, hole: number): void {
  const { words, shapes } = heap;
  const count = keyCountOf(words, words[object + LAYOUT] & ~SPILLED);
  if (shapes.unshrunk === words[object + SERIAL] && (hole >> 1) % (count >> 6) !== 0) return;
  optionally(heap, becomeTable, object);
  if (heap.words[object + LAYOUT] !== IN_TABLE) shapes.unshrunk = heap.words[object + SERIAL];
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
  const shape = layout === IN_TABLE ? classShapeOf(words, object) : layout & ~SPILLED;
  if (shape !== 0) heap.garbage.dropped.push(shape);
  if (layout & SPILLED && words[object + INLINE] !== 0) heap.garbage.dropped.push(words[object + INLINE]);
  if (words[object] & FLAG) setFlag(heap, object, false);
  return [keys, slots];
}

function reshape(heap: Heap, object: number): void {
  const className = classNameOf(heap, object);
  const [keys, slots] = dismantle(heap, object);
  const spills = keys.length > inlineCapacity(heap.words, object);
  setWord(heap, object + LAYOUT, retainShape(heap, keys, className) | (spills ? SPILLED : 0));
  if (spills) setWord(heap, object + INLINE, allocate(heap, SLOTS, STORED + slots.length + 2));
  const first = slotsOf(heap.words, object);
  slots.forEach((word, index) => setWord(heap, first + index, word));
}
