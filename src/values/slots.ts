/**
 * A slot is two words that hold any value: a double, or a tag in the high word of a NaN. The one NaN that is stored as
 * a number is canonical, so no number can pass for a tag. Slots are copied as words, since engines may alter a NaN.
 *
 *   high word                       low word
 *   0xfff1 0000 + kind              the address of a block
 *   0xfff2 0000 + constant          0
 *   0xfff9 + length, characters 4-5   characters 0-3 of a Latin-1 string of up to six
 */
export const REF = 0xfff10000 | 0;
const CONSTANT = 0xfff20000 | 0;
export const UNDEFINED = CONSTANT;
export const NULL = CONSTANT + 1;
export const FALSE = CONSTANT + 2;
export const TRUE = CONSTANT + 3;
/** A hole in an array, or a deleted property or entry. */
export const HOLE = CONSTANT + 4;
export const SHORT = 0xfff90000 | 0;
export const SHORT_LENGTH = 6;
export const NAN = 0x7ff80000;

/** The value of a hole or a missing key, inside the library. */
export const ABSENT: unique symbol = Symbol.for("objectheap.absent");

const { fromCharCode } = String;
const { charCodeAt } = String.prototype;

/** A slot on its way into or out of the heap. */
export interface Staged {
  low: number;
  high: number;
}

export function isRef(high: number): boolean {
  return (high & ~31) === REF;
}

export function isShort(high: number): boolean {
  return high >= SHORT && high < 0;
}

const splitFloat = new Float64Array(1);
const splitWords = new Int32Array(splitFloat.buffer);

export function stageNumber(slot: Staged, value: number): void {
  splitFloat[0] = value;
  slot.low = value === value ? splitWords[0] : 0;
  slot.high = value === value ? splitWords[1] : NAN;
}

export function stageConstant(slot: Staged, value: boolean | null | undefined): void {
  slot.low = 0;
  slot.high = value === true ? TRUE : value === false ? FALSE : value === null ? NULL : UNDEFINED;
}

/**
 * Stages a string inside its slot, or gives false if it does not fit. A string that fits is never stored any other way.
 */
export function stageShort(slot: Staged, text: string): boolean {
  const { length } = text;
  if (length > SHORT_LENGTH) return false;
  let low = 0;
  let high = SHORT + (length << 16);
  for (let index = 0; index < length; index++) {
    const code = charCodeAt.call(text, index);
    if (code > 255) return false;
    if (index < 4) low |= code << (index << 3);
    else high |= code << ((index - 4) << 3);
  }
  slot.low = low;
  slot.high = high;
  return true;
}

const CACHED_STRINGS = 1024;
const cachedSlots = new Int32Array(2 * CACHED_STRINGS);
const cachedStrings = new Array<string>(CACHED_STRINGS).fill("");

/**
 * The string inside a slot. Short strings are mostly words and codes that repeat, so they are cached by the slot's
 * bits.
 */
export function shortString(low: number, high: number): string {
  const cacheIndex = Math.imul(low + Math.imul(high, 31), 0x9e3779b1) >>> 22;
  if (cachedSlots[2 * cacheIndex] === low && cachedSlots[2 * cacheIndex + 1] === high) return cachedStrings[cacheIndex];
  const text = (cachedStrings[cacheIndex] = spell(low, high));
  cachedSlots[2 * cacheIndex] = low;
  cachedSlots[2 * cacheIndex + 1] = high;
  return text;
}

function spell(low: number, high: number): string {
  const a = low & 255;
  const b = (low >> 8) & 255;
  const c = (low >> 16) & 255;
  const d = low >>> 24;
  switch ((high - SHORT) >> 16) {
    case 0:
      return "";
    case 1:
      return fromCharCode(a);
    case 2:
      return fromCharCode(a, b);
    case 3:
      return fromCharCode(a, b, c);
    case 4:
      return fromCharCode(a, b, c, d);
    case 5:
      return fromCharCode(a, b, c, d, high & 255);
    default:
      return fromCharCode(a, b, c, d, high & 255, (high >> 8) & 255);
  }
}

/** The value of a slot that is no ordinary number, no string and no reference. */
export function constantOf(high: number): unknown {
  if (high === TRUE) return true;
  if (high === FALSE) return false;
  if (high === NULL) return null;
  if (high === HOLE) return ABSENT;
  return high === NAN ? NaN : undefined;
}
