/** Finds the shape that a list of keys already has in a heap, or stores a new one. */
import { isStill, SERIAL, SHAPE } from "../memory/blocks";
import { RECENT_SHAPE_COUNT, RECENT_SHAPES } from "../memory/header";
import type { Heap } from "../state/heap";
import { bytesOfText, KeyList, spendOnKeyList } from "../state/shape-cache";
import { retain } from "./counts";
import { addToIndex, classNameOfShape, keyCountOf, KEYS, MOST_KEYS, newShape } from "./shapes";
import { stageString } from "./strings";
import { hashOf, hashText, slotHasKey, stageKey } from "./table-keys";

const MOST_KEYS_IN_TREE = 512;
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

function nodeInTree(heap: Heap, keys: readonly string[], className: string | undefined): KeyList {
  let list = className === undefined ? heap.shapes.keyLists : otherKeyList(heap, className);
  for (let index = 0; index < keys.length; index++) {
    list = list.lastKey === keys[index] ? list.lastChild! : extend(heap, list, keys[index]);
  }
  return list;
}

/** The shape with `keys`, with one more reference. Their number must pass `fitsShape`, and a name needs format 2. */
export function retainShape(heap: Heap, keys: readonly string[], className?: string): number {
  if (keys.length === 0 && className === undefined) return 0;
  const list = keys.length <= MOST_KEYS_IN_TREE ? nodeInTree(heap, keys, className) : undefined;
  if (list !== undefined && isStill(heap.words, list.address, SHAPE, list.serial)) {
    retain(heap, list.address);
    return list.address;
  }
  const search = new KeyListSearch(heap, keys, className, list);
  return search.retainKnown() || search.store();
}

/** The steps of `retainShape`, for a caller that may decide against a new shape. */
export class KeyListSearch {
  readonly list: KeyList;
  private hash: number | undefined = undefined;

  constructor(
    private readonly heap: Heap,
    private readonly keys: readonly string[],
    private readonly className: string | undefined,
    list?: KeyList,
  ) {
    // For a very long list, a node for each key would cost the thread more than the shape costs the heap.
    const isInTree = keys.length <= MOST_KEYS_IN_TREE;
    this.list = list ?? (isInTree ? nodeInTree(heap, keys, className) : otherKeyList(heap, this.hashOnce()));
  }

  /** The shape that this thread has used for the keys, or that any thread has lately stored, or 0. */
  retainKnown(): number {
    const { heap, keys, className, list } = this;
    const own = isStill(heap.words, list.address, SHAPE, list.serial) ? list.address : 0;
    const isOwn = own !== 0 && (keys.length <= MOST_KEYS_IN_TREE || hasKeys(heap, own, keys, className));
    const shape = isOwn ? own : heap.words[RECENT_SHAPES + this.cacheIndex()];
    if (!isOwn && !hasKeys(heap, shape, keys, className)) return 0;
    retain(heap, shape);
    return this.note(shape);
  }

  store(): number {
    return this.note(storeShape(this.heap, this.keys, this.className, this.cacheIndex()));
  }

  private hashOnce(): number {
    return (this.hash ??= hashOfList(this.heap, this.keys, this.className));
  }

  private cacheIndex(): number {
    return this.hashOnce() & (RECENT_SHAPE_COUNT - 1);
  }

  private note(shape: number): number {
    this.list.serial = this.heap.words[shape + SERIAL];
    return (this.list.address = shape);
  }
}

function hashOfList(heap: Heap, keys: readonly string[], className: string | undefined): number {
  let hash = className === undefined ? 0 : hashText(heap, className);
  for (let index = 0; index < keys.length; index++) hash = (Math.imul(hash, 31) + hashText(heap, keys[index])) | 0;
  return hash;
}

function hasKeys(heap: Heap, shape: number, keys: readonly string[], className: string | undefined): boolean {
  if (shape === 0 || keyCountOf(heap.words, shape) !== keys.length) return false;
  for (let index = 0; index < keys.length; index++) {
    stageKey(heap, keys[index]);
    if (!slotHasKey(heap, shape + KEYS + 2 * index, keys[index], heap.low, heap.high)) return false;
  }
  return classNameOfShape(heap, shape) === className;
}

function storeShape(heap: Heap, keys: readonly string[], className: string | undefined, cacheIndex: number): number {
  const shape = newShape(heap, keys.length, className !== undefined, cacheIndex);
  const put = (text: string, index: number): void => {
    stageString(heap, text);
    heap.words[shape + KEYS + 2 * index] = heap.low;
    heap.words[shape + KEYS + 2 * index + 1] = heap.high;
  };
  keys.forEach(put);
  if (className !== undefined) put(className, keys.length);
  for (let index = 0; keys.length > MOST_KEYS && index < keys.length; index++) {
    const { words } = heap;
    const slot = shape + KEYS + 2 * index;
    addToIndex(words, shape, index, hashOf(heap, keys[index], words[slot], words[slot + 1]));
  }
  return (heap.control[RECENT_SHAPES + cacheIndex] = shape);
}
