/** Writes a number as the language does: the fewest digits that read back as the same double. */
import { MINUS, POINT, ZERO } from "../ascii";
import { POWERS, productError } from "../wide-product";

/** Seventeen digits tell any two doubles apart. They are kept as 8 and 9, which are small integers. */
const DIGITS = 17;
const LOW_DIGITS = 9;
/** More than the rounding error in the low digits. A choice that is closer than this is left to the engine. */
const DOUBT = 1e-5;

const float = /* @__PURE__ */ new Float64Array(1);
const halves = /* @__PURE__ */ new Int32Array(float.buffer);

/** Writes from `start` on, and returns the end. It returns -1 for a number that the caller must ask the engine for. */
export function writeNumber(bytes: Uint8Array, start: number, value: number): number {
  const size = Math.abs(value);
  const whole = size | 0;
  bytes[start] = MINUS;
  const at = value < 0 ? start + 1 : start;
  if (whole === size) return writeDigits(bytes, at, whole, digitCount(whole));
  float[0] = size;
  return size >= 1e-6 && size < 1e15 ? writeFloat(bytes, at) : -1;
}

function digitCount(value: number): number {
  if (value < 1e4) return value < 100 ? (value < 10 ? 1 : 2) : value < 1000 ? 3 : 4;
  return value < 1e7 ? (value < 1e5 ? 5 : value < 1e6 ? 6 : 7) : value < 1e8 ? 8 : value < 1e9 ? 9 : 10;
}

function writeDigits(bytes: Uint8Array, start: number, value: number, count: number): number {
  for (let at = start + count - 1, rest = value; at >= start; at--) {
    const tens = (rest / 10) | 0;
    bytes[at] = ZERO + rest - 10 * tens;
    rest = tens;
  }
  return start + count;
}

/** For the positive number in `float`, which as an argument would be given an object of its own. */
function writeFloat(bytes: Uint8Array, start: number): number {
  const size = float[0];
  const exponent = halves[1] >> 20;
  // Below a power of two the doubles are twice as close, so its neighbourhood is not the same on both sides.
  const isLopsided = halves[0] === 0 && halves[1] << 12 === 0;
  // 1233 / 4096 is near enough to the logarithm of 2.
  let decimals = DIGITS - 2 - (((exponent - 1023) * 1233) >> 12);
  if (size * POWERS[decimals] < 1e16) decimals++;
  const power = POWERS[decimals];
  const scaled = size * power;
  let high = Math.floor(scaled / 1e9);
  const exact = scaled - high * 1e9 + productError(size, power, scaled);

  // Whatever is nearer than half the way to the next double reads back as this one. That is 0.55 to 11.1 units.
  halves[0] = 0;
  halves[1] = (exponent - 53) << 20;
  const reach = float[0] * power;
  let low: number;
  for (let step = 100; ; step /= 10) {
    low = Math.floor(exact / step + 0.5) * step;
    const distance = Math.abs(low - exact);
    if (distance > reach + DOUBT) continue;
    if (distance > DOUBT && (isLopsided || distance > Math.min(reach, step / 2) - DOUBT)) return -1;
    break;
  }
  const carry = Math.floor(low / 1e9);
  high += carry;
  if (!(high >= 1e7 && high < 1e8)) return -1;
  return writeDecimal(bytes, start, high | 0, (low - carry * 1e9) | 0, DIGITS - decimals);
}

/** Writes the seventeen digits without the zeros at their end. `point` of them come before the point. */
function writeDecimal(bytes: Uint8Array, start: number, high: number, low: number, point: number): number {
  // The whole part then moves one place to the left, which leaves a place for the point.
  const first = writeDigits(bytes, start + 1, 0, point > 0 ? 0 : 1 - point);
  let end = writeDigits(bytes, first, high, DIGITS - LOW_DIGITS);
  if (low !== 0 || point > DIGITS - LOW_DIGITS) end = writeDigits(bytes, end, low, LOW_DIGITS);
  const place = start + Math.max(1, point);
  for (let at = start; at < place; at++) bytes[at] = bytes[at + 1];
  bytes[place] = POINT;
  while (bytes[end - 1] === ZERO) end--;
  return end === place + 1 ? place : end;
}
