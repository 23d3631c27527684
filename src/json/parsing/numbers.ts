/** Turns the text of a number into the nearest double. */
import { isDigit, MINUS, PLUS, POINT, ZERO } from "../ascii";
import type { TextWindow } from "./window";

/** Any integer of this many digits is a double. */
const EXACT_DIGITS = 15;
/** The powers of ten that are doubles. */
const POWERS = /* @__PURE__ */ Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));
/** Two doubles hold an integer of this many digits. */
const MOST_DIGITS = 22;
/** Within this power of ten, no step of `nearest` overflows or loses bits to underflow. */
const MOST_EXPONENT = 250;
const LETTER_E = 101;

/**
 * Reads the number at `start` into `floats[index]`, and returns where it ends. It returns -1 for what is no number, and
 * for a number that the next bytes to arrive may go on with.
 */
export function readNumber(window: TextWindow, start: number, floats: Float64Array, index: number): number {
  const { bytes } = window;
  const first = bytes[start] === MINUS ? start + 1 : start;
  let at = first;
  let value = 0;
  let byte = bytes[at];
  for (; isDigit(byte); byte = bytes[++at]) value = value * 10 + (byte - ZERO);
  if (at === first || (bytes[first] === ZERO && at > first + 1)) return -1;
  let decimals = 0;
  if (byte === POINT) {
    const point = at;
    for (byte = bytes[++at]; isDigit(byte); byte = bytes[++at]) value = value * 10 + (byte - ZERO);
    decimals = at - point - 1;
    if (decimals === 0) return -1;
  }
  if (value >= 2 ** 53 || decimals >= POWERS.length || (byte | 32) === LETTER_E) {
    at = readLongNumber(window, first, at, decimals, floats, index);
    value = floats[index];
  } else if (decimals > 0) {
    // Both are exact, so the one rounding is that of the division.
    value /= POWERS[decimals];
  }
  floats[index] = first === start ? value : -value;
  return at === window.end && !window.isLast ? -1 : at;
}

/** For the digits from `first` to `last`, and the exponent that may follow them. */
function readLongNumber(
  { bytes }: TextWindow,
  first: number,
  last: number,
  decimals: number,
  floats: Float64Array,
  index: number,
): number {
  let end = last;
  let exponent = 0;
  if ((bytes[end] | 32) === LETTER_E) {
    const sign = bytes[++end];
    if (sign === MINUS || sign === PLUS) end++;
    if (!isDigit(bytes[end])) return -1;
    for (; isDigit(bytes[end]); end++) exponent = exponent * 10 + (bytes[end] - ZERO);
    if (sign === MINUS) exponent = -exponent;
  }
  exponent -= decimals;

  let head = 0;
  let tail = 0;
  let digits = 0;
  for (let at = first; at < last; at++) {
    const digit = bytes[at] - ZERO;
    if (digit < 0 || (digit === 0 && digits === 0)) continue;
    if (++digits <= EXACT_DIGITS) head = head * 10 + digit;
    else tail = tail * 10 + digit;
  }
  const isInRange = digits <= MOST_DIGITS && Math.abs(exponent) <= MOST_EXPONENT;
  const value = isInRange ? nearest(head, POWERS[Math.max(0, digits - EXACT_DIGITS)], tail, exponent) : NaN;
  floats[index] = value === value ? value : Number(new TextDecoder().decode(bytes.subarray(first, end)));
  return end;
}

/** Each power of ten as the sum of two doubles, filled in when first used. */
const widePowers = /* @__PURE__ */ new Float64Array(2 * (2 * MOST_EXPONENT + 1));

function fillWidePower(exponent: number, seat: number): void {
  const bits = exponent < 0 ? 128 + Math.ceil(-exponent * Math.log2(10)) : 0;
  const scaled = exponent < 0 ? (1n << BigInt(bits)) / 10n ** BigInt(-exponent) : 10n ** BigInt(exponent);
  const scale = Number(1n << BigInt(bits));
  const high = Number(scaled);
  widePowers[seat + 1] = Number(scaled - BigInt(high)) / scale;
  widePowers[seat] = high / scale;
}

/** What rounding took from `product`, which is `a * b`. Halves of 26 bits multiply exactly. */
function productError(a: number, b: number, product: number): number {
  const splitA = a * (2 ** 27 + 1);
  const splitB = b * (2 ** 27 + 1);
  const highA = splitA - (splitA - a);
  const highB = splitB - (splitB - b);
  const lowA = a - highA;
  const lowB = b - highB;
  return highA * highB - product + highA * lowB + lowA * highB + lowA * lowB;
}

/**
 * The double nearest to `(head * scale + tail) * 10 ** exponent`, worked out to about 100 bits. It is NaN if that is too
 * close to the middle between two doubles to tell.
 */
function nearest(head: number, scale: number, tail: number, exponent: number): number {
  const seat = 2 * (exponent + MOST_EXPONENT);
  if (widePowers[seat] === 0) fillWidePower(exponent, seat);
  const power = widePowers[seat];
  const scaled = head * scale;
  const rest = productError(head, scale, scaled) + tail;
  const high = scaled + rest;
  const low = rest - (high - scaled);
  const product = high * power;
  const error = productError(high, power, product) + (high * widePowers[seat + 1] + low * power);
  const doubt = product * 2 ** -90;
  const value = product + (error + doubt);
  return value === product + (error - doubt) ? value : NaN;
}
