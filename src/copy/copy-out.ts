/**
 * Makes ordinary copies. It recurses for speed, but only so far: deeper containers are made empty and filled from a
 * list. Only a block with a count above one can be met twice, so no other block is remembered.
 */
import { figure, UnsupportedOperationError } from "../errors";
import { ARRAY, COUNT, DATE, ERROR, FLAG, kindOf, MAP, OBJECT, SET, VIEW } from "../memory/blocks";
import { AddressMap } from "../state/address-map";
import { ELEMENTS, LENGTH, NAMED } from "../values/arrays";
import { bytesOf, VIEW_TYPE, viewOver } from "../values/binary";
import { decodeLeaf } from "../values/decode";
import { classNamed, prototypeAsStored, type Undecoded } from "../state/classes";
import { confirm, type Heap, NEEDS_LOCK, TORN } from "../state/heap";
import { isChanging, isInOperation } from "../state/operation";
import { NO_SHAPE, type Shape } from "../state/shape-cache";
import { classNameOf, forEachProperty, IN_TABLE, LAYOUT, slotsOf, SPILLED } from "../values/objects";
import { forEachEntry, indexIn } from "../values/named-properties";
import { timeOf } from "../values/dates";
import { lengthOf } from "../values/elements";
import { classNameOfEncoded, DATA, isEncoded } from "../values/encoded";
import { fillError, readError } from "../values/errors";
import { isSparse, ordinaryHoles } from "../values/sparse-arrays";
import { shapeAt } from "../values/shapes";
import { constantOf, HOLE, isRef, isShort, REF, shortString } from "../values/slots";
import { readString, STRING_REF, stringAt } from "../values/strings";
import { COLLECTION_LINK, VALUE } from "../values/tables";
import { type Builder, builderFor, FEW_INTEGERS, HOT, prepareForIntegers } from "./builders";
import { decodeAll, Placeholder } from "./decoding";
import { ObjectMap } from "./object-map";
import { put, putOwn } from "./own-properties";

const DEEPEST = 48;
/** Containers between two checks that no writer has overtaken the copy. */
const CHECK_INTERVAL = 64;

/** As a copy's start: any block may be asked for later. */
export const EVERY_BLOCK = -1;
/** As a copy's start: the blocks in its `starts`. */
const SEVERAL_BLOCKS = -2;
/** Beyond this, an engine may end the process and not throw. */
export const LONGEST_DENSE_ARRAY = 2 ** 27 - 3;

type Plain = Record<string, unknown>;

export class CopyOut {
  static readonly specimen = new CopyOut({ words: new Int32Array(0), floats: new Float64Array(0) } as never, 0);

  made: AddressMap<object> | undefined = undefined;
  /** Containers that were too deep, each after its block. */
  readonly unfilled: (number | object)[] = [];
  starts: AddressMap<true> | undefined = undefined;
  untilCheck = CHECK_INTERVAL;
  hasPlaceholders = false;
  /** The copies of arrays that have a table, where decoding must look for placeholders too. */
  keyedArrays: ObjectMap<true> | undefined = undefined;
  /** In a copy that is as stored, the prototypes that stand for classes. */
  storedClasses: Map<string, object> | undefined = undefined;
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

/** Ordinary copies of several blocks, which keep their shared values. */
export function copyBlocks(heap: Heap, blocks: readonly number[]): unknown[] {
  const copy = new CopyOut(heap, SEVERAL_BLOCKS);
  copy.starts = new AddressMap();
  for (const block of blocks) copy.starts.set(block, true);
  const copies = blocks.map((block) => fromBlock(copy, block, kindOf(copy.words[block]), 0));
  return finish(copy, copies) as unknown[];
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

/**
 * Makes a copy that is only to be stored again or compared. It needs no registered class and runs no user code: each
 * instance gets a stand-in for its prototype, and an encoded one is `Undecoded`.
 */
export function asStored(copy: CopyOut): CopyOut {
  copy.storedClasses = new Map();
  return copy;
}

/** `copySlot`, as stored. */
export function copySlotAsStored(heap: Heap, slot: number): unknown {
  const copy = asStored(new CopyOut(heap, 0));
  return finish(copy, fromSlot(copy, slot, 0));
}

/** Copies one more block of a heap. It shares values with the earlier copies, unless one had instances to decode. */
export function copyMore(copy: CopyOut, block: number): unknown {
  if (copy.hasPlaceholders) copy.made = undefined;
  copy.hasPlaceholders = false;
  return finish(copy, fromKnown(copy, block, kindOf(copy.words[block]), 0));
}

function finish(copy: CopyOut, result: unknown): unknown {
  const { unfilled } = copy;
  while (unfilled.length > 0) fill(copy, unfilled.pop() as object, unfilled.pop() as number, 0);
  return copy.hasPlaceholders ? decodeInstances(copy, result as object) : result;
}

/** `decode` may use the heap. The caller's addresses are then out of date, unless the caller has the lock. */
function decodeInstances({ heap, made, keyedArrays }: CopyOut, copy: object): unknown {
  confirm(heap);
  const { seen } = heap;
  const { writes } = heap.operation;
  const result = decodeAll(copy, made ?? [], keyedArrays);
  const hasWritten = heap.operation.writes !== writes;
  if (hasWritten && isChanging(heap)) {
    throw new UnsupportedOperationError(
      "a decode function cannot change the heap while another change is in progress.",
    );
  }
  if (isInOperation(heap)) return result;
  if (hasWritten) throw NEEDS_LOCK;
  if (heap.seen !== seen) throw TORN;
  return result;
}

function prototypeFor({ storedClasses }: CopyOut, name: string, isEncoded: boolean): object {
  if (storedClasses === undefined) return classNamed(name, isEncoded).prototype;
  const key = `${isEncoded} ${name}`;
  if (!storedClasses.has(key)) storedClasses.set(key, prototypeAsStored(name, isEncoded));
  return storedClasses.get(key)!;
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
  if (
    words[block + COUNT] !== 1 ||
    block === copy.start ||
    depth > DEEPEST ||
    (copy.start < 0 && (copy.starts?.has(block) ?? true))
  ) {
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
  if (shape.builder !== undefined) return (shape.builder as Builder<CopyOut>)(copy, slot, depth);
  const { keys, className } = shape;
  if (className !== undefined) return fromInstance(copy, shape, slot, depth);
  if (++shape.copies === HOT) {
    shape.builder = builderFor("toPlain", keys, fromSlot);
    if (shape.builder === undefined) shape.copies = -8 * HOT;
  }
  const result: Plain = {};
  if (keys.length > FEW_INTEGERS)
    prepareForIntegers(
      result,
      keys.map(indexIn).filter((integer) => integer >= 0),
    );
  for (let index = 0; index < keys.length; index++) put(result, keys[index], fromSlot(copy, slot + 2 * index, depth));
  return result;
}

function fromInstance(copy: CopyOut, { keys, className }: Shape, slot: number, depth: number): object {
  const result: Plain = Object.create(prototypeFor(copy, className!, false));
  for (let index = 0; index < keys.length; index++) {
    putOwn(result, keys[index], fromSlot(copy, slot + 2 * index, depth));
  }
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

function makeEmpty(copy: CopyOut, block: number, kind: number): object {
  const { heap, words } = copy;
  switch (kind) {
    case OBJECT: {
      const name = classNameOf(heap, block);
      return name === undefined ? {} : Object.create(prototypeFor(copy, name, false));
    }
    case ARRAY: {
      if (words[block + NAMED] !== 0 && isSparse(heap, block)) return emptySparse(heap, block);
      const length = words[block + LENGTH];
      if (!(length <= CHECK_INTERVAL)) confirm(heap);
      if (length > LONGEST_DENSE_ARRAY) {
        throw new RangeError(`an ordinary array cannot hold ${figure(length)} elements. Copy the array in slices.`);
      }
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
      return isEncoded(words, block) ? emptyEncoded(copy, block) : readError(heap, block);
    default:
      return decodeLeaf(heap, block, kind) as object;
  }
}

function emptySparse(heap: Heap, array: number): unknown[] {
  const length = lengthOf(heap, array);
  confirm(heap);
  return ordinaryHoles(length);
}

function emptyEncoded(copy: CopyOut, block: number): Undecoded {
  const name = classNameOfEncoded(copy.heap, block);
  if (copy.storedClasses !== undefined) return Object.create(prototypeFor(copy, name, true));
  copy.hasPlaceholders = true;
  return new Placeholder(classNamed(name, true));
}

function fill(copy: CopyOut, target: object, block: number, depth: number): void {
  const { words } = copy;
  const kind = kindOf(words[block]);
  if (kind !== ARRAY) return fillOther(copy, target, block, kind, depth);
  const array = target as unknown[];
  const length = Math.min(array.length, words[block + LENGTH]);
  if (length > CHECK_INTERVAL) confirm(copy.heap);
  for (let index = 0, slot = words[block + ELEMENTS]; index < length; index++, slot += 2) {
    if (words[slot + 1] !== HOLE) array[index] = fromSlot(copy, slot, depth);
  }
  if (words[block + NAMED] !== 0) fillOther(copy, target, block, kind, depth);
}

function fillOther(copy: CopyOut, target: object, block: number, kind: number, depth: number): void {
  const { heap, words } = copy;
  const at = (slot: number): unknown => fromSlot(copy, slot, depth);
  const table = words[block + (kind === ARRAY ? NAMED : COLLECTION_LINK)];
  if (kind === OBJECT) {
    const add = Object.getPrototypeOf(target) === Object.prototype ? put : putOwn;
    const integers: number[] = [];
    const slots: number[] = [];
    forEachProperty(heap, block, (key, slot) => {
      const integer = add === put ? indexIn(key) : -1;
      if (integer < 0) return add(target as Plain, key, at(slot));
      integers.push(integer);
      slots.push(slot);
    });
    prepareForIntegers(target as Plain, integers);
    integers.forEach((integer, index) => ((target as Plain)[integer] = at(slots[index])));
  } else if (kind === ARRAY) {
    (copy.keyedArrays ??= new ObjectMap()).set(target, true);
    forEachEntry(heap, table, (entry) => put(target as Plain, stringAt(heap, entry), at(entry + VALUE)));
  } else if (kind === MAP) {
    forEachEntry(heap, table, (entry) => (target as Map<unknown, unknown>).set(at(entry), at(entry + VALUE)));
  } else if (kind === SET) {
    forEachEntry(heap, table, (entry) => (target as Set<unknown>).add(at(entry)));
  } else if (kind === ERROR) {
    if (isEncoded(words, block)) (target as Undecoded).data = at(block + DATA);
    else fillError(heap, block, target as Error, at);
  }
}
