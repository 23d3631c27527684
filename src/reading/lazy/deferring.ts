/** Decides which containers a piece leaves out. A part stands for each of them. */
import { ARRAY, comparesByAddress, COUNT, isContainer, MAP, SET, VIEW } from "../../memory/blocks";
import { forEachEntry } from "../../values/named-properties";
import { slotsOf } from "../../values/objects";
import { REF } from "../../values/slots";
import { COLLECTION_LINK } from "../../values/tables";
import type { LazyCopy } from "./lazy-copy";
import type { Plan } from "./plans";
import { BYTES_PER_SLOT, estimate, isHeavy, limits, OVERHEAD, sizeOf } from "./sizes";

const DEEPEST = 48;
/** The slots' worth of memory that a part takes, or the hidden methods of a Map or a Set. */
export const PART_SIZE = 12;
/** A piece takes no more than this share of the table's limit, or reading two by turns would copy them again and again. */
export const PIECES_IN_LIMIT = 8;

/** A part, if the container is not to be copied. Otherwise the copy is charged for. At depth 0 it was asked for. */
export function partFor(
  copy: LazyCopy,
  block: number,
  kind: number,
  plan: Plan | undefined,
  depth: number,
): object | undefined {
  const size = plan === undefined ? sizeOf(copy.words, block, kind) : plan.keys.length;
  const isSparse = plan !== undefined && size >= limits.branches && isSparselyUsed(copy, plan, block);
  if (!isSparse && suitsPiece(copy, block, kind, size, depth)) {
    copy.budget -= size + OVERHEAD;
    return undefined;
  }
  copy.extra += PART_SIZE;
  return copy.needsStart(copy.defer(copy, block, kind, size, isSparse ? plan.usage : undefined));
}

function suitsPiece(copy: LazyCopy, block: number, kind: number, size: number, depth: number): boolean {
  const fits =
    size > limits.narrow
      ? fitsWhole(copy, block, kind, depth)
      : size >= 0 && (depth === 0 || size + OVERHEAD <= copy.budget);
  if (!fits || depth > DEEPEST || (copy.hasMetHeavy && isHeavy(copy.heap, block, kind))) return false;
  return !(copy.mayCopyAgain && (kind === MAP || kind === SET) && hasLooseKey(copy, block));
}

/** Whether an object has many containers, of which readers take few. */
function isSparselyUsed(copy: LazyCopy, { keys, usage }: Plan, object: number): boolean {
  if (copy.isFirst || keys.length > limits.narrow || !usage.prefersPart(copy.table.turn)) return false;
  const { words } = copy;
  let missing = limits.branches;
  for (let slot = slotsOf(words, object), end = slot + 2 * keys.length; slot < end && missing > 0; slot += 2) {
    if (isContainer(words[slot + 1] - REF)) missing--;
  }
  usage.hasParts ||= missing === 0;
  return missing === 0;
}

/** The budget is raised for a long array that is itself asked for, if the reader has gone through such arrays. */
export function fitsWhole(copy: LazyCopy, block: number, kind: number, depth: number): boolean {
  const whole = estimate(copy.words, block, kind);
  const hasRoom =
    whole <= limits.modest || copy.isFirst || whole * BYTES_PER_SLOT * PIECES_IN_LIMIT <= copy.retention.limit;
  if (!hasRoom || whole <= copy.budget) return hasRoom;
  const { reach } = copy.appetite;
  if (depth > 0 || kind !== ARRAY || copy.granted < limits.most || !(whole <= reach)) return false;
  copy.grant(reach);
  return true;
}

/** Whether the table may forget the copy of a slot's value. */
export function isLoose({ words }: LazyCopy, slot: number): boolean {
  const kind = words[slot + 1] - REF;
  return comparesByAddress(kind) && kind !== VIEW && words[words[slot] + COUNT] === 1;
}

/** A built-in Map or Set would miss another copy of such a key. */
function hasLooseKey(copy: LazyCopy, collection: number): boolean {
  let isFound = false;
  forEachEntry(copy.heap, copy.words[collection + COLLECTION_LINK], (entry) => (isFound ||= isLoose(copy, entry)));
  return isFound;
}
