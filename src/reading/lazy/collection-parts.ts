/**
 * Deferred Maps and Sets. Libraries tell these by their internal slots, which a Proxy lacks, so each is a real one
 * whose own hidden methods read the heap.
 */
import { isObject } from "../../copy/classify";
import { isStill, kindOf, MAP, SET } from "../../memory/blocks";
import type { Heap } from "../../state/heap";
import { Stamp } from "../../state/holder-lookup";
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
import { limits } from "./appetite";
import { MAP_REFUSALS, override, type Overrides, overridesOf, SET_REFUSALS } from "./frozen-built-ins";
import { addPlace, addTag, blockOf, refuseSearch, tagOf, UNTRACEABLE } from "./origins";
import { Part } from "./part";
import { endPiece, fromSlot } from "./copying";
import { beginPiece, grant, KEY, Piece, PROPERTY, settle } from "./piece";
import { abridgedCollection, mostShown } from "./printing";

const MOST_AHEAD = 256;

/** The only thing really in one, so that cloning it fails and does not give an empty one. */
const UNCLONEABLE = Symbol("a Map or Set from toLazy, which needs toPlain,");

class CollectionPart extends Part {
  static readonly specimen = new CollectionPart(Piece.specimen, 0, MAP, false);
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
  const { words } = heap;
  const tag = tagOf(key);
  if (tag === UNTRACEABLE) refuseSearch(key);
  const block = blockOf(key);
  if (table === 0 || tag === undefined || block === undefined) return 0;
  const kind = kindOf(words[block]);
  if (!isStill(words, block, kind, tag - part.copy.tagBase)) return 0;
  let entry = words[table + BUCKETS + (hashSlot(heap, block, REF + kind) & words[table + MASK])];
  while (entry > 0 && (words[entry] !== block || words[entry + 1] !== REF + kind)) {
    entry = words[entry + CHAIN] < entry ? words[entry + CHAIN] : 0;
  }
  return entry > 0 ? entry : 0;
}

function hasKey(heap: Heap, _start: number, part: CollectionPart, key: unknown): boolean {
  part.noteReads(1);
  return entryFor(heap, part, key) !== 0;
}

function readValue(heap: Heap, _start: number, part: CollectionPart, key: unknown): unknown {
  const entry = entryFor(heap, part, key);
  const value = entry === 0 ? ABSENT : part.valueIn(heap, entry + VALUE, PROPERTY);
  return value === ABSENT ? undefined : value;
}

/** Goes through the entries by their sequence numbers, so that it keeps its place whatever writers do. */
class Entries {
  /** Keys and values by turns, copied ahead. */
  ahead: unknown[] = [];
  place = 0;
  sequence = 0;
  index = 0;

  constructor(
    public part: CollectionPart | undefined,
    readonly gives: number,
  ) {}

  next(): IteratorResult<unknown> {
    if (this.place === this.ahead.length && this.part !== undefined) {
      [this.ahead, this.sequence, this.index] = this.part.read(readEntries, this);
      this.place = 0;
      if (this.ahead.length === 0) this.part = undefined;
    }
    const { ahead, place, gives } = this;
    const done = place === ahead.length;
    let value: unknown;
    if (!done) {
      value = gives === ENTRIES ? [ahead[place], ahead[place + 1]] : ahead[gives === KEYS ? place : place + 1];
      this.place = place + 2;
    }
    return { value, done } as IteratorResult<unknown>;
  }
}

class MapEntries extends Entries {
  static readonly specimen = new MapEntries(undefined, 0);
}
class SetEntries extends Entries {
  static readonly specimen = new SetEntries(undefined, 0);
}
inheritIterator(Entries.prototype, "Map Iterator");
Object.defineProperty(SetEntries.prototype, Symbol.toStringTag, { value: "Set Iterator", configurable: true });

function readEntries(heap: Heap, _start: number, part: CollectionPart, from: Entries): [unknown[], number, number] {
  const table = tableOf(heap, part);
  const { appetite, kind } = part;
  const piece = beginPiece(part.copy, appetite, 0, part.isKept);
  const count = Math.min(MOST_AHEAD, 1 + from.ahead.length);
  const ahead: unknown[] = [];
  let { sequence, index } = from;
  for (let size = 0; ahead.length < 2 * count && size <= limits.first;) {
    const entry = entryAfter(heap, table, sequence, index);
    if (entry === 0) break;
    sequence = heap.floats[(entry + SEQUENCE) >> 1];
    index = (entry - entriesOf(heap.words, table)) / ENTRY_WORDS;
    grant(piece);
    const key = kind === SET || from.gives !== VALUES ? fromSlot(piece, entry, 0, KEY) : undefined;
    ahead.push(key, kind === SET || from.gives === KEYS ? key : fromSlot(piece, entry + VALUE, 0, PROPERTY));
    size += 1 + settle(piece);
  }
  endPiece(piece);
  part.noteReads(ahead.length >> 1);
  return [ahead, sequence, index];
}

function iterate(collection: unknown, gives: number): Entries {
  const part = partOf(collection);
  return part.kind === MAP ? new MapEntries(part, gives) : new SetEntries(part, gives);
}

function iterator(gives: number): Method {
  return function (this: unknown): Entries {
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
      for (const [key, value] of iterate(this, ENTRIES) as unknown as Iterable<unknown[]>) {
        callback.call(self, value, key, this);
      }
    },
    ...own,
  };
  // Such as `union`, which reads internal slots.
  for (const [name, builtIn] of methodsOf(prototype)) {
    if (name in methods || refusals.some(([key]) => key === name)) continue;
    methods[name] = function (this: unknown, ...args: never[]): unknown {
      return builtIn.apply(partOf(this).shallowCopy(), args);
    };
  }
  const size = function (this: unknown): number {
    return partOf(this).read(readSize, 0);
  };
  const print = function (this: Set<unknown>, depth: unknown, options: unknown): object {
    const most = mostShown(depth, options);
    return partOf(this).print(most, () => abridgedCollection(this, most));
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

export function deferCollection(piece: Piece, block: number, kind: number, isKept: boolean): object {
  const part = new CollectionPart(piece, block, kind, isKept);
  const collection = kind === MAP ? new Map().set(UNCLONEABLE, 0) : new Set().add(UNCLONEABLE);
  new Linked(collection, part);
  addTag(collection, part.tag);
  addPlace(collection, block);
  return Object.freeze(override(collection, kind === MAP ? MAP_OVERRIDES : SET_OVERRIDES));
}
