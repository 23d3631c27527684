/**
 * A shape is a list of keys that objects share. An object with no keys has none, and 0 in its place.
 *
 *   header   count   serial   length | recent seat << 16   key slots...
 */
import { allocate, stamp } from "../memory/allocator";
import { isStill, SERIAL, SHAPE } from "../memory/blocks";
import { RECENT_SHAPE_COUNT, RECENT_SHAPES } from "../memory/header";
import { retain } from "./counts";
import { confirm, type Heap } from "../state/heap";
import { KeyList, NO_SHAPE, type Shape } from "../state/shape-cache";
import { hashText } from "./table-keys";
import { stageString, stringAt } from "./strings";

const KEY_COUNT = 3;
export const KEYS = 4;
export const MOST_KEYS = 128;

/** The caches start again at these sizes, so that a stream of new keys does not fill the thread's memory. */
const MOST_SHAPES = 20_000;
const MOST_KEY_LISTS = 200_000;

const EMPTY_SHAPE: Shape = { ...NO_SHAPE, address: 0 };

export function keyCountOf(words: Int32Array, shape: number): number {
  return shape === 0 ? 0 : words[shape + KEY_COUNT] & 0xffff;
}

export function recentSeatOfShape(words: Int32Array, shape: number): number {
  return RECENT_SHAPES + ((words[shape + KEY_COUNT] >>> 16) & (RECENT_SHAPE_COUNT - 1));
}

export function shapeAt(heap: Heap, address: number): Shape {
  if (address === 0) return EMPTY_SHAPE;
  const known = heap.shapes.byAddress.get(address);
  return known !== undefined && known.serial === heap.words[address + SERIAL] ? known : readShape(heap, address);
}

function readShape(heap: Heap, address: number): Shape {
  const serial = heap.words[address + SERIAL];
  const count = keyCountOf(heap.words, address);
  confirm(heap);
  // Keys that have been an object's are interned, so they compare by pointer with those that a trap is given.
  const model: Record<string, number> = Object.create(null);
  for (let index = 0; index < count; index++) model[stringAt(heap, address + KEYS + 2 * index)] = index;
  confirm(heap);
  const ownKeys = Object.keys(model);
  const keys = ownKeys.slice();
  const indexes = new Map<string, number>();
  for (const key of ownKeys) indexes.set((keys[model[key]] = key), model[key]);
  const shape: Shape = { address, serial, keys, indexes, ownKeys, lastIndex: 0, copies: 0, builder: undefined };
  if (heap.shapes.byAddress.size >= MOST_SHAPES) heap.shapes.byAddress.clear();
  heap.shapes.byAddress.set(address, shape);
  return shape;
}

function extend(heap: Heap, list: KeyList, key: string): KeyList {
  let child = list.children?.get(key);
  if (child === undefined) {
    child = new KeyList();
    heap.shapes.keyListCount++;
    if (list.lastChild !== undefined) (list.children ??= new Map([[list.lastKey!, list.lastChild]])).set(key, child);
  }
  list.lastKey = key;
  return (list.lastChild = child);
}

/** The shape with `keys`, with one more reference. */
export function retainShape(heap: Heap, keys: readonly string[]): number {
  if (keys.length === 0) return 0;
  if (heap.shapes.keyListCount > MOST_KEY_LISTS) {
    heap.shapes.keyLists = new KeyList();
    heap.shapes.keyListCount = 0;
  }
  let list = heap.shapes.keyLists;
  for (let index = 0; index < keys.length; index++) {
    list = list.lastKey === keys[index] ? list.lastChild! : extend(heap, list, keys[index]);
  }
  if (isStill(heap.words, list.address, SHAPE, list.serial)) {
    retain(heap, list.address);
  } else {
    list.address = findOrStore(heap, keys);
    list.serial = heap.words[list.address + SERIAL];
  }
  return list.address;
}

function findOrStore(heap: Heap, keys: readonly string[]): number {
  const seat = keys.reduce((sum, key) => Math.imul(sum, 31) + hashText(heap, key), 0) & (RECENT_SHAPE_COUNT - 1);
  const recent = heap.words[RECENT_SHAPES + seat];
  const isSame = (key: string, index: number): boolean => stringAt(heap, recent + KEYS + 2 * index) === key;
  if (keyCountOf(heap.words, recent) === keys.length && keys.every(isSame)) {
    retain(heap, recent);
    return recent;
  }
  const shape = allocate(heap, SHAPE, KEYS + 2 * keys.length);
  stamp(heap.words, shape);
  heap.words[shape + KEY_COUNT] = keys.length | (seat << 16);
  keys.forEach((key, index) => {
    stageString(heap, key);
    heap.words[shape + KEYS + 2 * index] = heap.low;
    heap.words[shape + KEYS + 2 * index + 1] = heap.high;
  });
  return (heap.control[RECENT_SHAPES + seat] = shape);
}
