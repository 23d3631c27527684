/**
 * Visits an array through cursors: plain objects with a getter for each key, which the engine inlines as it cannot a
 * Proxy's trap. The lock is held throughout, so no block that a cursor points at is freed.
 */
import { generate } from "../codegen";
import { DisposedError, ReadOnlyError } from "../errors";
import { FLAG, isStill, OBJECT, SERIAL } from "../memory/blocks";
import { sharedSymbol } from "../per-thread";
import { UNUSED } from "../specimens";
import { ELEMENTS, LENGTH } from "../values/arrays";
import { copyBlock } from "../copy/copy-out";
import { valueAt } from "../values/decode";
import { lengthOf, walkElements } from "../values/elements";
import type { Heap } from "../state/heap";
import { AS_PLAIN } from "../state/holder";
import type { Watcher } from "../state/operation";
import { findProperty, IN_TABLE, INLINE, keysOfObject, LAYOUT, slotsOf, SPILLED } from "../values/objects";
import { MOST_KEYS, shapeAt } from "../values/shapes";
import { HOLE, REF } from "../values/slots";
import { INSPECT } from "../wrappers/built-in-likeness";

const CURSOR = sharedSymbol("cursor");
const OBJECT_REF = REF + OBJECT;
const MOST_LAYOUTS = 2000;

/** Stands in for the heap's numbers in a cursor that must look again, which sends every getter the slow way. */
const NO_NUMBERS = new Float64Array(MOST_KEYS).fill(NaN);

type Row = Record<symbol, Cursor>;
type Getter = (this: Row) => unknown;

class Scan implements Watcher {
  isOver = false;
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
class Cursor {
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
  ) {
    this.children = new Array(keys?.length ?? 0).fill(undefined);
    this.row = keys ? rowWithGetters(this, keys) : rowForAnyKeys(this);
    scan.cursors.push(this);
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
  const shape = layout === IN_TABLE || words[object] & FLAG ? undefined : shapeAt(heap, layout & ~SPILLED);
  const siblings = last?.siblings ?? new Map<number, Cursor>();
  const name = shape?.serial ?? 0.5;
  let cursor = siblings.get(name);
  if (cursor === undefined) siblings.set(name, (cursor = new Cursor(scan, shape?.keys, siblings)));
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

function refuseWrite(): never {
  throw new ReadOnlyError("a row of scan() is read-only. Write through the array: array[index].key = value.");
}

interface Layout {
  readonly descriptors: PropertyDescriptorMap;
  /** Without one of their own, rows with a key in common but different getters would be dictionaries. */
  readonly prototype: object;
  specimen?: Cursor;
}

/** Rows with the same keys share their getters, so a callback stays fast from one scan to the next. */
const layouts = new Map<string, Layout>();

function layoutFor(keys: string[]): Layout {
  const name = JSON.stringify(keys);
  let layout = layouts.get(name);
  if (layout !== undefined) return layout;
  if (layouts.size >= MOST_LAYOUTS) layouts.clear();
  const getters = gettersFor(keys.length);
  const entries = keys.map((key, index) => [key, { get: getters[index], set: refuseWrite, enumerable: true }]);
  layout = { descriptors: Object.fromEntries(entries), prototype: Object.create(Object.prototype, AS_A_WHOLE) };
  layouts.set(name, layout);
  layout.specimen = new Cursor(new Scan(UNUSED), keys, new Map());
  return layout;
}

function rowWithGetters(cursor: Cursor, keys: string[]): object {
  const { prototype, descriptors } = layoutFor(keys);
  const row = Object.create(prototype, { [CURSOR]: { value: cursor } });
  return Object.preventExtensions(Object.defineProperties(row, descriptors));
}

const AS_A_WHOLE = {
  // Followed key by key, a cycle would give a new row at each step and never end.
  [AS_PLAIN]: {
    get(this: Row): unknown {
      return copyBlock(this[CURSOR].scan.heap, objectOf(this[CURSOR]));
    },
  },
  [INSPECT]: {
    value(this: Row): unknown {
      return this[CURSOR].scan.isOver ? "[row of a finished scan]" : this[AS_PLAIN];
    },
  },
};

/** Generated getters each learn about their own rows alone. Closures do the same job more slowly. */
function gettersFor(count: number): Getter[] {
  const indexes = Array.from({ length: count }, (_, index) => index);
  const source = (index: number): string =>
    `function(){const c=this[CURSOR],n=c.floats[c.base+${index}];return n===n?n:readTagged(c,${index})}`;
  const closure = (index: number): Getter =>
    function () {
      const cursor = this[CURSOR];
      const number = cursor.floats[cursor.base + index];
      return number === number ? number : readTagged(cursor, index);
    };
  return generate<Getter[]>({ CURSOR, readTagged }, `return [${indexes.map(source).join()}]`) ?? indexes.map(closure);
}

/** For an object that is kept as a table. */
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
  return new Proxy(Object.create(Object.create(Object.prototype, AS_A_WHOLE)), {
    get: (target, key, row) =>
      key === CURSOR ? cursor : slotOf(key) === 0 ? Reflect.get(target, key, row) : valueOf(key, slotOf(key)),
    has: (target, key) => slotOf(key) !== 0 || key in target,
    ownKeys: () => keysOfObject(heap, objectOf(cursor)),
    getOwnPropertyDescriptor: (_, key) =>
      slotOf(key) === 0 ? undefined : { value: valueOf(key, slotOf(key)), enumerable: true, configurable: true },
    set: refuseWrite,
    deleteProperty: refuseWrite,
    defineProperty: refuseWrite,
  });
}

type Visit = (row: unknown, index: number) => void;

function scanSparsely(scan: Scan, array: number, from: number, to: number, visit: Visit): void {
  const { heap } = scan;
  let cursor: Cursor | undefined;
  walkElements(heap, array, from, to, (slot, index) => {
    if (heap.words[slot + 1] !== OBJECT_REF) visit(valueAt(heap, slot), index);
    else visit((cursor = cursorFor(scan, cursor, heap.words[slot])).row, index);
  });
}

/** The caller holds the lock. As in `forEach`, holes are skipped, and so are elements that `visit` adds. */
export function scanArray(heap: Heap, array: number, visit: Visit): void {
  const scan = new Scan(heap);
  heap.operation.watchers.push(scan);
  try {
    const length = lengthOf(heap, array);
    let cursor: Cursor | undefined;
    for (let index = 0; index < length; index++) {
      const { words } = heap;
      if (!(index < words[array + LENGTH])) return scanSparsely(scan, array, index, length, visit);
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
  } finally {
    heap.operation.watchers.pop();
    scan.isOver = true;
    scan.forget();
  }
}
