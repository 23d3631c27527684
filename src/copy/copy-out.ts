/**
 * Makes ordinary copies. It recurses for speed, but only so far: deeper containers are made empty and filled from a
 * list. Only a block with a count above one can be met twice, so only those are remembered.
 */
import { generate } from "../codegen";
import { ARRAY, COUNT, DATE, ERROR, FLAG, kindOf, MAP, OBJECT, SET, VIEW } from "../memory/blocks";
import { AddressMap } from "../state/address-map";
import { ELEMENTS, LENGTH, NAMED } from "../values/arrays";
import { bytesOf, VIEW_TYPE, viewOver } from "../values/binary";
import { decodeLeaf } from "../values/decode";
import { confirm, type Heap } from "../state/heap";
import { NO_SHAPE, type Shape } from "../state/shape-cache";
import { forEachProperty, IN_TABLE, LAYOUT, slotsOf, SPILLED } from "../values/objects";
import { forEachEntry } from "../values/named-properties";
import { addHidden, CAUSE, readError, timeOf } from "../values/dates-regexps-errors";
import { shapeAt } from "../values/shapes";
import { constantOf, HOLE, isRef, isShort, REF, shortString } from "../values/slots";
import { readString, STRING_REF, stringAt } from "../values/strings";
import { COLLECTION_LINK, VALUE } from "../values/tables";

const DEEPEST = 48;
/** Containers between two checks that no writer has overtaken the copy. */
const CHECK_INTERVAL = 64;
/** Copies of one shape that make generating code for it worth while. */
const HOT = 24;
const MOST_BUILDERS = 4000;

/** As a copy's start: any block may be asked for later. */
export const EVERY_BLOCK = -1;

type Builder = (copy: CopyOut, slot: number, depth: number) => object;
type Plain = Record<string, unknown>;

/** Keyed by the JSON of the keys, since shapes come and go, and each heap has its own. */
const builders = new Map<string, Builder | undefined>();

export class CopyOut {
  static readonly specimen = new CopyOut({ words: new Int32Array(0), floats: new Float64Array(0) } as never, 0);

  made: AddressMap<object> | undefined = undefined;
  /** Containers that were too deep, each after its block. */
  readonly unfilled: (number | object)[] = [];
  untilCheck = CHECK_INTERVAL;
  /** The shape last seen at each depth. Neighbours in real data are mostly alike. */
  readonly shapes: Shape[] = [];
  readonly words: Int32Array;
  readonly floats: Float64Array;

  constructor(
    readonly heap: Heap,
    /** A block that is remembered whatever its count, as the copy starts from it. */
    readonly start: number,
  ) {
    this.words = heap.words;
    this.floats = heap.floats;
  }
}

/** An ordinary copy of a container, a Date or a view. */
export function copyBlock(heap: Heap, block: number): unknown {
  const copy = new CopyOut(heap, block);
  return finish(copy, fromBlock(copy, block, kindOf(heap.words[block]), 0));
}

/** An ordinary copy of the value in a slot, or ABSENT for a hole. */
export function copySlot(heap: Heap, slot: number): unknown {
  const number = heap.floats[slot >> 1];
  if (number === number) return number;
  const high = heap.words[slot + 1];
  if (high === STRING_REF || isShort(high)) return stringAt(heap, slot);
  // The slot itself is a reference, so a cycle through its value shows in the count.
  const copy = new CopyOut(heap, 0);
  return finish(copy, fromSlot(copy, slot, 0));
}

/** Copies several blocks of one heap, keeping what they share. */
export function copyMore(copy: CopyOut, block: number): unknown {
  return finish(copy, fromKnown(copy, block, kindOf(copy.words[block]), 0));
}

function finish(copy: CopyOut, result: unknown): unknown {
  const { unfilled } = copy;
  while (unfilled.length > 0) fill(copy, unfilled.pop() as object, unfilled.pop() as number, 0);
  return result;
}

function fromSlot(copy: CopyOut, slot: number, depth: number): unknown {
  const number = copy.floats[slot >> 1];
  if (number !== number) return fromTagged(copy, slot, depth);
  // An integer that arrives as a double would make the engine box that field in every object of its shape.
  const integer = number | 0;
  return integer === number && (integer !== 0 || copy.words[slot + 1] === 0) ? integer : number;
}

function fromTagged(copy: CopyOut, slot: number, depth: number): unknown {
  const low = copy.words[slot];
  const high = copy.words[slot + 1];
  if (isShort(high)) return shortString(low, high);
  if (high === STRING_REF) return readString(copy.heap, low);
  return isRef(high) ? fromBlock(copy, low, high - REF, depth) : constantOf(high);
}

function fromBlock(copy: CopyOut, block: number, kind: number, depth: number): unknown {
  const { words } = copy;
  if (--copy.untilCheck === 0) {
    copy.untilCheck = CHECK_INTERVAL;
    confirm(copy.heap);
  }
  if (words[block + COUNT] !== 1 || block === copy.start || copy.start === EVERY_BLOCK || depth > DEEPEST) {
    return fromKnown(copy, block, kind, depth);
  }
  if (kind === OBJECT) {
    const layout = words[block + LAYOUT];
    if (layout !== IN_TABLE && (words[block] & FLAG) === 0) {
      let shape = copy.shapes[depth] ?? NO_SHAPE;
      if (shape.address !== (layout & ~SPILLED)) shape = copy.shapes[depth] = shapeAt(copy.heap, layout & ~SPILLED);
      return fromShape(copy, shape, slotsOf(words, block), depth + 1);
    }
  }
  const small = kind === ARRAY && words[block + NAMED] === 0 && fromSmallArray(copy, block, depth + 1);
  if (small) return small;
  const result = makeEmpty(copy, block, kind);
  fill(copy, result, block, depth + 1);
  return result;
}

/** A literal is made in one step, and has no holes for the engine to allow for. */
function fromSmallArray(copy: CopyOut, array: number, depth: number): unknown[] | undefined {
  const { words } = copy;
  const length = words[array + LENGTH];
  const first = words[array + ELEMENTS];
  if (!(length <= 3)) return undefined;
  for (let index = 0; index < length; index++) if (words[first + 2 * index + 1] === HOLE) return undefined;
  if (length < 1) return [];
  const a = fromSlot(copy, first, depth);
  if (length === 1) return [a];
  const b = fromSlot(copy, first + 2, depth);
  return length === 2 ? [a, b] : [a, b, fromSlot(copy, first + 4, depth)];
}

function fromShape(copy: CopyOut, shape: Shape, slot: number, depth: number): object {
  if (shape.builder !== undefined) return (shape.builder as Builder)(copy, slot, depth);
  const { keys } = shape;
  if (++shape.copies === HOT) shape.builder = builderFor(keys);
  const result: Plain = {};
  for (let index = 0; index < keys.length; index++) put(result, keys[index], fromSlot(copy, slot + 2 * index, depth));
  return result;
}

function fromKnown(copy: CopyOut, block: number, kind: number, depth: number): unknown {
  const made = (copy.made ??= new AddressMap());
  let result = made.get(block);
  if (result !== undefined) return result;
  result = makeEmpty(copy, block, kind);
  made.set(block, result);
  if (depth > DEEPEST) copy.unfilled.push(block, result);
  else fill(copy, result, block, depth + 1);
  return result;
}

function makeEmpty({ heap, words }: CopyOut, block: number, kind: number): object {
  switch (kind) {
    case OBJECT:
      return {};
    case ARRAY: {
      const length = words[block + LENGTH];
      if (!(length <= CHECK_INTERVAL)) confirm(heap);
      return new Array(length);
    }
    case MAP:
      return new Map();
    case SET:
      return new Set();
    case DATE:
      return new Date(timeOf(heap, block));
    case VIEW:
      return viewOver(words[block + VIEW_TYPE], bytesOf(heap, block).slice());
    case ERROR:
      return readError(heap, block);
    default:
      return decodeLeaf(heap, block, kind) as object;
  }
}

function fill(copy: CopyOut, target: object, block: number, depth: number): void {
  const { words } = copy;
  const kind = kindOf(words[block]);
  if (kind !== ARRAY) return fillOther(copy, target, block, kind, depth);
  const array = target as unknown[];
  for (let index = 0, slot = words[block + ELEMENTS]; index < array.length; index++, slot += 2) {
    if (words[slot + 1] !== HOLE) array[index] = fromSlot(copy, slot, depth);
  }
  if (words[block + NAMED] !== 0) fillOther(copy, target, block, kind, depth);
}

function fillOther(copy: CopyOut, target: object, block: number, kind: number, depth: number): void {
  const { heap, words } = copy;
  const at = (slot: number): unknown => fromSlot(copy, slot, depth);
  const table = words[block + (kind === ARRAY ? NAMED : COLLECTION_LINK)];
  if (kind === OBJECT) {
    forEachProperty(heap, block, (key, slot) => put(target as Plain, key, at(slot)));
  } else if (kind === ARRAY) {
    forEachEntry(heap, table, (entry) => put(target as Plain, stringAt(heap, entry), at(entry + VALUE)));
  } else if (kind === MAP) {
    forEachEntry(heap, table, (entry) => (target as Map<unknown, unknown>).set(at(entry), at(entry + VALUE)));
  } else if (kind === SET) {
    forEachEntry(heap, table, (entry) => (target as Set<unknown>).add(at(entry)));
  } else if (kind === ERROR && words[block + CAUSE + 1] !== HOLE) {
    addHidden(target as Error, "cause", at(block + CAUSE));
  }
}

function put(target: Plain, key: string, value: unknown): void {
  if (key !== "__proto__") target[key] = value;
  else Object.defineProperty(target, key, { value, writable: true, enumerable: true, configurable: true });
}

/** An object literal for these keys, which the engine makes far faster than it adds properties one by one. */
function builderFor(keys: string[]): Builder | undefined {
  const name = JSON.stringify(keys);
  if (!builders.has(name)) {
    if (builders.size >= MOST_BUILDERS) builders.clear();
    // A literal "__proto__" key would set the prototype; a computed one is data.
    const properties = keys.map((key, index) => {
      const text = JSON.stringify(key);
      return `${key === "__proto__" ? `[${text}]` : text}:at(copy,slot+${2 * index},depth)`;
    });
    builders.set(name, generate<Builder>({ at: fromSlot }, `return (copy,slot,depth)=>({${properties.join()}})`));
  }
  return builders.get(name);
}
