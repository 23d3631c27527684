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

/** Longer magnitudes are read by halves, so that no text of the whole takes the engine's memory. */
const LONGEST_PIECE = 1 << 16;
const FEW_DIGITS = 4;

const { charCodeAt } = String.prototype;

export function storeBigInt(heap: Heap, value: bigint, allocateBlock = allocate): number {
  // Going through text is linear, where shifting a word at a time is quadratic.
  const hex = (value < 0n ? -value : value).toString(16);
  const length = Math.ceil(hex.length / 8);
  const block = allocateBlock(heap, BIGINT, DIGITS + length);
  const { words } = heap;
  if (value < 0n) words[block] |= FLAG;
  words[block + DIGIT_COUNT] = length;
  for (let index = 0, at = 0, end = hex.length - 8 * (length - 1); index < length; index++, end += 8) {
    let digit = 0;
    for (; at < end; at++) {
      const code = charCodeAt.call(hex, at);
      digit = (digit << 4) | (code - (code < 97 ? 48 : 87));
    }
    words[block + DIGITS + index] = digit;
  }
  return block;
}

function magnitudeOf(words: Int32Array, first: number, length: number): bigint {
  if (length > LONGEST_PIECE) {
    const low = length >> 1;
    const high = magnitudeOf(words, first, length - low) << BigInt(32 * low);
    return high | magnitudeOf(words, first + length - low, low);
  }
  if (length <= FEW_DIGITS) {
    let value = 0n;
    for (let index = 0; index < length; index++) value = (value << 32n) | BigInt(words[first + index] >>> 0);
    return value;
  }
  const codes = new Uint8Array(8 * length);
  for (let at = 0; at < codes.length; at++) {
    const nibble = (words[first + (at >> 3)] >>> (28 - 4 * (at & 7))) & 15;
    codes[at] = nibble + (nibble < 10 ? 48 : 87);
  }
  return BigInt(`0x${new TextDecoder().decode(codes)}`);
}

export function readBigInt(heap: Heap, block: number): bigint {
  const { words } = heap;
  const length = words[block + DIGIT_COUNT];
  confirm(heap);
  const magnitude = magnitudeOf(words, block + DIGITS, Math.min(length, words.length - block - DIGITS) || 0);
  return words[block] & FLAG ? -magnitude : magnitude;
}
