/**
 * Copies ordinary values into a heap. It recurses for speed, but only so far: deeper containers are allocated at once
 * and filled from a list. New blocks are written without the journal, which undoes them by freeing them.
 *
 * Getters run in the middle of a copy and may use the same heap, so views are read afresh after each value.
 */
import { describe, UnsupportedValueError } from "../errors";
import { allocate } from "../memory/allocator";
import {
  ARRAY,
  ARRAY_BUFFER,
  BIGINT,
  DATE,
  ERROR,
  isContainer,
  kindOf,
  MAP,
  OBJECT,
  REGEXP,
  SET,
  VIEW,
} from "../memory/blocks";
import { VERSION } from "../memory/header";
import { UNUSED } from "../specimens";
import { classOfInstance, type RegisteredClass } from "../state/classes";
import { allowsFormat2, requireFormat2, tryFormat2 } from "../sync/format-version";
import { makeDirty } from "../sync/lock";
import type { Listed } from "../state/large-copies";
import { beginCopy, endCopy } from "../state/operation";
import {
  AMPLE,
  BYTES_IN_A_UNIT,
  ENTRY_WORK,
  grantAllowance,
  KEY_WORK,
  LONG_TEXT,
  mayGiveUp,
  OBJECT_WORK,
  spend,
  type Spender,
  tooLarge,
} from "./allowance";
import { BlockCopy } from "./block-copy";
import { ELEMENTS, LENGTH, newArray } from "../values/arrays";
import { storeBigInt } from "../values/bigints";
import { bytesIn, storeBytes, typeOfView } from "../values/binary";
import { classify, countMembers, isObject, listMembers } from "./classify";
import { propertiesOfError } from "./error-properties";
import { ObjectMap } from "./object-map";
import { warnOfPrivateState } from "./private-state";
import { asStored, copyMore, CopyOut, EVERY_BLOCK } from "./copy-out";
import { retain } from "../values/counts";
import type { Heap } from "../state/heap";
import { addressOf, type Holder } from "../state/holder";
import { anyHolderOf, standInOf } from "../state/holder-lookup";
import { hashOf } from "../values/table-keys";
import { IN_TABLE, INLINE, LAYOUT, newShapedObject, slotsOf } from "../values/objects";
import { tryAdmitReader } from "../operations/gate";
import { readShared } from "../operations/read-write";
import { IN_ENCODED, IN_KEYS, IN_SET, pathOf, type Step, type Trail } from "./paths";
import { storeDate } from "../values/dates";
import { newEncoded } from "../values/encoded";
import { BRIEF_KEYS, BRIEF_WORDS, firstSlotOfError, newFullError } from "../values/errors";
import { newLargeObject } from "../values/large-objects";
import { REGEXP_WORDS, SOURCE } from "../values/regexps";
import { retainShape } from "../values/shape-sharing";
import { MOST_KEYS } from "../values/shapes";
import { addFreshElement, newSparseArray, sparseKeysOf } from "../values/sparse-arrays";
import { ABSENT, HOLE, REF, stageConstant, stageNumber } from "../values/slots";
import { isRecent, stageString } from "../values/strings";
import { COLLECTION_LINK, END, linkFresh, newCollection, newTable, nextSequence, VALUE } from "../values/tables";
import { Visited } from "./visited";

const DEEPEST = 48;
/** An instance may just hold another of its class, but an `encode` that always gives one would fill the heap. */
const MOST_REENCODINGS = 1000;

const ADVICE_FOR_BUILT_INS =
  "Only data can be shared: leave it out, or turn it into data with registerClass(name, Class, { encode, decode }).";

const { getPrototypeOf, keys: keysOf, prototype: objectPrototype } = Object;
const { isArray } = Array;
const { charCodeAt } = String.prototype;
const DIGIT_9 = 57;

interface Unfilled {
  readonly source: object;
  readonly block: number;
  readonly keys: string[] | undefined;
  readonly trail: Trail;
}

/** What a copy into a draft knows of the heap that the draft is for. */
export interface DraftedFor {
  readonly target: Heap;
  readonly older: Holder[];
  listed: Listed | undefined;
  newWideObject(keys: string[], className: string | undefined): number;
  noteLongText(block: number, text: string): void;
}

type ForeignCopies = Map<Heap, { state: string; blocks?: BlockCopy; values?: CopyOut }>;

class CopyIn implements Spender {
  static readonly specimen = new CopyIn(UNUSED, UNUSED, UNUSED, UNUSED);

  readonly visited = new Visited();
  readonly unfilled: Unfilled[] = [];
  /** The way to the value in hand, for error messages. */
  trail: Trail | undefined = undefined;
  readonly steps: Step[] = [];
  foreign: ForeignCopies | undefined = undefined;
  /** Objects in the properties of errors that were found to be data throughout. */
  knownData: ObjectMap<true> | undefined = undefined;
  /** How many calls of `encode` in a row have given an instance of their own class. */
  reencodings = 0;
  onWrapper: Heap["onWrapper"] = undefined;
  allowance = AMPLE;
  writesIfUnchanged = -1;
  /** It is here and not only in the draft, so that compiled code does not depend on a class that has no specimen. */
  listedObject: object | undefined = undefined;

  constructor(
    readonly heap: Heap,
    readonly values: readonly unknown[],
    readonly where: Step | Step[] | undefined,
    readonly draft: DraftedFor | undefined,
  ) {}
}

/** The copy takes `onWrapper` for itself, so that a getter's own writes do not meet it. */
function startCopy(copy: CopyIn): CopyIn {
  const { heap } = copy;
  copy.onWrapper = heap.onWrapper;
  heap.onWrapper = undefined;
  copy.listedObject = copy.draft?.listed?.object;
  grantAllowance(copy);
  return copy;
}

function stagePrimitive(heap: Heap, value: unknown): boolean {
  if (typeof value === "string" && value.length <= LONG_TEXT) stageString(heap, value);
  else if (typeof value === "number") stageNumber(heap, value);
  else if (typeof value === "boolean" || value === null || value === undefined) stageConstant(heap, value);
  else if (typeof value === "bigint") stageBlock(heap, storeBigInt(heap, value), BIGINT);
  else return false;
  return true;
}

function stageBlock(heap: Heap, block: number, kind: number): void {
  heap.low = block;
  heap.high = REF + kind;
}

/** Copies a value in, and leaves its slot, which owns one reference, in `heap.low` and `heap.high`. */
export function stageValue(heap: Heap, value: unknown, step?: Step): void {
  if (stagePrimitive(heap, value)) return;
  const slot = stageValues(heap, [value], step);
  heap.low = slot[0];
  heap.high = slot[1];
}

/**
 * Copies values in, keeping what they share, and returns the words of their slots. `where` is for error messages: the
 * step to the first value, which counts up if it is an index, or one step for each value.
 */
export function stageValues(
  heap: Heap,
  values: readonly unknown[],
  where?: Step | Step[],
  draft?: DraftedFor,
): number[] {
  const built = heap.plan?.built;
  if (built !== undefined && isSameList(built.values, values)) {
    heap.plan = undefined;
    return built.adopt(heap);
  }
  const slots: number[] = [];
  let copy: CopyIn | undefined;
  beginCopy(heap);
  for (let index = 0; index < values.length; index++) {
    if (!stagePrimitive(heap, values[index])) {
      const step = typeof where === "number" ? where + index : isArray(where) ? where[index] : where;
      copy ??= startCopy(new CopyIn(heap, values, where, draft));
      copy.steps[0] = step!;
      stageOther(copy, values[index], step === undefined ? 0 : 1);
    }
    slots.push(heap.low, heap.high);
  }
  for (let next = copy?.unfilled.pop(); next; next = copy!.unfilled.pop()) {
    copy!.trail = next.trail;
    fill(copy!, next.source, next.block, next.keys, 0);
  }
  makeDirty(heap);
  endCopy(heap);
  return slots;
}

function isSameList(list: readonly unknown[], other: readonly unknown[]): boolean {
  return list.every((value, index) => Object.is(value, other[index]));
}

function put(copy: CopyIn, slot: number, value: unknown, step: Step, depth: number): void {
  const { heap } = copy;
  if (typeof value === "number" && value === value) {
    heap.floats[slot >> 1] = value;
    return;
  }
  if (!stagePrimitive(heap, value)) {
    copy.steps[depth] = step;
    stageOther(copy, value, depth + 1);
  }
  const { words } = heap;
  words[slot] = heap.low;
  words[slot + 1] = heap.high;
}

function stageOther(copy: CopyIn, value: unknown, depth: number): void {
  if (typeof value === "string") return stageLongText(copy, value);
  if (typeof value !== "object" || value === null) throw unsupported(copy, value, depth);
  const { heap } = copy;
  // This comes first: asking a wrapper for its prototype reads its heap, and might wait for it with this one locked.
  const holder = anyHolderOf(value);
  if (holder !== undefined && (isReferable(copy, holder) || holder.kind !== VIEW))
    return stageWrapper(copy, holder, depth);
  const isList = isArray(value);
  const isPlain = isList || getPrototypeOf(value) === objectPrototype;
  const whole = isPlain ? undefined : standInOf(value)?.toPlain();
  if (whole !== undefined) return stageOther(copy, whole, depth);
  let block = copy.visited.meet(value);
  if (block !== 0) {
    retain(heap, block);
    return stageBlock(heap, block, kindOf(heap.words[block]));
  }

  const type = isPlain && !isList ? undefined : classOfInstance(value);
  if (type !== undefined) requireFormat2(heap, `an instance of the registered class ${JSON.stringify(type.name)}`);
  if (type?.encode !== undefined) return stageEncoded(copy, value, type, depth);
  const kind = isList ? ARRAY : isPlain || type !== undefined ? OBJECT : classify(value);
  let keys: string[] | undefined;
  if (kind === OBJECT) {
    keys = value === copy.listedObject ? copy.draft!.listed!.keys : keysOf(value);
    spend(copy, OBJECT_WORK + KEY_WORK * keys.length);
    if (keys.length === 0 && !isPlain) warnOfPrivateState(value);
    const name = type?.name;
    if (keys.length <= MOST_KEYS) block = newShapedObject(heap, retainShape(heap, keys, name));
    else block = copy.draft?.newWideObject(keys, name) ?? newLargeObject(heap, keys, name);
  } else if (kind === ARRAY) {
    const { length } = value as unknown[];
    keys = sparseKeysOf(heap, value as unknown[], length);
    spend(copy, OBJECT_WORK + (keys ? ENTRY_WORK * keys.length : length));
    block = keys ? newSparseArray(heap, length, keys.length) : newArray(heap, length);
  } else if (kind === ERROR) {
    return stageError(copy, value as Error, depth);
  } else {
    block = newOther(copy, value, kind, depth);
  }
  copy.visited.assign(value, block);
  fillSoon(copy, value, block, keys, depth);
  stageBlock(heap, block, kind);
}

function stageLongText(copy: CopyIn, text: string): void {
  const work = Math.floor(text.length / BYTES_IN_A_UNIT);
  // Sharing the block that the heap has for this text needs no draft.
  if (work <= copy.allowance || !isRecent(copy.heap, text)) spend(copy, work);
  stageString(copy.heap, text);
  copy.draft?.noteLongText(copy.heap.low, text);
}

function fillSoon(copy: CopyIn, source: object, block: number, keys: string[] | undefined, depth: number): void {
  if (depth <= DEEPEST) fill(copy, source, block, keys, depth);
  else copy.unfilled.push({ source, block, keys, trail: trailTo(copy, depth) });
}

/** For the block of an Error or of an encoded instance, whose slots take `parts`. */
function stageParts(copy: CopyIn, value: object, block: number, parts: unknown[], keys: string[], depth: number): void {
  copy.visited.assign(value, block);
  spend(copy, OBJECT_WORK + KEY_WORK * parts.length);
  fillSoon(copy, parts, block, keys, depth);
  stageBlock(copy.heap, block, ERROR);
}

function stageEncoded(copy: CopyIn, instance: object, type: RegisteredClass, depth: number): void {
  const data = type.encode!(instance);
  copy.reencodings = isObject(data) && classOfInstance(data) === type ? copy.reencodings + 1 : 0;
  if (data === instance || (copy.reencodings > MOST_REENCODINGS && type.decode !== undefined)) {
    const advice = `The encode of ${JSON.stringify(type.name)} must give data, not an instance of its class.`;
    throw unsupported(copy, instance, depth, advice);
  }
  stageParts(copy, instance, newEncoded(copy.heap, type.name), [data], [], depth);
}

function stageError(copy: CopyIn, error: Error, depth: number): void {
  const { heap } = copy;
  const { form, keys, values, fitsBrief } = propertiesOfError(error, (copy.knownData ??= new ObjectMap()));
  if (fitsBrief ? allowsFormat2(heap) : tryFormat2(heap)) {
    return stageParts(copy, error, newFullError(heap, form, retainShape(heap, keys), keys.length), values, keys, depth);
  }
  const texts = [error.name, error.message ?? "", error.stack ?? ""].map(String);
  const parts = [...texts, Object.hasOwn(error, "cause") ? error.cause : ABSENT];
  stageParts(copy, error, allocate(heap, ERROR, BRIEF_WORDS), parts, BRIEF_KEYS, depth);
}

function isReferable({ heap, onWrapper, draft }: CopyIn, holder: Holder): boolean {
  return holder.heap === (draft?.target ?? heap) && onWrapper === undefined;
}

function stageWrapper(copy: CopyIn, holder: Holder, depth: number): void {
  const { heap, draft } = copy;
  if (isReferable(copy, holder)) {
    spend(copy, KEY_WORK);
    const block = addressOf(holder);
    if (draft === undefined) retain(heap, block);
    else draft.older.push(holder);
    return stageBlock(heap, draft === undefined ? block : -block, holder.kind);
  }
  copy.onWrapper?.(holder);
  addressOf(holder);
  // The owner of the other lock may be waiting for this one. A draft can wait for it with no lock held.
  if (mayGiveUp(heap) && !tryAdmitReader(holder.heap)) throw tooLarge(copy);
  const made = readShared(holder, copyForeign, copy, 0);
  if (typeof made === "number") stageBlock(heap, made, holder.kind);
  else stageOther(copy, made, depth);
}

/**
 * The address of the copy. Format 1 lacks some forms of block, so for such a heap it is an ordinary value to copy in.
 * Wrappers of one other heap may share parts, so one copier serves them all while that heap stays unchanged.
 */
function copyForeign(other: Heap, block: number, copy: CopyIn): unknown {
  const copies = (copy.foreign ??= new Map() as ForeignCopies);
  const state = `${other.control[VERSION]} ${other.operation.writes}`;
  if (copies.get(other)?.state !== state) copies.set(other, { state });
  const known = copies.get(other)!;
  if (!allowsFormat2(copy.heap)) return copyMore((known.values ??= asStored(new CopyOut(other, EVERY_BLOCK))), block);
  return (known.blocks ??= new BlockCopy(other, copy.heap, (work) => spend(copy, work))).copy(block);
}

function newOther(copy: CopyIn, value: object, kind: number, depth: number): number {
  const { heap } = copy;
  spend(copy, OBJECT_WORK + (kind === MAP || kind === SET ? ENTRY_WORK * countMembers(value, kind) : 0));
  switch (kind) {
    case MAP:
    case SET:
      return newCollection(heap, kind);
    case DATE:
      return storeDate(heap, Date.prototype.getTime.call(value));
    case REGEXP:
      return allocate(heap, kind, REGEXP_WORDS);
    case VIEW:
    case ARRAY_BUFFER: {
      let bytes: Uint8Array;
      try {
        bytes = kind === VIEW ? bytesIn(value as ArrayBufferView) : new Uint8Array(value as ArrayBuffer);
      } catch {
        throw unsupported(copy, value, depth, "Its buffer was transferred away, so it has no bytes.");
      }
      spend(copy, Math.floor(bytes.length / BYTES_IN_A_UNIT));
      return storeBytes(heap, kind, kind === VIEW ? typeOfView(value as ArrayBufferView) : 0, bytes);
    }
    default:
      throw unsupported(copy, value, depth, ADVICE_FOR_BUILT_INS);
  }
}

function fill(copy: CopyIn, source: object, block: number, keys: string[] | undefined, depth: number): void {
  const { words } = copy.heap;
  const kind = kindOf(words[block]);
  if (kind === OBJECT && words[block + LAYOUT] !== IN_TABLE) {
    fillProperties(copy, source as Record<string, unknown>, slotsOf(words, block), keys!, depth);
  } else if (kind === ARRAY && keys === undefined) {
    const first = words[block + ELEMENTS];
    for (let index = 0, length = words[block + LENGTH]; index < length; index++) {
      const value = (source as unknown[])[index];
      put(copy, first + 2 * index, value, index, depth);
      if (value === undefined && !(index in source)) words[first + 2 * index + 1] = HOLE;
    }
  } else {
    fillOther(copy, source, block, keys, depth);
  }
}

function fillProperties(
  copy: CopyIn,
  source: Record<string, unknown>,
  first: number,
  keys: string[],
  depth: number,
): void {
  let index = 0;
  // In for...in the engine loads a property with no lookup, unless the object is a dictionary or has integer keys.
  if (keys.length > 1 && keys.length <= MOST_KEYS && charCodeAt.call(keys[0], 0) > DIGIT_9) {
    for (const key in source) {
      if (key !== keys[index]) break;
      put(copy, first + 2 * index++, source[key], key, depth);
    }
  }
  for (; index < keys.length; index++) put(copy, first + 2 * index, source[keys[index]], keys[index], depth);
}

function fillOther(copy: CopyIn, source: object, block: number, names: string[] | undefined, depth: number): void {
  const { heap } = copy;
  const kind = kindOf(heap.words[block]);
  if (kind === ARRAY) {
    for (const key of names!) put(copy, addFreshElement(heap, block, key), Reflect.get(source, key), +key, depth);
  } else if (kind === REGEXP) {
    put(copy, block + SOURCE, String((source as RegExp).source), "source", depth);
    put(copy, block + SOURCE + 2, String((source as RegExp).flags), "flags", depth);
  } else if (kind === ERROR) {
    (source as unknown[]).forEach((part, index) => {
      const slot = firstSlotOfError(heap.words, block) + 2 * index;
      put(copy, slot, part === ABSENT ? undefined : part, names![index] ?? IN_ENCODED, depth);
      if (part === ABSENT) heap.words[slot + 1] = HOLE;
    });
  } else if (isContainer(kind)) {
    fillTable(copy, source, block, names, depth);
  }
}

function fillTable(copy: CopyIn, source: object, block: number, names: string[] | undefined, depth: number): void {
  const { heap } = copy;
  const kind = kindOf(heap.words[block]);
  // The entries are listed first, since a getter in one of them may change the collection.
  const [keys, values] = names ? [names] : listMembers(source, kind);
  if (keys.length === 0) return;
  const table = newTable(heap, keys.length);
  heap.words[block + (names ? INLINE : COLLECTION_LINK)] = table;
  keys.forEach((key, index) => {
    const entry = heap.words[table + END];
    put(copy, entry, key, kind === SET ? IN_SET : IN_KEYS, depth);
    const hash = hashOf(heap, key, heap.words[entry], heap.words[entry + 1]);
    const value = names ? (source as Record<string, unknown>)[key as string] : values?.[index];
    const step = names ? (key as string) : typeof value === "string" ? "" : { mapKey: key };
    put(copy, entry + VALUE, value, step, depth);
    linkFresh(heap, table, hash, names ? 0 : nextSequence(heap, block));
  });
}

function trailTo(copy: CopyIn, depth: number): Trail {
  return { before: copy.trail, steps: copy.steps.slice(0, depth) };
}

function unsupported(copy: CopyIn, value: unknown, depth: number, advice?: string): UnsupportedValueError {
  const path = pathOf(trailTo(copy, depth));
  return new UnsupportedValueError(
    `cannot store ${describe(value)}${path && ` at ${path}`}. ` +
      (advice ?? "Only data can be shared: leave it out, or store a name for it."),
  );
}
