/**
 * A shape is a list of keys that objects share. A plain object with no keys has none, and 0 in its place.
 *
 *   header   count   serial   length word   key slots...   class name slot   index...
 *
 *   length word:   bits 0-15 the length's low bits | 16-21 the index in RECENT_SHAPES | 22-31 its high bits
 *
 * The name is there if the header's flag is set. Only a large shape has the index, so that a thread can find one key
 * without reading the rest. It is probed linearly from the key's hash, and each of its words is 0 or
 *
 *   bits 0-25 the key's position + 1 | 26-31 those bits of the key's hash
 */
import { allocate, stamp } from "../memory/allocator";
import { FLAG, SERIAL, SHAPE } from "../memory/blocks";
import { RECENT_SHAPE_COUNT, RECENT_SHAPES } from "../memory/header";
import { confirm, type Heap } from "../state/heap";
import { bytesOfText, NO_SHAPE, type Shape, spendOnShape } from "../state/shape-cache";
import { allowsFormat2 } from "../sync/format-version";
import { indexIn } from "./named-properties";
import { isShort } from "./slots";
import { readString, stringAt } from "./strings";
import { hashOf, hashSlot, hashText, slotHasKey, stageKey } from "./table-keys";

const KEY_COUNT = 3;
export const KEYS = 4;
/** A shape with more keys than this is large. Format version 1 has no such shapes. */
export const MOST_KEYS = 128;
const POSITION = (1 << 26) - 1;
/** The keys of a shape that would take more of the thread's memory than this are read afresh for each use. */
const MOST_KEPT_BYTES = 1 << 20;

const EMPTY_SHAPE: Shape = { ...NO_SHAPE, address: 0 };

export function keyCountOf(words: Int32Array, shape: number): number {
  if (shape === 0) return 0;
  const word = words[shape + KEY_COUNT];
  return (word & 0xffff) | ((word >>> 22) << 16);
}

export function cacheIndexOfShape(words: Int32Array, shape: number): number {
  return RECENT_SHAPES + ((words[shape + KEY_COUNT] >>> 16) & (RECENT_SHAPE_COUNT - 1));
}

export function namesClass(words: Int32Array, shape: number): boolean {
  return shape !== 0 && (words[shape] & FLAG) !== 0;
}

/** The slots of a shape's keys and of its class name. */
export function slotCountOfShape(words: Int32Array, shape: number): number {
  return keyCountOf(words, shape) + (namesClass(words, shape) ? 1 : 0);
}

export function classNameOfShape(heap: Heap, shape: number): string | undefined {
  if (!namesClass(heap.words, shape)) return undefined;
  const count = keyCountOf(heap.words, shape);
  return count > MOST_KEYS ? stringAt(heap, shape + KEYS + 2 * count) : shapeAt(heap, shape).className;
}

export function indexWords(keyCount: number): number {
  return keyCount > MOST_KEYS ? keyCount + (keyCount >> 1) : 0;
}

export function indexOfShape(words: Int32Array, shape: number): number {
  return shape + KEYS + 2 * slotCountOfShape(words, shape);
}

export function wordsOfShape(words: Int32Array, shape: number): number {
  return indexOfShape(words, shape) - shape + indexWords(keyCountOf(words, shape));
}

/** Whether an object with so many keys can have a shape in this heap. Otherwise it is a table. */
export function fitsShape(heap: Heap, keyCount: number): boolean {
  return keyCount <= MOST_KEYS || (keyCount <= POSITION && allowsFormat2(heap));
}

/**
 * A new shape. The caller fills the key slots and the name, and then passes each key of a large shape to `addToIndex`.
 */
export function newShape(heap: Heap, keyCount: number, hasClass: boolean, cacheIndex: number): number {
  const shape = allocate(heap, SHAPE, KEYS + 2 * (keyCount + (hasClass ? 1 : 0)) + indexWords(keyCount));
  const { words } = heap;
  stamp(words, shape);
  if (hasClass) words[shape] |= FLAG;
  words[shape + KEY_COUNT] = (keyCount & 0xffff) | (cacheIndex << 16) | ((keyCount >>> 16) << 22);
  if (keyCount > MOST_KEYS) words.fill(0, indexOfShape(words, shape), shape + wordsOfShape(words, shape));
  return shape;
}

/** The hash that a table or an index has for the string in a slot. */
export function hashOfKeyAt(heap: Heap, slot: number): number {
  const low = heap.words[slot];
  const high = heap.words[slot + 1];
  return isShort(high) ? hashSlot(heap, low, high) : hashText(heap, readString(heap, low));
}

/** Adds a key to the index of a new shape, whose keys all differ. Nothing is journaled. */
export function addToIndex(words: Int32Array, shape: number, position: number, hash: number): void {
  const index = indexOfShape(words, shape);
  const size = indexWords(keyCountOf(words, shape));
  let at = (hash & 0x7fffffff) % size;
  while (words[index + at] !== 0) at = at + 1 === size ? 0 : at + 1;
  words[index + at] = (hash & ~POSITION) | (position + 1);
}

function searchIndex(heap: Heap, shape: number, key: string): number {
  stageKey(heap, key);
  const { words, low, high } = heap;
  const hash = hashOf(heap, key, low, high);
  const index = indexOfShape(words, shape);
  const size = indexWords(keyCountOf(words, shape));
  for (let at = (hash & 0x7fffffff) % size, probes = 1; probes <= size; at = at + 1 === size ? 0 : at + 1, probes++) {
    const entry = words[index + at];
    if (!entry) break;
    const position = (entry & POSITION) - 1;
    if (((entry ^ hash) & ~POSITION) === 0 && slotHasKey(heap, shape + KEYS + 2 * position, key, low, high)) {
      return position;
    }
    if (probes % 64 === 0) confirm(heap);
  }
  return -1;
}

/** The position of a key in a shape, or -1. */
export function findInShape(heap: Heap, address: number, key: string): number {
  if (address === 0) return -1;
  if (keyCountOf(heap.words, address) > MOST_KEYS) return searchIndex(heap, address, key);
  const shape = shapeAt(heap, address);
  if (shape.indexes.size === 0 && shape.keys.length > 0) {
    const indexes = new Map<string, number>();
    shape.keys.forEach((own, index) => indexes.set(own, index));
    shape.indexes = indexes;
    spendOnShape(heap.shapes, 200 + 56 * indexes.size);
  }
  return shape.indexes.get(key) ?? -1;
}

/** The keys of a shape. Unless the shape is cached, this reads them all: to look one key up, use `findInShape`. */
export function shapeAt(heap: Heap, address: number): Shape {
  if (address === 0) return EMPTY_SHAPE;
  const known = heap.shapes.byAddress.get(address);
  return known !== undefined && known.serial === heap.words[address + SERIAL] ? known : readShape(heap, address, known);
}

/** A shape for a wrapper to remember, or NO_SHAPE if it is too large to be worth reading. */
export function smallShapeAt(heap: Heap, address: number): Shape {
  return address === 0 || keyCountOf(heap.words, address) > MOST_KEYS ? NO_SHAPE : shapeAt(heap, address);
}

/**
 * `freed` is the shape that was last read at this address. A loop that stores a value and lets it go puts the same keys
 * there again and again, and the new shape then inherits the interned keys and the hints.
 */
function readShape(heap: Heap, address: number, freed: Shape | undefined): Shape {
  const serial = heap.words[address + SERIAL];
  const count = keyCountOf(heap.words, address);
  const hasClass = namesClass(heap.words, address);
  confirm(heap);
  const keys = new Array<string>(count);
  let bytes = 240;
  for (let index = 0; index < count; index++) {
    bytes += 16 + bytesOfText((keys[index] = stringAt(heap, address + KEYS + 2 * index)));
  }
  const className = hasClass ? stringAt(heap, address + KEYS + 2 * count) : undefined;
  confirm(heap);
  const twin = freed !== undefined && isShapeOf(freed, keys, className) ? freed : undefined;
  if (twin === undefined && count <= MOST_KEYS) intern(keys);
  const { indexes, copies, builder, plan } = twin ?? NO_SHAPE;
  const shape: Shape = {
    address,
    serial,
    keys: twin?.keys ?? keys,
    indexes,
    ownKeys: twin?.ownKeys ?? inLanguageOrder(keys),
    className,
    lastIndex: 0,
    copies,
    builder,
    plan,
  };
  if (className !== undefined) bytes += bytesOfText(className);
  if (bytes <= MOST_KEPT_BYTES) {
    if (twin === undefined) spendOnShape(heap.shapes, bytes);
    heap.shapes.byAddress.set(address, shape);
  }
  return shape;
}

function isShapeOf({ keys: own, className: ownName }: Shape, keys: string[], className: string | undefined): boolean {
  return ownName === className && own.length === keys.length && own.every((key, index) => key === keys[index]);
}

/**
 * The engine interns a string that has been an object's key. It then compares by pointer with the key that a trap gets.
 */
function intern(keys: string[]): void {
  const model: Record<string, number> = Object.create(null);
  for (let index = 0; index < keys.length; index++) model[keys[index]] = index;
  for (const key of Object.keys(model)) keys[model[key]] = key;
}

/** The keys with integers first, and rising. Gives `keys` itself if that is their order already. */
export function inLanguageOrder(keys: string[]): string[] {
  let last = -1;
  const isInOrder = keys.every((key) => {
    const index = indexIn(key);
    const isNext = index < 0 || index > last;
    last = index < 0 ? Infinity : index;
    return isNext;
  });
  if (isInOrder) return keys;
  const integers = Uint32Array.from(keys.map(indexIn).filter((index) => index >= 0)).sort();
  return Array.from(integers, String).concat(keys.filter((key) => indexIn(key) < 0));
}
