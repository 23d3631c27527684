/** Turns the text of a number into the nearest double. */
import { isDigit, MINUS, PLUS, POINT, ZERO } from "../ascii";
import { POWERS, productError } from "../wide-product";
import type { TextWindow } from "./window";

/** Any integer of this many digits fits 31 bits. */
const SMALL_DIGITS = 9;
/** Digits go to a head until it has 15, which any double holds, and then to a tail of up to 7. */
const FULL_HEAD = 1e14;
const ROOM_FOR_FOUR = 1e11;
const MOST_TAIL_DIGITS = 7;
/** Within this power of ten, no step of `roundToNearest` overflows or loses bits to underflow. */
const MOST_EXPONENT = 250;
const DOUBT = 2 ** -90;
const LETTER_E = 101;

/**
 * Reads the number at `start` into `floats[index]`, and returns where it ends. It returns -1 for text that is no number, and
 * for a number that the next bytes to arrive may go on with.
 */
export function readNumber(window: TextWindow, start: number, floats: Float64Array, index: number): number {
  const { bytes } = window;
  const first = bytes[start] === MINUS ? start + 1 : start;
  let at = first;
  let value = 0;
  let byte = bytes[at];
  for (; isDigit(byte); byte = bytes[++at]) value = (Math.imul(value, 10) + byte - ZERO) | 0;
  if (at === first || (bytes[first] === ZERO && at > first + 1)) return -1;
  if (byte === POINT || (byte | 32) === LETTER_E || at - first > SMALL_DIGITS) {
    at =
      at - first > SMALL_DIGITS
        ? readRest(window, first, first, 0, floats, index)
        : readRest(window, first, at, value, floats, index);
    if (first !== start) floats[index] = -floats[index];
  } else {
    floats[index] = first === start ? value : -value;
  }
  return at === window.end && !window.isLast ? -1 : at;
}

/** Goes on from `from` with the number whose first digit is at `first`, and whose digits so far make `whole`. */
function readRest(
  { bytes, view }: TextWindow,
  first: number,
  from: number,
  whole: number,
  floats: Float64Array,
  index: number,
): number {
  let head = whole;
  let tail = 0;
  let tailDigits = 0;
  let point = -1;
  let at = from;
  for (; ; at++) {
    const byte = bytes[at];
    if (!isDigit(byte)) {
      if (byte !== POINT || point >= 0) break;
      point = at;
      for (let four; head < ROOM_FOR_FOUR && (four = fourDigits(view.getInt32(at + 1, true))) >= 0; at += 4) {
        head = head * 10_000 + four;
      }
    } else if (head < FULL_HEAD) {
      head = head * 10 + (byte - ZERO);
    } else {
      tail = (Math.imul(tail, 10) + byte - ZERO) | 0;
      tailDigits++;
    }
  }
  if (point === at - 1) return -1;
  let exponent = 0;
  const decimals = point < 0 ? 0 : at - point - 1;
  if ((bytes[at] | 32) === LETTER_E) {
    const sign = bytes[++at];
    if (sign === MINUS || sign === PLUS) at++;
    if (!isDigit(bytes[at])) return -1;
    for (; isDigit(bytes[at]); at++) exponent = exponent * 10 + (bytes[at] - ZERO);
    if (sign === MINUS) exponent = 0 - exponent;
  }
  exponent -= decimals;

  if (tailDigits === 0 && exponent <= 0 && exponent > -POWERS.length) {
    // Both are exact, so the one rounding is that of the division.
    floats[index] = head / POWERS[0 - exponent];
    return at;
  }
  floats[index] = head;
  const isInRange = tailDigits <= MOST_TAIL_DIGITS && Math.abs(exponent) <= MOST_EXPONENT;
  if (!isInRange || !roundToNearest(floats, index, tail, tailDigits, exponent | 0)) {
    floats[index] = Number(new TextDecoder().decode(bytes.subarray(first, at)));
  }
  return at;
}

/** The number that four bytes spell, or -1 unless all are digits. */
function fourDigits(word: number): number {
  const digits = word ^ 0x30303030;
  if ((((digits & 0x7f7f7f7f) + 0x76767676) | digits) & 0x80808080) return -1;
  const pairs = (Math.imul(digits, 10) + (digits >> 8)) & 0x00ff00ff;
  return (pairs & 255) * 100 + (pairs >> 16);
}

/** Each power of ten as the sum of two doubles, filled in when first used. */
const widePowers = /* @__PURE__ */ new Float64Array(2 * (2 * MOST_EXPONENT + 1));

function fillWidePower(exponent: number, position: number): void {
  const bits = exponent < 0 ? 128 + Math.ceil(-exponent * Math.log2(10)) : 0;
  const scaled = exponent < 0 ? (1n << BigInt(bits)) / 10n ** BigInt(-exponent) : 10n ** BigInt(exponent);
  const scale = Number(1n << BigInt(bits));
  const high = Number(scaled);
  widePowers[position + 1] = Number(scaled - BigInt(high)) / scale;
  widePowers[position] = high / scale;
}

/**
 * Replaces the head in `floats[index]` by the double nearest to its digits and the tail's, times `10 ** exponent`. That
 * is worked out to about 100 bits, and it returns false if it is too close to the middle between two doubles to tell.
 */
function roundToNearest(
  floats: Float64Array,
  index: number,
  tail: number,
  tailDigits: number,
  exponent: number,
): boolean {
  const head = floats[index];
  const scale = POWERS[tailDigits];
  const position = 2 * (exponent + MOST_EXPONENT);
  if (widePowers[position] === 0) fillWidePower(exponent, position);
  const power = widePowers[position];
  const scaled = head * scale;
  const rest = productError(head, scale, scaled) + tail;
  const high = scaled + rest;
  const low = rest - (high - scaled);
  const product = high * power;
  const error = productError(high, power, product) + (high * widePowers[position + 1] + low * power);
  const doubt = product * DOUBT;
  const value = product + (error + doubt);
  floats[index] = value;
  return value === product + (error - doubt);
}
