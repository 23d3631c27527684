/**
 * Makes the frozen copies of a piece. Every copy, and every part that stands for a container left out, goes into the lazy
 * copy's table, and is taken from there when its value is met again.
 */
import { builderFor, HOT } from "../../copy/builders";
import { put } from "../../copy/own-properties";
import { ARRAY, COUNT, isContainer, MAP, OBJECT, SERIAL, SET } from "../../memory/blocks";
import { prototypeNamed } from "../../state/classes";
import { ELEMENTS, LENGTH, NAMED } from "../../values/arrays";
import { lengthOf } from "../../values/elements";
import { forEachEntry } from "../../values/named-properties";
import { IN_TABLE, INLINE, LAYOUT, prototypeOfObject, slotsOf, SPILLED } from "../../values/objects";
import { keyCountOf, KEYS } from "../../values/shapes";
import { constantOf, HOLE, isShort, REF, SHORT, shortString, UNDEFINED } from "../../values/slots";
import { ordinaryHoles } from "../../values/sparse-arrays";
import { STRING_LENGTH, STRING_REF } from "../../values/strings";
import { COLLECTION_LINK, VALUE } from "../../values/tables";
import { isLoose, PART_SIZE, partFor } from "./deferring";
import { MAP_REFUSALS, override, SET_REFUSALS } from "./frozen-built-ins";
import { LazyCopy } from "./lazy-copy";
import { fromLeaf } from "./leaves";
import { type Plan, planOf } from "./plans";
import { recentString } from "./recent-strings";
import { addSearches } from "./searches";
import { HASHED, lengthOfAll, OVERHEAD, trusted } from "./sizes";

type Plain = Record<string, unknown>;

const { freeze, setPrototypeOf } = Object;

/**
 * The value in a slot, or ABSENT for a hole. A caller that has a reference and no slot passes its two words.
 *
 * It is one function, and too long for the engine to inline, on purpose. Otherwise it would be compiled again inside
 * each builder, which costs a new thread as much as a whole job.
 */
export function fromSlot(
  copy: LazyCopy,
  slot: number,
  depth: number,
  high = copy.words[slot + 1],
  block = copy.words[slot],
): unknown {
  if (high >= 0 || high < REF) return compact(copy.floats[slot >> 1]);
  if (high >= SHORT) return shortString(block, high);
  if (high >= UNDEFINED) return constantOf(high);
  const { words, table } = copy;
  if (high === STRING_REF) {
    copy.chargeBytes(words[block + STRING_LENGTH], depth);
    return recentString(copy.heap, block, copy.epoch);
  }
  const kind = high - REF;
  if (!isContainer(kind)) return fromLeaf(copy, block, kind, depth, fromSlot);
  if (words[block + COUNT] !== 1 || block === copy.start) return fromShared(copy, block, kind, depth);
  const serial = words[block + SERIAL];
  const known = table.isDisturbed ? table.find(block, serial) : undefined;
  if (known !== undefined) return known;
  const result = COPIERS[kind](copy, block, kind, depth);
  if (table.isDisturbed) table.add(result, block, serial, !copy.mayCopyAgain);
  else table.addInner(result, block, serial, !copy.mayCopyAgain);
  return result;
}

/**
 * The ways to copy a container with one parent, by kind. The engine throws away the code that makes arrays or objects
 * when it learns that they are long-lived. A call through this table is not inlined, so that `fromSlot` is not lost too.
 */
const COPIERS: ((copy: LazyCopy, block: number, kind: number, depth: number) => object)[] = [];
COPIERS[ARRAY] = fromArray;
COPIERS[OBJECT] = COPIERS[MAP] = COPIERS[SET] = fromUnshared;

function fromUnshared(copy: LazyCopy, block: number, kind: number, depth: number): object {
  const plan = kind === OBJECT ? planOf(copy.heap, block) : undefined;
  const part = partFor(copy, block, kind, plan, depth);
  if (part !== undefined) return part;
  if (plan?.builder === undefined) return fill(copy, blank(copy, block, kind, plan), block, kind, plan, depth + 1);
  const object = plan.builder(copy, slotsOf(copy.words, block), depth + 1);
  return freeze(plan.className === undefined ? object : setPrototypeOf(object, prototypeNamed(plan.className)));
}

/** A container that may be met again while it is filled. */
function fromShared(copy: LazyCopy, block: number, kind: number, depth: number): object {
  const { words, table, isKept, mayCopyAgain } = copy;
  const serial = words[block + SERIAL];
  const known = table.find(block, serial);
  if (known !== undefined) {
    // The start is in a cycle, and any value with one parent may be in that cycle too.
    if (block === copy.start) copy.retention.limit = Infinity;
    return known;
  }
  copy.isKept ||= words[block + COUNT] > 1;
  copy.mayCopyAgain &&= !copy.isKept;
  const plan = kind === OBJECT ? planOf(copy.heap, block) : undefined;
  const part = partFor(copy, block, kind, plan, depth);
  const result = part ?? blank(copy, block, kind, plan);
  table.add(result, block, serial, true);
  if (part === undefined) fill(copy, result, block, kind, plan, depth + 1);
  copy.isKept = isKept;
  copy.mayCopyAgain = mayCopyAgain;
  return result;
}

/** Arrays of two to four numbers come by the million, are smaller than a part, and are made fastest by a literal. */
function fromArray(copy: LazyCopy, array: number, kind: number, depth: number): object {
  const { words, floats } = copy;
  const length = words[array + LENGTH];
  if (!(length >= 2 && length <= 4) || words[array + NAMED] !== 0) return fromUnshared(copy, array, kind, depth);
  const first = words[array + ELEMENTS] >> 1;
  const a = floats[first];
  const b = floats[first + 1];
  const c = floats[first + (length > 2 ? 2 : 0)];
  const last = floats[first + length - 1];
  // A slot that holds no number reads as NaN, and so does the sum.
  if (!(a + b + c + last > -Infinity)) return fromUnshared(copy, array, kind, depth);
  copy.budget -= length + OVERHEAD;
  const x = compact(a);
  const y = compact(b);
  return freeze(length === 2 ? [x, y] : length === 3 ? [x, y, compact(c)] : [x, y, compact(c), compact(last)]);
}

/** An integer that arrives as a double would make the engine box it, and that field in every object of its shape. */
function compact(number: number): number {
  const integer = number | 0;
  return integer === number && (integer !== 0 || 1 / number > 0) ? integer : number;
}

/**
 * A container that is yet to be filled. A builder makes one from the specimen's slots, which hold zeros. Keys that few
 * objects have go fastest into a hash table, which an object with no prototype is from the start.
 */
function blank({ words, heap }: LazyCopy, block: number, kind: number, plan: Plan | undefined): object {
  if (plan !== undefined) return plan.builder?.(LazyCopy.specimen, 0, 0) ?? {};
  if (kind === OBJECT) return words[block + LAYOUT] === 0 ? {} : Object.create(null);
  if (kind !== ARRAY) return kind === MAP ? new Map() : new Set();
  if (words[block + NAMED] !== 0) return ordinaryHoles(lengthOf(heap, block));
  return new Array(trusted(heap, words[block + LENGTH]));
}

/** Fills and freezes a blank. */
function fill(
  copy: LazyCopy,
  target: object,
  block: number,
  kind: number,
  plan: Plan | undefined,
  depth: number,
): object {
  if (plan !== undefined) fillByPlan(copy, target as Plain, block, plan, depth);
  else if (kind === OBJECT) fillObject(copy, target as Plain, block, depth);
  else if (kind === ARRAY) fillArray(copy, target as unknown[], block, depth);
  else fillCollection(copy, target, block, kind, depth);
  return freeze(target);
}

/** The prototype comes last, so that no setter of a class runs. */
function fillByPlan(copy: LazyCopy, target: Plain, object: number, plan: Plan, depth: number): void {
  const { keys, className } = plan;
  const first = slotsOf(copy.words, object);
  for (let index = 0; index < keys.length; index++) put(target, keys[index], fromSlot(copy, first + 2 * index, depth));
  if (className !== undefined) setPrototypeOf(target, prototypeNamed(className));
  if (plan.copies === 0) copy.extra += lengthOfAll(keys) >> 4;
  if (++plan.copies % HOT === 0) plan.builder ??= builderFor("toLazy", keys, fromSlot);
}

function fillObject(copy: LazyCopy, target: Plain, object: number, depth: number): void {
  const { heap, words } = copy;
  const layout = words[object + LAYOUT];
  if (layout === 0) return;
  if (layout === IN_TABLE) fillNamed(copy, target, words[object + INLINE], depth);
  const shape = layout & ~SPILLED;
  const first = slotsOf(words, object);
  for (let index = 0, count = trusted(heap, keyCountOf(words, shape)); index < count; index++) {
    const slot = first + 2 * index;
    if (words[slot + 1] !== HOLE) put(target, keyAt(copy, shape + KEYS + 2 * index), fromSlot(copy, slot, depth));
  }
  setPrototypeOf(target, prototypeOfObject(heap, object));
}

function fillNamed(copy: LazyCopy, target: Plain, table: number, depth: number): void {
  forEachEntry(copy.heap, table, (entry) => put(target, keyAt(copy, entry), fromSlot(copy, entry + VALUE, depth)));
}

function keyAt(copy: LazyCopy, slot: number): string {
  const low = copy.words[slot];
  const high = copy.words[slot + 1];
  const key = isShort(high) ? shortString(low, high) : recentString(copy.heap, low, copy.epoch);
  copy.extra += HASHED - 1 + (key.length >> 4);
  return key;
}

function fillArray(copy: LazyCopy, target: unknown[], array: number, depth: number): void {
  const { words, mayCopyAgain } = copy;
  const length = trusted(copy.heap, Math.min(target.length, words[array + LENGTH]));
  const named = words[array + NAMED];
  let needsSearches = mayCopyAgain && named !== 0;
  for (let index = 0, slot = words[array + ELEMENTS]; index < length; index++, slot += 2) {
    if (words[slot + 1] === HOLE) continue;
    needsSearches ||= mayCopyAgain && isLoose(copy, slot);
    target[index] = fromSlot(copy, slot, depth);
  }
  if (named !== 0) fillNamed(copy, target as never, named, depth);
  if (!needsSearches) return;
  copy.extra += OVERHEAD;
  addSearches(target, copy.table, named !== 0);
}

function fillCollection(copy: LazyCopy, target: object, block: number, kind: number, depth: number): void {
  forEachEntry(copy.heap, copy.words[block + COLLECTION_LINK], (entry) => {
    const key = fromSlot(copy, entry, depth);
    if (kind === SET) (target as Set<unknown>).add(key);
    else (target as Map<unknown, unknown>).set(key, fromSlot(copy, entry + VALUE, depth));
    copy.extra++;
  });
  copy.extra += PART_SIZE;
  override(target, kind === SET ? SET_REFUSALS : MAP_REFUSALS);
}
