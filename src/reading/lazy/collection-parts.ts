/**
 * Deferred Maps and Sets. Libraries tell these by their internal slots, which a Proxy lacks, so each is a real one
 * whose own hidden methods read the heap.
 */
import { isObject } from "../../copy/classify";
import { kindOf, MAP, SET } from "../../memory/blocks";
import type { Heap } from "../../state/heap";
import { Stamp } from "../../state/holder-lookup";
import { forEachEntry } from "../../values/named-properties";
import { ABSENT, REF } from "../../values/slots";
import { hashSlot } from "../../values/table-keys";
import {
  BUCKETS,
  CHAIN,
  COLLECTION_LINK,
  entriesOf,
  ENTRY_WORDS,
  entryAfter,
  findEntry,
  MASK,
  SEQUENCE,
  sizeOfTable,
  VALUE,
} from "../../values/tables";
import {
  checkCallback,
  ENTRIES,
  inheritIterator,
  INSPECT,
  KEYS,
  type Method,
  methodsOf,
  VALUES,
} from "../../wrappers/built-in-likeness";
import { Place } from "../../wrappers/table-places";
import { MAP_REFUSALS, override, type Overrides, overridesOf, SET_REFUSALS } from "./frozen-built-ins";
import { LazyCopy } from "./lazy-copy";
import type { Origin } from "./origins";
import { mayBeDecoded, Part } from "./part";
import { abridgedCollection, mostShown } from "./printing";

/** The only thing really in one, so that cloning it fails and does not give an empty one. */
const UNCLONEABLE = Symbol("a Map or Set from toLazy, which needs toPlain,");

class CollectionPart extends Part {
  static readonly specimen = new CollectionPart(LazyCopy.specimen, 0, MAP, 0);
}

class Linked extends Stamp {
  #part: CollectionPart;

  constructor(collection: object, part: CollectionPart) {
    super(collection);
    this.#part = part;
  }

  static partOf(collection: unknown): CollectionPart {
    if (isObject(collection) && #part in collection) return collection.#part;
    throw new TypeError("a method of a Map or Set from toLazy was called on something else.");
  }
}

const { partOf } = Linked;

function tableOf(heap: Heap, part: CollectionPart): number {
  return heap.words[part.enter(heap) + COLLECTION_LINK];
}

function readSize(heap: Heap, _start: number, part: CollectionPart): number {
  return sizeOfTable(heap.words, tableOf(heap, part));
}

/** The entry for a key, which may be any copy of an object. */
function entryFor(heap: Heap, part: CollectionPart, key: unknown): number {
  const table = tableOf(heap, part);
  if (!isObject(key) || ArrayBuffer.isView(key)) return findEntry(heap, table, key);
  const origin = table === 0 ? undefined : part.copy.table.originOf(key);
  let found = origin === undefined ? 0 : entryOfOrigin(heap, part, table, origin);
  if (found === 0 && mayBeDecoded(key))
    forEachEntry(heap, table, (entry) => (found ||= part.decodesTo(entry, key) ? entry : 0));
  return found;
}

function entryOfOrigin(heap: Heap, part: CollectionPart, table: number, origin: Origin): number {
  const { words } = heap;
  const { block } = origin;
  const high = REF + kindOf(words[block]);
  let entry = words[table + BUCKETS + (hashSlot(heap, block, high) & words[table + MASK])];
  while (entry > 0 && (words[entry] !== block || words[entry + 1] !== high)) {
    entry = words[entry + CHAIN] < entry ? words[entry + CHAIN] : 0;
  }
  return entry > 0 && part.isOriginOf(origin, entry) ? entry : 0;
}

function hasKey(heap: Heap, _start: number, part: CollectionPart, key: unknown): boolean {
  part.noteReads(1);
  return entryFor(heap, part, key) !== 0;
}

function readValue(heap: Heap, _start: number, part: CollectionPart, key: unknown): unknown {
  const entry = entryFor(heap, part, key);
  return entry === 0 ? undefined : part.valueIn(entry + VALUE);
}

/** Goes through the entries by their sequence numbers, so that it keeps its place whatever writers do. */
class Entries extends Place {
  constructor(
    public part: CollectionPart | undefined,
    readonly gives: number,
  ) {
    super();
  }

  next(): IteratorResult<unknown> {
    const value = this.part === undefined ? ABSENT : this.part.read(readEntry, this);
    const done = value === ABSENT;
    if (done) this.part = undefined;
    this.sequence = this.nextSequence;
    this.index = this.nextIndex;
    return { value: done ? undefined : value, done } as IteratorResult<unknown>;
  }
}

class MapEntries extends Entries {
  static override readonly specimen = new MapEntries(undefined, 0);
}
class SetEntries extends Entries {
  static override readonly specimen = new SetEntries(undefined, 0);
}
inheritIterator(Entries.prototype, "Map Iterator");
Object.defineProperty(SetEntries.prototype, Symbol.toStringTag, { value: "Set Iterator", configurable: true });

function readEntry(heap: Heap, _start: number, part: CollectionPart, entries: Entries): unknown {
  const table = tableOf(heap, part);
  const entry = entryAfter(heap, table, entries.sequence, entries.index);
  if (entry === 0) return ABSENT;
  entries.nextSequence = heap.floats[(entry + SEQUENCE) >> 1];
  entries.nextIndex = (entry - entriesOf(heap.words, table)) / ENTRY_WORDS;
  const value = part.valueIn(part.kind === SET || entries.gives === KEYS ? entry : entry + VALUE);
  return entries.gives === ENTRIES ? [part.kind === SET ? value : part.valueIn(entry), value] : value;
}

function iterate(collection: unknown, gives: number): Iterable<never> {
  const part = partOf(collection);
  return part.copy.needsStart(part.kind === MAP ? new MapEntries(part, gives) : new SetEntries(part, gives)) as never;
}

/** A built-in Map or Set with the same entries. */
function builtInLike(collection: unknown): object {
  return partOf(collection).kind === MAP ? new Map(iterate(collection, ENTRIES)) : new Set(iterate(collection, KEYS));
}

function iterator(gives: number): Method {
  return function (this: unknown): unknown {
    return iterate(this, gives);
  };
}

function overridesFor(prototype: object, refusals: Overrides, own: Record<PropertyKey, Method>): Overrides {
  const methods: Record<PropertyKey, Method> = {
    keys: iterator(KEYS),
    values: iterator(VALUES),
    entries: iterator(ENTRIES),
    has(key: unknown): boolean {
      return partOf(this).read(hasKey, key);
    },
    forEach(callback: (...args: unknown[]) => void, self: unknown): void {
      checkCallback(callback);
      for (const [key, value] of iterate(this, ENTRIES) as Iterable<unknown[]>) {
        callback.call(self, value, key, this);
      }
    },
    ...own,
  };
  // Such as `union`, which reads internal slots.
  for (const [name, builtIn] of methodsOf(prototype)) {
    if (name in methods || refusals.some(([key]) => key === name)) continue;
    methods[name] = function (this: unknown, ...args: never[]): unknown {
      return builtIn.apply(builtInLike(this), args);
    };
  }
  const size = function (this: unknown): number {
    return partOf(this).read(readSize, 0);
  };
  const print = function (this: Set<unknown>, depth: unknown, options: unknown): object {
    const most = mostShown(depth, options);
    return partOf(this).print(
      most,
      () => abridgedCollection(this, most),
      () => builtInLike(this),
    );
  };
  return [...refusals, ...overridesOf(prototype, methods), ["size", { get: size }], [INSPECT, { value: print }]];
}

const MAP_OVERRIDES = overridesFor(Map.prototype, MAP_REFUSALS, {
  [Symbol.iterator]: iterator(ENTRIES),
  get(key: unknown): unknown {
    return partOf(this).read(readValue, key);
  },
});
const SET_OVERRIDES = overridesFor(Set.prototype, SET_REFUSALS, { [Symbol.iterator]: iterator(VALUES) });

export function deferCollection(copy: LazyCopy, block: number, kind: number, size: number): object {
  const collection = kind === MAP ? new Map().set(UNCLONEABLE, 0) : new Set().add(UNCLONEABLE);
  new Linked(collection, new CollectionPart(copy, block, kind, size));
  return Object.freeze(override(collection, kind === MAP ? MAP_OVERRIDES : SET_OVERRIDES));
}
