/** The bytes that JSON gives a meaning. */
export const TAB = 9;
export const LINE_FEED = 10;
export const RETURN = 13;
export const SPACE = 32;
export const QUOTE = 34;
export const PLUS = 43;
export const COMMA = 44;
export const MINUS = 45;
export const POINT = 46;
export const ZERO = 48;
export const COLON = 58;
export const OPEN_ARRAY = 91;
export const BACKSLASH = 92;
export const CLOSE_ARRAY = 93;
export const OPEN_OBJECT = 123;
export const CLOSE_OBJECT = 125;

export function isDigit(byte: number): boolean {
  return (byte - ZERO) >>> 0 < 10;
}

/** Each closing bracket is two after its opening one. */
export function closerOf(opener: number): number {
  return opener + 2;
}

export function openerOf(closer: number): number {
  return closer === QUOTE ? QUOTE : closer - 2;
}

/**
 * Looks at four bytes at once for a quote, a backslash, a control character or one that is not ASCII. The lowest bit of
 * the result is the top bit of the first such byte.
 */
export function specialBytes(word: number): number {
  // Flipping bit 1 puts the quote next to the control characters, so one subtraction finds both.
  const quotesAndControls = (word ^ 0x02020202) - 0x21212121;
  const backslashes = (word ^ 0x5c5c5c5c) - 0x01010101;
  return (quotesAndControls | backslashes | word) & 0x80808080;
}

/** How many bits of a word come before its first special byte, given a result of `specialBytes` that is not 0. */
export function plainBits(special: number): number {
  return 24 - Math.clz32(special & -special);
}
