/** Keys that spell array indexes, which the language lists before all others, in rising order. */
import { FLAG } from "../memory/blocks";
import { SHORT } from "../values/slots";
import { STRING_LENGTH, STRING_REF } from "../values/strings";
import { isDigit, ZERO } from "./ascii";

const MOST_DIGITS = 10;
const LAST_INDEX = 2 ** 32 - 2;

/** As `indexIn`, for the string in a slot, with no string made: the array index that it spells, or -1. */
export function indexInSlot(words: Int32Array, low: number, high: number): number {
  const hasBlock = high === STRING_REF;
  let word = hasBlock ? words[low + STRING_LENGTH + 1] : low;
  if (!isDigit(word & 255) || (hasBlock && words[low] & FLAG)) return -1;
  const length = hasBlock ? words[low + STRING_LENGTH] : (high - SHORT) >> 16;
  if (length > MOST_DIGITS || (length > 1 && (word & 255) === ZERO)) return -1;
  let index = 0;
  for (let at = 1; at <= length; at++) {
    if (!isDigit(word & 255)) return -1;
    index = index * 10 + ((word & 255) - ZERO);
    word = at & 3 ? word >> 8 : hasBlock ? words[low + STRING_LENGTH + 1 + (at >> 2)] : high;
  }
  return index > LAST_INDEX ? -1 : index;
}
