/** Finds the shape that a list of keys already has in a heap, or stores a new one. */
import { isStill, SERIAL, SHAPE } from "../memory/blocks";
import { RECENT_SHAPE_COUNT, RECENT_SHAPES } from "../memory/header";
import type { Heap } from "../state/heap";
import { bytesOfText, KeyList, spendOnKeyList } from "../state/shape-cache";
import { retain } from "./counts";
import { addToIndex, classNameOfShape, keyCountOf, KEYS, MOST_KEYS, newShape } from "./shapes";
import { stageString } from "./strings";
import { hashOf, hashText, holdsKey, stageKey } from "./table-keys";

const NODE_BYTES = 64;
const MAP_BYTES = 200;
const MAP_ENTRY_BYTES = 56;

function extend(heap: Heap, list: KeyList, key: string): KeyList {
  let child = list.children?.get(key);
  if (child === undefined) {
    child = new KeyList();
    const forBranch = list.lastChild === undefined ? 0 : list.children === undefined ? MAP_BYTES : MAP_ENTRY_BYTES;
    spendOnKeyList(heap.shapes, NODE_BYTES + forBranch + bytesOfText(key));
    if (list.lastChild !== undefined) (list.children ??= new Map([[list.lastKey!, list.lastChild]])).set(key, child);
  }
  list.lastKey = key;
  return (list.lastChild = child);
}

function otherKeyList({ shapes }: Heap, name: string | number): KeyList {
  let list = shapes.otherKeyLists.get(name);
  if (list === undefined) {
    spendOnKeyList(shapes, NODE_BYTES + MAP_ENTRY_BYTES);
    shapes.otherKeyLists.set(name, (list = new KeyList()));
  }
  return list;
}

/** The shape with `keys`, with one more reference. Their number must pass `fitsShape`, and a name needs format 2. */
export function retainShape(heap: Heap, keys: readonly string[], className?: string): number {
  if (keys.length > MOST_KEYS) return retainLarge(heap, keys, className);
  if (keys.length === 0 && className === undefined) return 0;
  let list = className === undefined ? heap.shapes.keyLists : otherKeyList(heap, className);
  for (let index = 0; index < keys.length; index++) {
    list = list.lastKey === keys[index] ? list.lastChild! : extend(heap, list, keys[index]);
  }
  if (isStill(heap.words, list.address, SHAPE, list.serial)) {
    retain(heap, list.address);
    return list.address;
  }
  const hash = keys.reduce((sum, key) => mix(sum, hashText(heap, key)), hashOfName(heap, className));
  return note(heap, list, retainRecent(heap, keys, className, hash) || store(heap, keys, className, hash));
}

/** A node for each key would cost the thread more than the shape costs the heap, so the list goes by its hash. */
function retainLarge(heap: Heap, keys: readonly string[], className: string | undefined): number {
  const hashes = new Int32Array(keys.length);
  let hash = hashOfName(heap, className);
  for (let index = 0; index < keys.length; index++) {
    stageKey(heap, keys[index]);
    hash = mix(hash, (hashes[index] = hashOf(heap, keys[index], heap.low, heap.high)));
  }
  const list = otherKeyList(heap, hash);
  const known = isStill(heap.words, list.address, SHAPE, list.serial) ? list.address : 0;
  let shape = retainIfSame(heap, known, keys, className) || retainRecent(heap, keys, className, hash);
  if (shape === 0) {
    shape = store(heap, keys, className, hash);
    for (let index = 0; index < keys.length; index++) addToIndex(heap.words, shape, index, hashes[index]);
  }
  return note(heap, list, shape);
}

function hashOfName(heap: Heap, className: string | undefined): number {
  return className === undefined ? 0 : hashText(heap, className);
}

function mix(sum: number, hash: number): number {
  return (Math.imul(sum, 31) + hash) | 0;
}

function note(heap: Heap, list: KeyList, shape: number): number {
  list.serial = heap.words[shape + SERIAL];
  return (list.address = shape);
}

function retainRecent(heap: Heap, keys: readonly string[], className: string | undefined, hash: number): number {
  return retainIfSame(heap, heap.words[RECENT_SHAPES + (hash & (RECENT_SHAPE_COUNT - 1))], keys, className);
}

function retainIfSame(heap: Heap, shape: number, keys: readonly string[], className: string | undefined): number {
  if (shape === 0 || keyCountOf(heap.words, shape) !== keys.length) return 0;
  for (let index = 0; index < keys.length; index++) {
    stageKey(heap, keys[index]);
    if (!holdsKey(heap, shape + KEYS + 2 * index, keys[index], heap.low, heap.high)) return 0;
  }
  if (classNameOfShape(heap, shape) !== className) return 0;
  retain(heap, shape);
  return shape;
}

function store(heap: Heap, keys: readonly string[], className: string | undefined, hash: number): number {
  const seat = hash & (RECENT_SHAPE_COUNT - 1);
  const shape = newShape(heap, keys.length, className !== undefined, seat);
  const put = (text: string, index: number): void => {
    stageString(heap, text);
    heap.words[shape + KEYS + 2 * index] = heap.low;
    heap.words[shape + KEYS + 2 * index + 1] = heap.high;
  };
  keys.forEach(put);
  if (className !== undefined) put(className, keys.length);
  return (heap.control[RECENT_SHAPES + seat] = shape);
}
