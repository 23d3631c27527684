/**
 * Makes a piece: frozen copies of a value and of the values in it, depth first, until a budget is spent. A container
 * beyond the budget is deferred, which leaves in its place a part that starts a new piece when it is read. Every copy
 * and every part goes into the lazy copy's table, and is taken from there when its value is met again.
 */
import { put } from "../../copy/own-properties";
import {
  ARRAY,
  ARRAY_BUFFER,
  BIGINT,
  comparesByAddress,
  COUNT,
  isContainer,
  MAP,
  OBJECT,
  SERIAL,
  SET,
  VIEW,
} from "../../memory/blocks";
import { confirm } from "../../state/heap";
import { ELEMENTS, LENGTH, NAMED } from "../../values/arrays";
import { BYTE_LENGTH } from "../../values/binary";
import { decodeLeaf } from "../../values/decode";
import { lengthOf } from "../../values/elements";
import { forEachEntry } from "../../values/named-properties";
import { IN_TABLE, INLINE, LAYOUT, prototypeOfObject, slotsOf, SPILLED } from "../../values/objects";
import { keyCountOf, KEYS } from "../../values/shapes";
import { constantOf, HOLE, isRef, isShort, REF, shortString } from "../../values/slots";
import { ordinaryHoles } from "../../values/sparse-arrays";
import { STRING_LENGTH, STRING_REF } from "../../values/strings";
import { COLLECTION_LINK, VALUE } from "../../values/tables";
import { type Appetite, BYTES_PER_SLOT, estimate, HASHED, limits, OVERHEAD, sizeOf, type Usage } from "./appetite";
import { serialOf } from "./fingerprints";
import { MAP_REFUSALS, override, SET_REFUSALS } from "./frozen-built-ins";
import { KEPT } from "./groups";
import type { LazyCopy } from "./lazy-copy";
import { fromLeaf, INTERRUPTED } from "./leaves";
import { type Plan, planOf, warm } from "./plans";
import { recentString } from "./recent-strings";
import { addSearches } from "./searches";

const DEEPEST = 48;
/** The slots' worth of memory that a part takes, or the hidden methods of a Map, a Set or an array. */
const PART_SIZE = 12;
/** A piece takes no more than this share of the table's limit, or reading two by turns would copy them again and again. */
const PIECES_IN_LIMIT = 8;

type Plain = Record<string, unknown>;

const { freeze, setPrototypeOf } = Object;

/** Copies the value or values that a piece begins with. */
type Begin<T> = (copy: LazyCopy, a: number, b: number) => T;

/** Makes a piece, and gives the result of `begin`. The caller is in a read. */
export function copyPiece<T>(
  copy: LazyCopy,
  appetite: Appetite,
  isKept: boolean,
  begin: Begin<T>,
  a: number,
  b: number,
  isRemembered = false,
): T {
  const { heap, table } = copy;
  copy.decoded = undefined;
  for (;;) {
    copy.catchUp();
    table.dropUnconfirmed();
    if (!copy.isFirst) table.checkRoom();
    copy.appetite = appetite;
    copy.budget = copy.granted = copy.isFirst ? limits.first : appetite.budget;
    copy.extra = 0;
    copy.isKept = isKept;
    copy.isRemembered = isRemembered;
    copy.rememberedPlace = -1;
    copy.isListing = copy.takesHeavies = false;
    if (copy.unfilled.length > 0) copy.unfilled.length = 0;
    let result: T;
    try {
      result = begin(copy, a, b);
      if (table.isBetweenPieces) return result;
      for (confirm(heap); copy.unfilled.length > 0; confirm(heap)) copy.unfilled.pop()!();
    } catch (error) {
      if (error !== INTERRUPTED) throw error;
      // The read that interrupted may have copied this same value, and only the index can tell.
      table.disturb();
      continue;
    }
    const size = copy.granted - copy.budget;
    copy.decoded = undefined;
    appetite.noteCopied(size);
    table.confirmPiece(BYTES_PER_SLOT * (size + copy.extra), isKept);
    return result;
  }
}

/** Begins a piece with a value that is an object. */
export function asked(copy: LazyCopy, block: number, kind: number): unknown {
  return fromSlot(copy, 0, 0, REF + kind, block);
}

/** Listing a part's keys asks for every value before any is used, so a container is copied only if all of it is likely to fit. */
export function listed(copy: LazyCopy, block: number, kind: number): unknown {
  copy.budget = copy.granted = Math.max(copy.budget, limits.modest);
  copy.isListing = true;
  return asked(copy, block, kind);
}

/** Whether a slot has a container with one parent. */
export function suitsRun(words: Int32Array, slot: number): boolean {
  return isContainer(words[slot + 1] - REF) && words[words[slot] + COUNT] === 1;
}

/** Begins a piece with up to `count` elements from `slot` on, as far as they suit a run. */
export function inRun(copy: LazyCopy, slot: number, count: number): object[] {
  const { words, appetite } = copy;
  const run: object[] = [];
  const most = Math.max(limits.first, Math.min(limits.most, copy.table.limit / BYTES_PER_SLOT / PIECES_IN_LIMIT ** 2));
  for (; run.length < count && copy.extra <= most && suitsRun(words, slot); slot += 2) {
    run.push(fromSlot(copy, slot, 0) as object);
    appetite.noteCopied(copy.granted - copy.budget);
    copy.extra += copy.granted - copy.budget;
    copy.budget = copy.granted = appetite.budget;
  }
  return run;
}

/** Whether a string or an ArrayBuffer is heavy, or comes when the piece is far over its budget, and was not asked for. */
function leavesOut(copy: LazyCopy, length: number, depth: number): boolean {
  if ((length <= 4 * limits.heavy && copy.budget > -limits.longest) || depth === 0 || copy.takesHeavies) return false;
  copy.heavies++;
  return true;
}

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
  if (isShort(high)) return shortString(block, high);
  const { words, table } = copy;
  if (high === STRING_REF) {
    const length = words[block + STRING_LENGTH];
    if (leavesOut(copy, length, depth)) return "";
    copy.budget -= 1 + (length >> 4);
    return recentString(copy.heap, block, copy.epoch);
  }
  if (!isRef(high)) return constantOf(high);
  const kind = high - REF;
  if (!isContainer(kind)) return fromOther(copy, block, kind, depth);
  if (words[block + COUNT] !== 1 || block === copy.start) return fromShared(copy, block, kind, depth);
  const serial = words[block + SERIAL];
  let result = depth > 0 && !table.isDisturbed ? undefined : table.find(block, serial);
  if (result !== undefined) return result;
  result = COPIERS[kind](copy, block, kind, depth);
  const isKept = !copy.mayCopyAgain;
  if (table.isDisturbed || (depth === 0 && !copy.isRemembered)) {
    table.add(result, block, serial, isKept);
  } else {
    if (depth === 0) copy.rememberedPlace = table.next;
    table.addInner(result, isKept ? block + KEPT : block, serial);
  }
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
  let result = partFor(copy, block, kind, plan, depth);
  if (result !== undefined) return result;
  const { heavies, takesHeavies } = copy;
  const place = copy.table.next;
  copy.takesHeavies = false;
  if (plan?.builder !== undefined && !plan.hasClass) {
    result = plan.builder.build(copy, slotsOf(copy.words, block), depth + 1);
  } else {
    fill(copy, (result = blank(copy, block, kind, plan)), block, kind, plan, depth + 1);
  }
  copy.takesHeavies = takesHeavies;
  return copy.heavies === heavies ? freeze(result) : deferHeavy(copy, block, kind, heavies, place);
}

/** A container that may be met again while it is filled. */
function fromShared(copy: LazyCopy, block: number, kind: number, depth: number): object {
  const { words, table, isKept, takesHeavies } = copy;
  const serial = words[block + SERIAL];
  const known = table.find(block, serial);
  if (known !== undefined) {
    // The start is in a cycle, and any value with one parent may be in that cycle too.
    if (block === copy.start) table.limit = Infinity;
    return known;
  }
  copy.isKept ||= words[block + COUNT] > 1;
  const plan = kind === OBJECT ? planOf(copy.heap, block) : undefined;
  const part =
    partFor(copy, block, kind, plan, depth) ?? (hasHeavy(copy, block, kind) ? defer(copy, block, kind) : undefined);
  const result = part ?? blank(copy, block, kind, plan);
  table.add(result, block, serial, true);
  if (part === undefined) {
    copy.takesHeavies = true;
    fill(copy, result, block, kind, plan, depth + 1);
    copy.takesHeavies = takesHeavies;
    freeze(result);
  }
  copy.isKept = isKept;
  return result;
}

function fromOther(copy: LazyCopy, block: number, kind: number, depth: number): unknown {
  const { heap } = copy;
  if (kind === ARRAY_BUFFER && leavesOut(copy, copy.floats[(block + BYTE_LENGTH) >> 1], depth)) return undefined;
  if (kind === VIEW) return heap.wrap(heap, block, kind);
  if (kind === BIGINT) return decodeLeaf(heap, block, kind);
  const serial = serialOf(copy, block, kind);
  return copy.table.find(block, serial) ?? fromLeaf(copy, block, kind, serial, fromSlot);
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

function defer(copy: LazyCopy, block: number, kind: number, usage?: Usage): object {
  copy.extra += PART_SIZE;
  return copy.needsStart(copy.defer(copy, block, kind, usage));
}

/** The values that were copied beside the heavy one are met again through the part. */
function deferHeavy(copy: LazyCopy, block: number, kind: number, heavies: number, place: number): object {
  copy.heavies = heavies;
  copy.table.indexFrom(place);
  return defer(copy, block, kind);
}

/** A part, if the container is not to be copied. Otherwise the copy is charged for. */
function partFor(
  copy: LazyCopy,
  block: number,
  kind: number,
  plan: Plan | undefined,
  depth: number,
): object | undefined {
  const size = plan === undefined ? sizeOf(copy.words, block, kind) : plan.keys.length;
  if (plan !== undefined && size >= limits.branches && suitsPart(copy, plan, block)) {
    return defer(copy, block, kind, plan.usage);
  }
  const isWeighed = size > limits.narrow || (depth === 0 && copy.isListing);
  const fits = isWeighed
    ? fitsWhole(copy, block, kind, depth)
    : size >= 0 && (depth === 0 || size + OVERHEAD <= copy.budget);
  const isCollection = kind === MAP || kind === SET;
  if (!fits || depth > DEEPEST || (isCollection && copy.mayCopyAgain && hasLooseKey(copy, block))) {
    return defer(copy, block, kind);
  }
  copy.budget -= size + OVERHEAD;
  return undefined;
}

/** Whether an object has many containers, of which readers take few. */
function suitsPart(copy: LazyCopy, { keys, usage }: Plan, object: number): boolean {
  if (copy.isFirst || keys.length > limits.narrow || !usage.prefersPart(copy.table.turn)) return false;
  const { words } = copy;
  let branches = 0;
  for (let slot = slotsOf(words, object), end = slot + 2 * keys.length; slot < end; slot += 2) {
    if (isContainer(words[slot + 1] - REF)) branches++;
  }
  usage.hasParts ||= branches >= limits.branches;
  return branches >= limits.branches;
}

/** The budget is raised for a long array that is itself asked for, if the reader has gone through such arrays. */
function fitsWhole(copy: LazyCopy, block: number, kind: number, depth: number): boolean {
  const whole = estimate(copy.words, block, kind);
  if (!(whole <= limits.modest || copy.isFirst || whole * BYTES_PER_SLOT * PIECES_IN_LIMIT <= copy.table.limit))
    return false;
  if (whole <= copy.budget) return true;
  const { reach } = copy.appetite;
  if (depth > 0 || kind !== ARRAY || copy.granted < limits.most || !(whole <= reach)) return false;
  copy.budget = copy.granted = reach;
  return true;
}

/** Whether a container has a string or an ArrayBuffer that is copied only when it is asked for. */
export function hasHeavy(copy: LazyCopy, block: number, kind: number): boolean {
  const { words } = copy;
  const layout = words[block + LAYOUT];
  const isShaped = kind === OBJECT && layout !== IN_TABLE;
  if (!isShaped && kind !== ARRAY)
    return hasHeavyEntry(copy, words[block + (kind === OBJECT ? INLINE : COLLECTION_LINK)]);
  const count = isShaped ? keyCountOf(words, layout & ~SPILLED) : words[block + LENGTH];
  let slot = isShaped ? slotsOf(words, block) : words[block + ELEMENTS];
  for (const end = slot + 2 * trusted(copy, count); slot < end; slot += 2) if (isHeavy(copy, slot)) return true;
  return false;
}

function hasHeavyEntry(copy: LazyCopy, table: number): boolean {
  let isFound = false;
  forEachEntry(copy.heap, table, (entry) => (isFound ||= isHeavy(copy, entry + VALUE) || isHeavy(copy, entry)));
  return isFound;
}

function isHeavy({ words, floats }: LazyCopy, slot: number): boolean {
  const high = words[slot + 1];
  if (high === STRING_REF) return words[words[slot] + STRING_LENGTH] >> 2 > limits.heavy;
  return high === REF + ARRAY_BUFFER && floats[(words[slot] + BYTE_LENGTH) >> 1] / 4 > limits.heavy;
}

/** Whether the table may forget the copy of a slot's value. */
function isLoose({ words }: LazyCopy, slot: number): boolean {
  const kind = words[slot + 1] - REF;
  return comparesByAddress(kind) && kind !== VIEW && words[words[slot] + COUNT] === 1;
}

/** A built-in Map or Set would miss another copy of such a key. */
function hasLooseKey(copy: LazyCopy, collection: number): boolean {
  let isFound = false;
  forEachEntry(copy.heap, copy.words[collection + COLLECTION_LINK], (entry) => (isFound ||= isLoose(copy, entry)));
  return isFound;
}

/** A writer may have reused a block since its size was charged for, and a loop over junk could fill the memory. */
function trusted(copy: LazyCopy, count: number): number {
  if (!(count >= 0 && count <= 256)) confirm(copy.heap);
  return count;
}

/** Keys that few objects have go fastest into a hash table, which an object with no prototype is from the start. */
function blank(copy: LazyCopy, block: number, kind: number, plan: Plan | undefined): object {
  const { words, heap } = copy;
  if (plan !== undefined) return plan.builder?.blank() ?? {};
  if (kind === OBJECT) return words[block + LAYOUT] === 0 ? {} : Object.create(null);
  if (kind !== ARRAY) return kind === MAP ? new Map() : new Set();
  if (words[block + NAMED] !== 0) return ordinaryHoles(lengthOf(heap, block));
  return new Array(trusted(copy, words[block + LENGTH]));
}

function fill(
  copy: LazyCopy,
  target: object,
  block: number,
  kind: number,
  plan: Plan | undefined,
  depth: number,
): void {
  if (kind === OBJECT) fillObject(copy, target as Plain, block, plan, depth);
  else if (kind === ARRAY) fillArray(copy, target as unknown[], block, depth);
  else fillCollection(copy, target, block, kind, depth);
}

function keyAt(copy: LazyCopy, slot: number): string {
  const low = copy.words[slot];
  const high = copy.words[slot + 1];
  copy.extra += HASHED - 1;
  return isShort(high) ? shortString(low, high) : recentString(copy.heap, low, copy.epoch);
}

/** The prototype comes last, so that no setter of a class runs. */
function fillObject(copy: LazyCopy, target: Plain, object: number, plan: Plan | undefined, depth: number): void {
  const { heap, words } = copy;
  const layout = words[object + LAYOUT];
  const first = slotsOf(words, object);
  if (plan?.builder !== undefined) {
    plan.builder.fill(copy, target, first, depth);
  } else if (layout === IN_TABLE) {
    fillNamed(copy, target, words[object + INLINE], depth);
  } else {
    const shape = layout & ~SPILLED;
    const count = plan?.keys.length ?? trusted(copy, keyCountOf(words, shape));
    for (let index = 0; index < count; index++) {
      if (words[first + 2 * index + 1] === HOLE) continue;
      const key = plan === undefined ? keyAt(copy, shape + KEYS + 2 * index) : plan.keys[index];
      put(target, key, fromSlot(copy, first + 2 * index, depth));
    }
    if (plan !== undefined) warm(plan, fromSlot, target);
  }
  if (plan === undefined ? layout !== 0 : plan.hasClass) setPrototypeOf(target, prototypeOfObject(heap, object));
}

function fillNamed(copy: LazyCopy, target: Plain, table: number, depth: number): void {
  forEachEntry(copy.heap, table, (entry) => put(target, keyAt(copy, entry), fromSlot(copy, entry + VALUE, depth)));
}

function fillArray(copy: LazyCopy, target: unknown[], array: number, depth: number): void {
  const { words, mayCopyAgain } = copy;
  const length = trusted(copy, Math.min(target.length, words[array + LENGTH]));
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
