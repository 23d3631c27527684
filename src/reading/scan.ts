/**
 * Visits an array, a Map or a Set through cursors: plain objects with a getter for each key, which the engine inlines as it cannot a
 * Proxy's trap. The lock is held throughout, so no block that a cursor points at is freed.
 */
import { copyBlock } from "../copy/copy-out";
import { DisposedError } from "../errors";
import { ARRAY, FLAG, isStill, kindOf, OBJECT, SERIAL, SET } from "../memory/blocks";
import { UNUSED } from "../specimens";
import { prototypeNamed } from "../state/classes";
import type { Heap } from "../state/heap";
import { answerWithStandIn, PROBE } from "../state/holder-lookup";
import type { Watcher } from "../state/operation";
import { ELEMENTS, LENGTH } from "../values/arrays";
import { valueAt } from "../values/decode";
import { lengthOf, walkElements } from "../values/elements";
import {
  findProperty,
  IN_TABLE,
  INLINE,
  keysOfObject,
  LAYOUT,
  prototypeOfObject,
  slotsOf,
  SPILLED,
} from "../values/objects";
import { keyCountOf, MOST_KEYS, shapeAt } from "../values/shapes";
import { HOLE, REF } from "../values/slots";
import { COLLECTION_LINK, entriesOf, ENTRY_WORDS, entryAfter, SEQUENCE, VALUE } from "../values/tables";
import { INSPECT } from "../wrappers/built-in-likeness";
import { type Place, refuseWrite, rowWithGetters } from "./row-layouts";

const OBJECT_REF = REF + OBJECT;
/** The keys that the getters of one scan may have in all. Objects of further shapes get the slower rows. */
const MOST_GETTERS = 8192;

/** Stands in for the heap's numbers in a cursor that must look again, which sends every getter the slow way. */
const NO_NUMBERS = new Float64Array(MOST_KEYS).fill(NaN);

class Scan implements Watcher {
  isOver = false;
  getterCount = 0;
  /** The cursor that `rowAt` used last. */
  top: Cursor | undefined = undefined;
  readonly cursors: Cursor[] = [];

  constructor(readonly heap: Heap) {}

  forget(): void {
    for (const cursor of this.cursors) {
      cursor.floats = NO_NUMBERS;
      cursor.base = 0;
      cursor.layout = -1;
    }
  }
}

/** One place in the rows, such as the row itself or its `pos`, for objects of one shape. */
class Cursor implements Place {
  floats: Float64Array = NO_NUMBERS;
  /** The index in `floats` of the first value. */
  base = 0;
  /** The layout word of objects that this cursor can move to with no further check, or -1. */
  layout = -1;
  object = 0;
  serial = 0;
  /** For each key, the cursor last used for its value. */
  readonly children: (Cursor | undefined)[];
  readonly row: object;

  constructor(
    readonly scan: Scan,
    readonly keys: string[] | undefined,
    /** The cursors for this same place, by the serial of their shape. */
    readonly siblings: Map<number, Cursor>,
    prototype: object,
  ) {
    this.children = new Array(keys?.length ?? 0).fill(undefined);
    const newSpecimen = (): Cursor => new Cursor(new Scan(UNUSED), keys, new Map(), prototype);
    this.row = keys ? rowWithGetters<Cursor>(this, keys, prototype, readTagged, newSpecimen) : rowForAnyKeys(this);
    scan.cursors.push(this);
  }

  toPlain(): unknown {
    return copyBlock(this.scan.heap, objectOf(this));
  }

  objectIn(heap: Heap): number {
    return heap === this.scan.heap ? objectOf(this) : 0;
  }

  print(): unknown {
    return this.scan.isOver ? "[row of a finished scan]" : this.toPlain();
  }
}

function move(cursor: Cursor, words: Int32Array, object: number): object {
  cursor.object = object;
  cursor.serial = words[object + SERIAL];
  cursor.base = (object + INLINE) >> 1;
  return cursor.row;
}

/** The cursor for `object`, in the place where `last` was used before. */
function cursorFor(scan: Scan, last: Cursor | undefined, object: number): Cursor {
  const { heap } = scan;
  const { words } = heap;
  const layout = words[object + LAYOUT];
  const isRegular = layout !== IN_TABLE && (words[object] & FLAG) === 0;
  let shape =
    isRegular && keyCountOf(words, layout & ~SPILLED) <= MOST_KEYS ? shapeAt(heap, layout & ~SPILLED) : undefined;
  const siblings = last?.siblings ?? new Map<number, Cursor>();
  if (shape !== undefined && !siblings.has(shape.serial)) {
    if (scan.getterCount > MOST_GETTERS) shape = undefined;
    else scan.getterCount += 4 + shape.keys.length;
  }
  // One row serves all other objects, so making it does not show that each one's class is registered.
  if (shape === undefined) prototypeOfObject(heap, object);
  const name = shape?.serial ?? 0.5;
  let cursor = siblings.get(name);
  if (cursor === undefined) {
    siblings.set(name, (cursor = new Cursor(scan, shape?.keys, siblings, prototypeNamed(shape?.className))));
  }
  move(cursor, words, object);
  if (shape !== undefined) {
    cursor.floats = heap.floats;
    cursor.base = slotsOf(words, object) >> 1;
    cursor.layout = layout & SPILLED ? -1 : layout;
  }
  return cursor;
}

function canMove(cursor: Cursor | undefined, words: Int32Array, object: number): cursor is Cursor {
  return cursor !== undefined && cursor.layout === words[object + LAYOUT] && (words[object] & FLAG) === 0;
}

/** The value of a key that is no ordinary number. */
function readTagged(cursor: Cursor, index: number): unknown {
  const { words } = cursor.scan.heap;
  const slot = 2 * (cursor.base + index);
  const child = cursor.children[index];
  if (cursor.base !== 0 && words[slot + 1] === OBJECT_REF && canMove(child, words, words[slot])) {
    return move(child, words, words[slot]);
  }
  return readSlowly(cursor, index);
}

function readSlowly(cursor: Cursor, index: number): unknown {
  const { heap } = cursor.scan;
  const slot =
    cursor.base === 0 ? findProperty(heap, objectOf(cursor), cursor.keys![index]) : 2 * (cursor.base + index);
  if (slot === 0 || heap.words[slot + 1] !== OBJECT_REF) return valueAt(heap, slot);
  return (cursor.children[index] = cursorFor(cursor.scan, cursor.children[index], heap.words[slot])).row;
}

function objectOf({ scan, object, serial }: Cursor): number {
  if (scan.isOver || !isStill(scan.heap.words, object, OBJECT, serial)) {
    throw new DisposedError("a row of scan() is valid only during its call. Keep its index, or copy what you need.");
  }
  return object;
}

/** For an object that has many keys, or is kept as a table. */
function rowForAnyKeys(cursor: Cursor): object {
  const { scan } = cursor;
  const { heap } = scan;
  const nested = new Map<string, Cursor>();
  const slotOf = (key: string | symbol): number =>
    typeof key === "string" ? findProperty(heap, objectOf(cursor), key) : 0;
  const valueOf = (key: string | symbol, slot: number): unknown => {
    if (heap.words[slot + 1] !== OBJECT_REF) return valueAt(heap, slot);
    nested.set(key as string, cursorFor(scan, nested.get(key as string), heap.words[slot]));
    return nested.get(key as string)!.row;
  };
  const prototype = (): object => prototypeOfObject(heap, objectOf(cursor));
  return new Proxy(Object.create(Object.create(Object.prototype, { [INSPECT]: { value: () => cursor.print() } })), {
    get(_, key, row) {
      if (key === PROBE) return answerWithStandIn(cursor.row, cursor);
      return slotOf(key) === 0 ? Reflect.get(prototype(), key, row) : valueOf(key, slotOf(key));
    },
    has: (_, key) => slotOf(key) !== 0 || key in prototype(),
    getPrototypeOf: prototype,
    ownKeys: () => keysOfObject(heap, objectOf(cursor)),
    getOwnPropertyDescriptor: (_, key) =>
      slotOf(key) === 0 ? undefined : { value: valueOf(key, slotOf(key)), enumerable: true, configurable: true },
    set: refuseWrite,
    deleteProperty: refuseWrite,
    defineProperty: refuseWrite,
  });
}

/** The start and the end, as `slice` takes them. */
type Range = readonly number[];
export type Visit = (row: unknown, key: unknown) => void;

/** A row for an object, and otherwise the value as a wrapper gives it. */
function rowAt(scan: Scan, slot: number): unknown {
  const { words } = scan.heap;
  if (words[slot + 1] !== OBJECT_REF) return valueAt(scan.heap, slot);
  const { top } = scan;
  return canMove(top, words, words[slot])
    ? move(top, words, words[slot])
    : (scan.top = cursorFor(scan, top, words[slot])).row;
}

/** As in `forEach`, holes are skipped, and so are elements that `visit` adds. */
function scanArray(scan: Scan, array: number, visit: Visit, range: Range): void {
  const { heap } = scan;
  const length = lengthOf(heap, array);
  const [from, to] = range
    .map(Math.trunc)
    .map((at) => (at < 0 ? Math.max(0, length + at) : Math.min(length, at)) >>> 0);
  let cursor: Cursor | undefined;
  for (let index = from; index < to; index++) {
    const { words } = heap;
    if (!(index < words[array + LENGTH])) return scanSparsely(scan, array, index, to, visit);
    const slot = words[array + ELEMENTS] + 2 * index;
    if (words[slot + 1] === OBJECT_REF) {
      const object = words[slot];
      if (canMove(cursor, words, object)) move(cursor, words, object);
      else cursor = cursorFor(scan, cursor, object);
      visit(cursor.row, index);
    } else if (words[slot + 1] !== HOLE) {
      visit(valueAt(heap, slot), index);
    }
  }
}

function scanSparsely(scan: Scan, array: number, from: number, to: number, visit: Visit): void {
  walkElements(scan.heap, array, from, to, (slot, index) => void visit(rowAt(scan, slot), index));
}

/** As in `forEach`, entries that `visit` adds are visited, and a Set's member is its own key. */
function scanCollection(scan: Scan, collection: number, visit: Visit): void {
  const { heap } = scan;
  const isSet = kindOf(heap.words[collection]) === SET;
  for (let sequence = 0, index = 0; ;) {
    const table = heap.words[collection + COLLECTION_LINK];
    const entry = entryAfter(heap, table, sequence, index);
    if (entry === 0) return;
    sequence = heap.floats[(entry + SEQUENCE) >> 1];
    index = (entry - entriesOf(heap.words, table)) / ENTRY_WORDS;
    const row = rowAt(scan, isSet ? entry : entry + VALUE);
    visit(row, isSet ? row : valueAt(heap, entry));
  }
}

/** The caller holds the lock. */
export function scanContainer(heap: Heap, container: number, visit: Visit, range: Range): void {
  const scan = new Scan(heap);
  heap.operation.watchers.push(scan);
  try {
    if (kindOf(heap.words[container]) === ARRAY) scanArray(scan, container, visit, range);
    else scanCollection(scan, container, visit);
  } finally {
    heap.operation.watchers.pop();
    scan.isOver = true;
    scan.forget();
  }
}
