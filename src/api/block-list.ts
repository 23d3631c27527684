/** The list that `inspectHeap` gives. A heap can have more blocks than the engine has room for objects. */
import { AddressList } from "../memory/address-list";
import { blockAfter, blockFrom } from "../memory/allocator";
import { FREE, KIND_NAMES, kindOf, spanOf } from "../memory/blocks";
import { FIRST_BLOCK, TOP } from "../memory/header";
import type { Heap } from "../state/heap";

/** A stretch of a heap's buffer, in bytes. */
export interface HeapBlock {
  offset: number;
  size: number;
  kind: "header" | (typeof KIND_NAMES)[number];
}

/** A list longer than this makes the object for a block only when that element is read. */
const MOST_OBJECTS = 2 ** 20;

const HEADER = -1;

export function listBlocks({ words, capacity }: Heap): HeapBlock[] {
  const ends = new AddressList();
  const kinds = new AddressList();
  let end = 0;
  const addUpTo = (address: number, kind: number): void => {
    if (address <= end) return;
    ends.push((end = address));
    kinds.push(kind);
  };
  addUpTo(FIRST_BLOCK, HEADER);
  for (let block = blockFrom(words); block < words[TOP] && spanOf(words[block]) > 0; block = blockAfter(words, block)) {
    addUpTo(block, 0);
    addUpTo(block + spanOf(words[block]), words[block] & FREE ? 0 : kindOf(words[block]));
  }
  addUpTo(capacity, 0);
  return blocksOf(ends.view(), kinds.view());
}

function blocksOf(ends: Int32Array, kinds: Int32Array): HeapBlock[] {
  const blockAt = (index: number): HeapBlock => {
    const start = index === 0 ? 0 : ends[index - 1];
    const kind = kinds[index] === HEADER ? "header" : KIND_NAMES[kinds[index]];
    return { offset: start * 4, size: (ends[index] - start) * 4, kind };
  };
  const { length } = ends;
  return length <= MOST_OBJECTS ? Array.from({ length }, (_, index) => blockAt(index)) : onDemand(length, blockAt);
}

/** An array whose elements are made as they are read. A value that is written replaces its element, as in any array. */
function onDemand<T>(length: number, elementAt: (index: number) => T): T[] {
  const written: T[] = [];
  // Setting the length instead would have the engine set room aside for every element.
  written[length - 1] = elementAt(length - 1);
  let end = length;
  const isUnwritten = (key: string | symbol): boolean => {
    const index = typeof key === "string" ? Number(key) >>> 0 : end;
    return index < end && `${index}` === key && !Object.hasOwn(written, key);
  };
  return new Proxy(written, {
    get: (_, key, receiver) => (isUnwritten(key) ? elementAt(Number(key)) : Reflect.get(written, key, receiver)),
    has: (_, key) => isUnwritten(key) || key in written,
    set(_, key, value) {
      const isDone = Reflect.set(written, key, value);
      end = Math.min(end, written.length);
      return isDone;
    },
    getOwnPropertyDescriptor: (_, key) =>
      isUnwritten(key)
        ? { value: elementAt(Number(key)), writable: true, enumerable: true, configurable: true }
        : Reflect.getOwnPropertyDescriptor(written, key),
    ownKeys: () => [
      ...Array.from({ length: end }, (_, index) => `${index}`),
      ...Reflect.ownKeys(written).filter((key) => typeof key !== "string" || !(Number(key) < end)),
    ],
  });
}
