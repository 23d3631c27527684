/**
 * Reads strings into slots. The characters are written above the heap's top, and become a block only if they neither
 * fit in a slot nor repeat an earlier string. A string may go on over any number of windows.
 */
import { figure } from "../../errors";
import { COUNT, FLAG, roundSize, STRING } from "../../memory/blocks";
import { mix } from "../../mix";
import { SHORT, SHORT_LENGTH } from "../../values/slots";
import { STRING_LENGTH, STRING_REF, stringWords } from "../../values/strings";
import { BACKSLASH, QUOTE, SPACE, specialBytes } from "../ascii";
import { AddressTable, hashWords } from "./address-table";
import type { NewHeap } from "./new-heap";
import { badCharacter, badEscape, syntaxError } from "./syntax-errors";
import type { TextWindow } from "./window";

const CHARACTERS = STRING_LENGTH + 1;
const LONGEST = 2 ** 31 - 1;
/** Small enough to stay in the processor's cache, as most long strings never repeat. */
const MOST_SEATS = 1 << 15;
const LETTER_U = 117;

/** What each letter after a backslash stands for, or 0. */
const ESCAPES = /* @__PURE__ */ Uint8Array.from({ length: 256 }, (_, letter) =>
  '"\\/\b\f\n\r\t'.charCodeAt('"\\/bfnrt'.indexOf(String.fromCharCode(letter))),
);
/** The value of each hexadecimal digit, or -1. */
const HEX = /* @__PURE__ */ Int8Array.from({ length: 256 }, (_, digit) =>
  "0123456789abcdef".indexOf(String.fromCharCode(digit).toLowerCase()),
);

export class StringReader {
  private readonly earlier = new AddressTable(MOST_SEATS);
  /** Two views of the characters that have been decoded from the window. */
  private pairs = new Int32Array(0);
  private units = new Uint16Array(0);
  /** The string in hand. */
  private length = 0;
  private isWide = false;

  constructor(
    private readonly window: TextWindow,
    private readonly target: NewHeap,
  ) {}

  /**
   * Reads the string whose characters begin at `start`, stages it with one reference, and returns where it ends. If the
   * window ends first, it returns the complement of where `resume` must go on.
   */
  read(start: number): number {
    const { target } = this;
    const { view } = this.window;
    const { words } = target;
    const first = target.top + CHARACTERS;
    let hash = 0;
    for (let at = start, to = first; to < words.length - 1; at += 4, to++) {
      const word = view.getInt32(at, true);
      const special = specialBytes(word);
      if (special === 0) {
        words[to] = word;
        hash = mix(hash, word);
        continue;
      }
      const bits = 24 - Math.clz32(special & -special);
      if (((word >> bits) & 255) !== QUOTE) break;
      const last = word & ((1 << bits) - 1);
      const length = at - start + (bits >> 3);
      if (length <= SHORT_LENGTH) {
        target.low = length < 4 ? last : words[first];
        target.high = SHORT + (length << 16) + (length < 4 ? 0 : last);
      } else {
        words[to] = last;
        const count = (length + 3) >> 2;
        this.stageBlock(length, 0, count, mix(bits === 0 ? hash : mix(hash, last), count));
      }
      return start + length + 1;
    }
    this.length = 0;
    this.isWide = false;
    return this.resume(start);
  }

  resume(start: number): number {
    const { window } = this;
    const { bytes, view, end } = window;
    if (this.units.length < bytes.length) {
      this.pairs = new Int32Array((bytes.length >> 1) + 1);
      this.units = new Uint16Array(this.pairs.buffer);
    }
    const { units } = this;
    let at = start;
    let count = 0;
    let all = 0;
    let extra = 0;
    for (;;) {
      const word = view.getInt32(at, true);
      let unit = word & 255;
      if (unit < 0x80) {
        if (unit === QUOTE || unit < SPACE) break;
        if (unit !== BACKSLASH) {
          at++;
        } else if (bytes[at + 1] === LETTER_U) {
          unit =
            (HEX[bytes[at + 2]] << 12) | (HEX[bytes[at + 3]] << 8) | (HEX[bytes[at + 4]] << 4) | HEX[bytes[at + 5]];
          if (unit < 0) break;
          at += 6;
        } else {
          unit = ESCAPES[bytes[at + 1]];
          if (unit === 0) break;
          at += 2;
        }
      } else if ((word & 0xc0e0) === 0x80c0) {
        if (unit < 0xc2) break;
        unit = ((word & 31) << 6) | ((word >> 8) & 63);
        at += 2;
        extra += 1;
      } else if ((word & 0xc0c0f0) === 0x8080e0) {
        unit = ((word & 15) << 12) | ((word >> 2) & 0xfc0) | ((word >> 16) & 63);
        if (unit < 0x800) break;
        if (unit >> 11 === 0xd800 >> 11) {
          if (!window.hasSurrogates) break;
          if (unit >= 0xdc00) extra += 1;
        }
        at += 3;
        extra += 2;
      } else {
        const point = ((word & 7) << 18) | ((word << 4) & 0x3f000) | ((word >> 10) & 0xfc0) | ((word >> 24) & 63);
        const beyond = point - 0x10000;
        if ((word & 0xc0c0c0f8) !== (0x808080f0 | 0) || beyond >>> 20 !== 0) break;
        units[count++] = 0xd800 | (beyond >> 10);
        unit = 0xdc00 | (beyond & 1023);
        at += 4;
        extra += 3;
      }
      units[count++] = unit;
      all |= unit;
    }
    window.shift -= extra;
    if (bytes[at] !== QUOTE) this.checkIsCutOff(at, end);
    this.append(count, all > 255);
    if (bytes[at] !== QUOTE) return ~at;
    this.stage();
    return at + 1;
  }

  /** Throws unless what stands at `at` may yet become a character. */
  private checkIsCutOff(at: number, end: number): void {
    const { window } = this;
    const byte = window.bytes[at];
    const size = at === end ? 1 : byte === BACKSLASH ? 6 : byte >= 0x80 ? 4 : 0;
    if (at + size > end && !window.isLast) return;
    throw syntaxError(window, at, byte === BACKSLASH ? badEscape(window, at) : badCharacter(window, at));
  }

  private append(count: number, hasWide: boolean): void {
    const { target, units, length } = this;
    if (length + count > LONGEST) throw new RangeError(`a string has more than ${figure(LONGEST)} characters.`);
    const isWide = this.isWide || hasWide;
    const size = stringWords(length + count, isWide);
    // The buffer has a reserve beyond the room for data, so a full heap still takes a string that needs no block.
    if (target.top + size > target.words.length) target.reserve(size);
    const { bytes, chars, words } = target.heap;
    const first = target.top + CHARACTERS;
    if (isWide && !this.isWide) {
      for (let index = length - 1; index >= 0; index--) chars[2 * first + index] = bytes[4 * first + index];
    }
    // Strings are compared by whole words, so the last one ends in zeros.
    let padded = count;
    while ((length + padded) & (isWide ? 1 : 3)) units[padded++] = 0;
    if (!isWide) {
      for (let index = 0, to = 4 * first + length; index < padded; index++) bytes[to + index] = units[index];
    } else if (length === 0) {
      const { pairs } = this;
      for (let index = 0, end = padded >> 1; index < end; index++) words[first + index] = pairs[index];
    } else {
      chars.set(units.subarray(0, padded), 2 * first + length);
    }
    this.length = length + count;
    this.isWide = isWide;
  }

  private stage(): void {
    const { target, length, isWide } = this;
    const { words } = target;
    const first = target.top + CHARACTERS;
    if (length <= SHORT_LENGTH && !isWide) {
      target.low = length > 0 ? words[first] : 0;
      target.high = SHORT + (length << 16) + (length > 4 ? words[first + 1] : 0);
    } else {
      const count = stringWords(length, isWide) - CHARACTERS;
      this.stageBlock(length, isWide ? FLAG : 0, count, (isWide ? hashWide : hashWords)(words, first, count));
    }
  }

  /** Stages the `count` words of characters that stand above the top. */
  private stageBlock(length: number, flag: number, count: number, hash: number): void {
    const { target, earlier } = this;
    const { words, top } = target;
    target.high = STRING_REF;
    for (let block = earlier.find(hash); block !== 0; block = earlier.findNext(hash)) {
      if (words[block + STRING_LENGTH] !== length || (words[block] & FLAG) !== flag) continue;
      let index = 0;
      while (index < count && words[block + CHARACTERS + index] === words[top + CHARACTERS + index]) index++;
      if (index < count) continue;
      words[block + COUNT]++;
      target.low = block;
      return;
    }
    target.low = target.allocate(STRING, roundSize(CHARACTERS + count));
    words[top] |= flag;
    words[top + STRING_LENGTH] = length;
    earlier.add(hash, top);
  }
}

/** A word has only two characters here, so two words go into each step. */
function hashWide(words: Int32Array, first: number, count: number): number {
  let hash = words[first + count - 1];
  for (let at = first, last = first + count - 1; at < last; at += 2) {
    hash = mix(hash, (words[at] + Math.imul(words[at + 1], 0x85ebca6b)) | 0);
  }
  return mix(hash, count);
}

/** A hash of a string that `StringReader` has staged, which is the same for every copy of it. */
export function hashOfString(words: Int32Array, low: number, high: number): number {
  if (high !== STRING_REF) return mix(mix(0, low), high);
  const count = stringWords(words[low + STRING_LENGTH], (words[low] & FLAG) !== 0) - CHARACTERS;
  return hashWords(words, low + CHARACTERS, count);
}
