/** Map and Set wrappers. They are subclass instances, since a Proxy would fail every check of a Map's brand. */
import { MAP } from "../memory/blocks";
import { UNUSED } from "../specimens";
import { isCurrent } from "../sync/version";
import { addMember, deleteKey, findKey, setEntry } from "./collection-changing";
import { MISS, peek, valueAt } from "../values/decode";
import type { Heap } from "../state/heap";
import { Holder } from "../state/holder";
import { locked, read, tryStoreNumber, write } from "../operations/read-write";
import { ABSENT } from "../values/slots";
import { clearTable, COLLECTION_LINK, sizeOfTable, VALUE } from "../values/tables";
import {
  bindHolder,
  boundHolder,
  checkCallback,
  completeSubclass,
  defineHidden,
  ENTRIES,
  inheritIterator,
  KEYS,
  type Method,
  VALUES,
} from "./built-in-likeness";
import { relationNamed } from "./collection-relations";
import { writeValue } from "./large-writes";
import { growInSlices } from "./table-growing";
import { Place, step } from "./table-places";

type Visitor = (this: unknown, value: unknown, key: unknown, collection: never) => void;

class TableIterator {
  static readonly specimen = new TableIterator(UNUSED, 0);

  readonly #place = new Place();
  #holder: Holder | undefined;
  readonly #mode: number;

  constructor(holder: Holder, mode: number) {
    this.#holder = holder;
    this.#mode = mode;
  }

  next(): IteratorResult<unknown> {
    let value = this.#holder === undefined ? ABSENT : step(this.#holder, this.#place, this.#mode);
    const done = value === ABSENT;
    if (done) this.#holder = value = undefined;
    return { value, done } as IteratorResult<unknown>;
  }
}
inheritIterator(TableIterator.prototype, "Map Iterator");

class MemberIterator extends TableIterator {
  static override readonly specimen = new MemberIterator(UNUSED, 0);
}
Object.defineProperty(MemberIterator.prototype, Symbol.toStringTag, { value: "Set Iterator", configurable: true });

function readSize({ words }: Heap, collection: number): number {
  return sizeOfTable(words, words[collection + COLLECTION_LINK]);
}

function readValue(heap: Heap, map: number, key: unknown): unknown {
  const entry = findKey(heap, map, key);
  return entry === 0 ? undefined : valueAt(heap, entry + VALUE);
}

function hasKey(heap: Heap, collection: number, key: unknown): boolean {
  return findKey(heap, collection, key) !== 0;
}

function clear(heap: Heap, collection: number): void {
  clearTable(heap, collection + COLLECTION_LINK);
}

/** The entry for a string or a number, in a read that has not been checked yet. -1 if the full path is needed. */
function findQuickly({ heap, address }: Holder, key: unknown): number {
  const isSimple = typeof key === "string" || typeof key === "number";
  return isSimple && address !== 0 && heap.words[address + COLLECTION_LINK] > 0 ? findKey(heap, address, key) : -1;
}

function iterator(wrapper: object, mode: number): object {
  const holder = boundHolder(wrapper);
  read(holder, readSize, 0, 0);
  return holder.kind === MAP ? new TableIterator(holder, mode) : new MemberIterator(holder, mode);
}

const commonMethods = {
  get size(): number {
    return read(boundHolder(this), readSize, 0, 0);
  },
  has(this: object, key: unknown): boolean {
    const holder = boundHolder(this);
    const entry = findQuickly(holder, key);
    return entry >= 0 && isCurrent(holder.heap) ? entry !== 0 : read(holder, hasKey, key, 0);
  },
  delete(this: object, key: unknown): boolean {
    return write(boundHolder(this), deleteKey, key, 0);
  },
  clear(this: object): void {
    write(boundHolder(this), clear, 0, 0);
  },
  forEach(this: object, callback: Visitor, ...[self]: unknown[]): void {
    checkCallback(callback);
    const holder = boundHolder(this);
    const visitAll = (): void => {
      const place = new Place();
      for (let pair = step(holder, place, ENTRIES); pair !== ABSENT; pair = step(holder, place, ENTRIES)) {
        callback.call(self, (pair as unknown[])[1], (pair as unknown[])[0], this as never);
      }
    };
    locked(holder, visitAll, 0, 0);
  },
  keys(this: object): object {
    return iterator(this, KEYS);
  },
  values(this: object): object {
    return iterator(this, VALUES);
  },
  entries(this: object): object {
    return iterator(this, ENTRIES);
  },
};

function linkOf(_: Int32Array, collection: number): number {
  return collection + COLLECTION_LINK;
}

class HeapMap extends Map<unknown, unknown> {
  override get(key: unknown): unknown {
    const holder = boundHolder(this);
    const entry = findQuickly(holder, key);
    if (entry === 0 && isCurrent(holder.heap)) return undefined;
    const value = entry > 0 ? peek(holder.heap, entry + VALUE) : MISS;
    return value === MISS ? read(holder, readValue, key, 0) : value;
  }

  override set(key: unknown, value: unknown): this {
    const holder = boundHolder(this);
    const entry = typeof value === "number" ? findQuickly(holder, key) : 0;
    if (entry > 0 && tryStoreNumber(holder.heap, entry + VALUE, value as number)) return this;
    writeValue(holder, setEntry, key, value, growInSlices(holder, linkOf, key));
    return this;
  }
}

class HeapSet extends Set<unknown> {
  override add(member: unknown): this {
    const holder = boundHolder(this);
    writeValue(holder, addMember, member, 0, growInSlices(holder, linkOf, member));
    return this;
  }
}

/** Returns the stored value, and not the argument, so that changing it changes the heap. */
function getOrInsert(map: HeapMap, key: unknown, makeValue: (key: unknown) => unknown): unknown {
  const find = (heap: Heap, block: number): unknown => {
    const entry = findKey(heap, block, key);
    return entry === 0 ? ABSENT : valueAt(heap, entry + VALUE);
  };
  // The write may be tried twice, but the user's function must run once.
  let value: unknown = ABSENT;
  const insert = (heap: Heap, block: number): unknown => {
    const found = find(heap, block);
    if (found !== ABSENT) return found;
    if (value === ABSENT) value = makeValue(key === 0 ? 0 : key);
    return valueAt(heap, setEntry(heap, block, key, value) + VALUE);
  };
  const found = read(boundHolder(map), find, 0, 0);
  return found === ABSENT ? writeValue(boundHolder(map), insert, 0, 0) : found;
}

/** The engine's other methods, such as `union`, only read, so they can work on an ordinary copy. */
function laterMethod(builtIn: Method, name: string): Method {
  if (name.startsWith("getOrInsert")) {
    return function (this: unknown, key: unknown, value: unknown): unknown {
      if (name !== "getOrInsert") checkCallback(value);
      return getOrInsert(this as HeapMap, key, name === "getOrInsert" ? () => value : (value as () => unknown));
    };
  }
  const relation = relationNamed(name);
  if (relation !== undefined) {
    return function (this: unknown, other: Set<unknown>): unknown {
      return locked(boundHolder(this), () => relation(this as HeapSet, other), 0, 0);
    };
  }
  return function (this: unknown, ...args: never[]): unknown {
    const wrapper = this as HeapMap | HeapSet;
    const run = (): unknown => builtIn.apply(wrapper instanceof Map ? new Map(wrapper) : new Set(wrapper), args);
    return locked(boundHolder(wrapper), run, 0, 0);
  };
}

for (const [{ prototype }, builtIn] of [
  [HeapMap, Map],
  [HeapSet, Set],
] as const) {
  for (const [name, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(commonMethods))) {
    Object.defineProperty(prototype, name, { ...descriptor, enumerable: false });
  }
  defineHidden(prototype, Symbol.iterator, builtIn === Map ? prototype.entries : prototype.values);
  completeSubclass(prototype, builtIn, laterMethod);
}

/**
 * A wrapper's only native entry. `structuredClone` reads native storage, so without this symbol it would give an empty
 * copy instead of throwing.
 */
const UNCLONEABLE = Symbol("a Map or Set in a heap: send toHandle(it) or toPlain(it)");

export function collectionHolder(heap: Heap, address: number, kind: number, serial: number): Holder {
  const holder = new Holder(heap, address, kind, serial);
  const wrapper =
    kind === MAP
      ? Map.prototype.set.call(new HeapMap(), UNCLONEABLE, 0)
      : Set.prototype.add.call(new HeapSet(), UNCLONEABLE);
  holder.wrapper = bindHolder(wrapper, holder);
  return holder;
}
