/**
 * A BigInt's magnitude, most significant word first. The header's flag is its sign.
 *
 *   header   count   length   digits...
 */
import { allocate } from "../memory/allocator";
import { BIGINT, FLAG } from "../memory/blocks";
import { confirm, type Heap } from "../state/heap";

export const DIGIT_COUNT = 2;
export const DIGITS = 3;

export function storeBigInt(heap: Heap, value: bigint): number {
  // Going through text is linear, where shifting a word at a time is quadratic.
  const hex = (value < 0n ? -value : value).toString(16);
  const length = Math.ceil(hex.length / 8);
  const padded = hex.padStart(length * 8, "0");
  const block = allocate(heap, BIGINT, DIGITS + length);
  const { words } = heap;
  if (value < 0n) words[block] |= FLAG;
  words[block + DIGIT_COUNT] = length;
  for (let index = 0; index < length; index++) {
    words[block + DIGITS + index] = parseInt(padded.slice(index * 8, index * 8 + 8), 16);
  }
  return block;
}

export function readBigInt(heap: Heap, block: number): bigint {
  const { words } = heap;
  const length = words[block + DIGIT_COUNT];
  confirm(heap);
  let hex = "0x0";
  for (const digit of words.subarray(block + DIGITS, block + DIGITS + length)) {
    hex += (digit >>> 0).toString(16).padStart(8, "0");
  }
  return words[block] & FLAG ? -BigInt(hex) : BigInt(hex);
}
