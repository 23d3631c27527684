/** Arrays of a few numbers, such as points and colours. They come by the million, and a literal makes one fastest. */
import { SERIAL } from "../../memory/blocks";
import { ELEMENTS, LENGTH, NAMED } from "../../values/arrays";
import { OVERHEAD } from "./appetite";
import { addTupleTag } from "./origins";
import { type Piece, PROPERTY } from "./piece";

const { freeze } = Object;

/** A finished copy of an array that has one parent and is no key, if it is a tuple that the budget allows. */
export function fromTuple(piece: Piece, array: number, role: number): object | undefined {
  const { words, floats } = piece;
  const length = words[array + LENGTH];
  if (!(length >= 2 && length <= 4) || words[array + NAMED] !== 0 || length + OVERHEAD > piece.budget) return undefined;
  const first = words[array + ELEMENTS] >> 1;
  const a = floats[first];
  const b = floats[first + 1];
  const c = floats[first + (length > 2 ? 2 : 0)];
  const last = floats[first + length - 1];
  // A slot that holds no number reads as NaN, and so does the sum.
  if (!(a + b + c + last > -Infinity)) return undefined;
  const tuple = length === 2 ? [a, b] : length === 3 ? [a, b, c] : [a, b, c, last];
  piece.budget -= length + OVERHEAD;
  if (role !== PROPERTY) addTupleTag(tuple, piece.copy.tagBase + words[array + SERIAL]);
  return freeze(tuple);
}
