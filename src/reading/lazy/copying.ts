/**
 * Makes a piece: frozen copies of a value and of what is in it, depth first, until a budget is spent. A container
 * beyond the budget is deferred, which leaves in its place a part that starts a new piece when it is read.
 */
import { put } from "../../copy/own-properties";
import { ARRAY, ARRAY_BUFFER, COUNT, ERROR, MAP, OBJECT, SERIAL, SET, VIEW } from "../../memory/blocks";
import { confirm } from "../../state/heap";
import { ELEMENTS, LENGTH, NAMED } from "../../values/arrays";
import { BYTE_LENGTH } from "../../values/binary";
import { lengthOf } from "../../values/elements";
import { fillError } from "../../values/errors";
import { forEachEntry } from "../../values/named-properties";
import { IN_TABLE, INLINE, LAYOUT, prototypeOfObject, slotsOf, SPILLED } from "../../values/objects";
import { keyCountOf, KEYS } from "../../values/shapes";
import { constantOf, HOLE, isRef, isShort, REF, shortString } from "../../values/slots";
import { ordinaryHoles } from "../../values/sparse-arrays";
import { STRING_LENGTH, STRING_REF } from "../../values/strings";
import { COLLECTION_LINK, VALUE } from "../../values/tables";
import { estimate, limits, OVERHEAD, sizeOf } from "./appetite";
import { ARRAY_SEARCHES, MAP_REFUSALS, override, SET_REFUSALS } from "./frozen-built-ins";
import { fromLeaf } from "./leaves";
import { ELEMENT, finish, KEY, type Piece, PROPERTY, stretch, takes } from "./piece";
import { planOf, warm } from "./plans";
import { recentString } from "./recent-strings";
import { fromTuple } from "./tuples";

const DEEPEST = 48;

type Plain = Record<string, unknown>;

const { freeze, setPrototypeOf } = Object;

/** After this, what the piece has made is known to be of one state, and may be remembered. */
export function endPiece(piece: Piece): void {
  const { unfilled, copy } = piece;
  while (unfilled !== undefined && unfilled.length > 0) {
    confirm(piece.heap);
    const error = unfilled.pop() as Error;
    // An error may be in a cycle.
    piece.isKept = true;
    fillError(piece.heap, unfilled.pop() as number, error, (slot) => fromSlot(piece, slot, 1, PROPERTY));
    freeze(error);
  }
  confirm(piece.heap);
  if (copy.unconfirmed.length > 0) copy.unconfirmed.length = 0;
}

/**
 * The value in a slot, or ABSENT for a hole. It is one function, and too long for the engine to inline, on purpose.
 * Otherwise it would be compiled again inside each builder, which costs a new thread as much as a whole job.
 */
export function fromSlot(piece: Piece, slot: number, depth: number, role: number): unknown {
  const { words, heap } = piece;
  const number = piece.floats[slot >> 1];
  const high = words[slot + 1];
  if (number === number) {
    // An integer that arrives as a double would make the engine box that field in every object of its shape.
    const integer = number | 0;
    return integer === number && (integer !== 0 || high === 0) ? integer : number;
  }
  const block = words[slot];
  if (isShort(high)) return shortString(block, high);
  if (high === STRING_REF) {
    return takes(piece, words[block + STRING_LENGTH] >> 2) ? recentString(heap, block, piece.epoch) : "";
  }
  if (!isRef(high)) return constantOf(high);
  const kind = high - REF;
  if (kind > SET) return fromLeaf(piece, block, kind, depth, role);
  const { copy, heavies, takesHeavies } = piece;
  if (!hasOneWayIn(piece, block) || (depth === 0 && piece.isKept)) return fromShared(piece, block, kind, depth);

  const tuple = kind === ARRAY && role !== KEY ? fromTuple(piece, block, role) : undefined;
  if (tuple !== undefined) return tuple;
  const plan = kind === OBJECT ? planOf(heap, block) : undefined;
  const size = plan === undefined ? sizeOf(words, block, kind) : plan.keys.length;
  if (affords(piece, block, kind, depth, size)) {
    piece.takesHeavies = false;
    const result =
      plan?.builder !== undefined && !plan.hasClass
        ? plan.builder.build(piece, slotsOf(words, block), depth + 1)
        : build(piece, block, kind, depth + 1);
    piece.takesHeavies = takesHeavies;
    if (piece.heavies === heavies) return finish(piece, result, block, role);
    piece.heavies = heavies;
  }
  return copy.defer(piece, block, kind, piece.isKept);
}

function hasOneWayIn({ words, copy }: Piece, block: number): boolean {
  return words[block + COUNT] === 1 && block !== copy.start;
}

function keyAt(piece: Piece, slot: number): string {
  const low = piece.words[slot];
  const high = piece.words[slot + 1];
  return isShort(high) ? shortString(low, high) : recentString(piece.heap, low, piece.epoch);
}

/** Whether a container of `size` entries is to be copied. If so, it is charged for. */
function affords(piece: Piece, block: number, kind: number, depth: number, size: number): boolean {
  if (size > limits.narrow) {
    const whole = estimate(piece.words, block, kind);
    if (!(whole <= piece.budget || (depth === 0 && kind === ARRAY && stretch(piece, whole)))) return false;
  } else if (!(size >= 0) || (depth === 0 ? piece.budget < 0 : size + OVERHEAD > piece.budget)) {
    return false;
  }
  if (depth > DEEPEST || (kind >= MAP && !piece.isKept && !piece.isFirst && hasLooseKey(piece, block))) return false;
  piece.budget -= size + OVERHEAD;
  return true;
}

/** Whether a slot's value may be another object at each read. */
function isLoose({ words }: Piece, slot: number): boolean {
  const kind = words[slot + 1] - REF;
  if (!(kind >= OBJECT && kind <= ERROR) || kind === VIEW) return false;
  return kind > ARRAY_BUFFER || words[words[slot] + COUNT] === 1;
}

/** A built-in Map or Set would miss another copy of such a key. */
function hasLooseKey(piece: Piece, collection: number): boolean {
  let isFound = false;
  forEachEntry(piece.heap, piece.words[collection + COLLECTION_LINK], (entry) => (isFound ||= isLoose(piece, entry)));
  return isFound;
}

/** The first value of a lazy copy. */
export function fromStart(piece: Piece, block: number, kind: number): unknown {
  piece.isFirst = true;
  return kind > SET ? fromLeaf(piece, block, kind, 0, KEY) : fromShared(piece, block, kind, 0);
}

/** A container that is one object however it is reached. */
function fromShared(piece: Piece, block: number, kind: number, depth: number): unknown {
  const { copy, words, isKept, takesHeavies } = piece;
  const serial = words[block + SERIAL];
  const known = copy.find(block, kind, serial);
  if (known !== undefined) {
    if (block === copy.start) copy.keepsAll = true;
    return known;
  }
  piece.isKept ||= words[block + COUNT] > 1;
  const isCopied =
    affords(piece, block, kind, depth, sizeOf(words, block, kind)) && !(kind === OBJECT && hasHeavy(piece, block));
  const result = isCopied ? blank(piece, block, kind) : copy.defer(piece, block, kind, piece.isKept);
  copy.keep(block, kind, serial, result);
  if (isCopied) {
    piece.takesHeavies = true;
    fill(piece, result, block, kind, depth + 1);
    piece.takesHeavies = takesHeavies;
    finish(piece, result, block, KEY);
  }
  piece.isKept = isKept;
  return result;
}

/** Whether an object with a shape has a string or an ArrayBuffer that is copied only when it is asked for. */
export function hasHeavy({ words, floats }: Piece, object: number): boolean {
  const first = slotsOf(words, object);
  const end = first + 2 * Math.min(limits.most, keyCountOf(words, words[object + LAYOUT] & ~SPILLED));
  for (let slot = first; slot < end; slot += 2) {
    if (words[slot + 1] === STRING_REF && words[words[slot] + STRING_LENGTH] >> 2 > limits.heavy) return true;
    if (words[slot + 1] === REF + ARRAY_BUFFER && floats[(words[slot] + BYTE_LENGTH) >> 1] / 4 > limits.heavy)
      return true;
  }
  return false;
}

/** A frozen copy of a container of any size, for the part that stands for it. */
export function fromDeferred(piece: Piece, block: number, kind: number): object {
  piece.budget -= sizeOf(piece.words, block, kind) + OVERHEAD;
  confirm(piece.heap);
  return freeze(build(piece, block, kind, 1));
}

function build(piece: Piece, block: number, kind: number, depth: number): object {
  const { words } = piece;
  if (kind === OBJECT) {
    const plan = planOf(piece.heap, block);
    if (plan?.builder !== undefined) {
      const object = plan.builder.build(piece, slotsOf(words, block), depth);
      return plan.hasClass ? setPrototypeOf(object, prototypeOfObject(piece.heap, block)) : object;
    }
  }
  const result = blank(piece, block, kind);
  fill(piece, result, block, kind, depth);
  return result;
}

/** A writer may have reused a block since its size was charged for, and a loop over junk could fill the memory. */
function trusted(piece: Piece, count: number): number {
  if (!(count <= limits.narrow)) confirm(piece.heap);
  return count;
}

function blank(piece: Piece, block: number, kind: number): object {
  if (kind === OBJECT) return blankObject(piece, block);
  if (kind !== ARRAY) return kind === MAP ? new Map() : new Set();
  const { words, heap } = piece;
  return words[block + NAMED] === 0
    ? new Array(trusted(piece, words[block + LENGTH]))
    : ordinaryHoles(lengthOf(heap, block));
}

/** Keys that few objects have go fastest into a hash table, which an object with no prototype is from the start. */
function blankObject({ heap, words }: Piece, object: number): object {
  const plan = planOf(heap, object);
  if (plan !== undefined) return plan.builder?.blank() ?? {};
  return words[object + LAYOUT] === 0 ? {} : Object.create(null);
}

function fill(piece: Piece, target: object, block: number, kind: number, depth: number): void {
  if (kind === OBJECT) fillObject(piece, target as Plain, block, depth);
  else if (kind === ARRAY) fillArray(piece, target as unknown[], block, depth);
  else fillCollection(piece, target, block, kind, depth);
}

/** The prototype comes last, so that no setter of a class runs. */
function fillObject(piece: Piece, target: Plain, object: number, depth: number): void {
  const { heap, words } = piece;
  const layout = words[object + LAYOUT];
  const first = slotsOf(words, object);
  const plan = planOf(heap, object);
  if (layout === IN_TABLE) {
    fillNamed(piece, target, words[object + INLINE], depth, PROPERTY);
  } else if (plan?.builder !== undefined) {
    plan.builder.fill(piece, target, first, depth);
  } else {
    const shape = layout & ~SPILLED;
    for (let index = 0, count = trusted(piece, keyCountOf(words, shape)); index < count; index++) {
      if (words[first + 2 * index + 1] === HOLE) continue;
      const key = plan === undefined ? keyAt(piece, shape + KEYS + 2 * index) : plan.keys[index];
      put(target, key, fromSlot(piece, first + 2 * index, depth, PROPERTY));
    }
    if (plan !== undefined) warm(plan, fromSlot, target);
  }
  if (plan === undefined ? layout !== 0 : plan.hasClass) setPrototypeOf(target, prototypeOfObject(heap, object));
}

function fillNamed(piece: Piece, target: Plain, table: number, depth: number, role: number): void {
  forEachEntry(piece.heap, table, (entry) =>
    put(target, keyAt(piece, entry), fromSlot(piece, entry + VALUE, depth, role)),
  );
}

function fillArray(piece: Piece, target: unknown[], array: number, depth: number): void {
  const { words } = piece;
  const length = trusted(piece, Math.min(target.length, words[array + LENGTH]));
  const named = words[array + NAMED];
  const mayBeCopiedAgain = !piece.isKept && !piece.isFirst;
  let hasLoose = named !== 0;
  for (let index = 0, slot = words[array + ELEMENTS]; index < length; index++, slot += 2) {
    const high = words[slot + 1];
    if (high === HOLE) continue;
    hasLoose ||= isLoose(piece, slot);
    // Here `fromTuple` is inlined, which saves a call for each point of a long line.
    const mayBeTuple = high === REF + ARRAY && hasOneWayIn(piece, words[slot]);
    const tuple = mayBeTuple ? fromTuple(piece, words[slot], ELEMENT) : undefined;
    target[index] = tuple ?? fromSlot(piece, slot, depth, ELEMENT);
  }
  if (named !== 0) fillNamed(piece, target as never, named, depth, ELEMENT);
  if (!hasLoose || !mayBeCopiedAgain) return;
  override(target, named === 0 ? ARRAY_SEARCHES : ARRAY_SEARCHES.filter(([key]) => !Object.hasOwn(target, key)));
}

function fillCollection(piece: Piece, target: object, block: number, kind: number, depth: number): void {
  forEachEntry(piece.heap, piece.words[block + COLLECTION_LINK], (entry) => {
    const key = fromSlot(piece, entry, depth, KEY);
    if (kind === SET) (target as Set<unknown>).add(key);
    else (target as Map<unknown, unknown>).set(key, fromSlot(piece, entry + VALUE, depth, PROPERTY));
  });
  override(target, kind === SET ? SET_REFUSALS : MAP_REFUSALS);
}
