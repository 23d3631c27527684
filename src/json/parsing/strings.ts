/**
 * Reads strings into slots. The characters are written above the heap's top, and become a block only if they neither
 * fit in a slot nor repeat an earlier string. A string may go on over any number of windows. Strings are compared by
 * whole words, so the last word of each ends in zeros.
 */
import { figure } from "../../errors";
import { COUNT, FLAG, roundSize, STRING } from "../../memory/blocks";
import { mix } from "../../mix";
import { SHORT, SHORT_LENGTH } from "../../values/slots";
import { STRING_LENGTH, STRING_REF, stringWords } from "../../values/strings";
import { BACKSLASH, plainBits, QUOTE, specialBytes } from "../ascii";
import { AddressTable } from "./address-table";
import { Characters, widenPair } from "./characters";
import type { NewHeap } from "./new-heap";
import { badCharacter, badEscape, syntaxError } from "./syntax-errors";
import type { TextWindow } from "./window";

const CHARACTERS = STRING_LENGTH + 1;
const LONGEST = 2 ** 31 - 1;
/** Small enough to stay in the processor's cache, as most long strings never repeat. */
const MOST_BUCKETS = 1 << 15;
/** The hash of a longer string is of this many of its words, evenly spread. */
const MOST_HASHED = 64;
/** In words. Above this, a call of `set` is quicker than a loop. */
const LONGEST_LOOP = 64;

export class StringReader {
  private readonly earlier = new AddressTable(MOST_BUCKETS);
  private readonly decoded = new Characters();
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
    let at = start;
    for (let to = first, end = Math.min(first + MOST_HASHED, words.length - 1); to < end; at += 4, to++) {
      const word = view.getInt32(at, true);
      const special = specialBytes(word);
      if (special === 0) {
        words[to] = word;
        hash = mix(hash, word);
        continue;
      }
      const bits = plainBits(special);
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
    this.length = at - start;
    this.isWide = false;
    return this.resume(at);
  }

  resume(start: number): number {
    const { window, decoded } = this;
    const { bytes } = window;
    let at = start;
    decoded.fit(window);
    if (!this.isWide) {
      at = decoded.latin1(window, at, this.length & 3);
      if (at > start) this.append(false);
    }
    if (bytes[at] !== QUOTE) {
      const from = at;
      at = decoded.utf16(window, at, 2 * (this.length & 1));
      if (at > from) this.append(true);
    }
    if (bytes[at] !== QUOTE) {
      this.checkIsCutOff(at);
      return ~at;
    }
    this.stage();
    return at + 1;
  }

  /** Throws unless the bytes at `at` may yet become a character. */
  private checkIsCutOff(at: number): void {
    const { window } = this;
    const byte = window.bytes[at];
    const size = at === window.end ? 1 : byte === BACKSLASH ? 6 : byte >= 0x80 ? 4 : 0;
    if (at + size > window.end && !window.isLast) return;
    throw syntaxError(window, at, byte === BACKSLASH ? badEscape(window, at) : badCharacter(window, at));
  }

  /** Adds the decoded characters, whose first word overlaps the last word so far, if that is not full. */
  private append(isWide: boolean): void {
    const { target, decoded } = this;
    const perWord = isWide ? 2 : 4;
    const overlap = this.length & (perWord - 1);
    const length = this.length - overlap + (isWide ? decoded.end >> 1 : decoded.end);
    if (length > LONGEST) throw new RangeError(`a string has more than ${figure(LONGEST)} characters.`);
    const size = stringWords(length, isWide);
    // The buffer has a reserve beyond the room for data, so a full heap still takes a string that needs no block.
    if (target.top + size > target.words.length) target.reserve(size);
    const { words } = target;
    const first = target.top + CHARACTERS;
    if (isWide && !this.isWide) widen(words, first, this.length);
    const to = first + (this.length >> (perWord >> 1));
    const count = (decoded.end + 3) >> 2;
    const source = decoded.words;
    if (overlap > 0) source[0] |= words[to];
    if (count > LONGEST_LOOP) words.set(source.subarray(0, count), to);
    else for (let index = 0; index < count; index++) words[to + index] = source[index];
    this.length = length;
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
      this.stageBlock(length, isWide ? FLAG : 0, count, hashCharacters(words, first, count));
    }
  }

  /** Stages the `count` words of characters that stand above the top. */
  private stageBlock(length: number, flag: number, count: number, hash: number): void {
    const { target, earlier } = this;
    const { words, top } = target;
    target.high = STRING_REF;
    for (let block = earlier.find(hash); block !== 0; block = earlier.findNext(hash)) {
      if (words[block + STRING_LENGTH] !== length || (words[block] & FLAG) !== flag) continue;
      if (!haveSameCharacters(words, block, top, count)) continue;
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

/** Turns `length` Latin-1 characters into UTF-16, in place. */
function widen(words: Int32Array, first: number, length: number): void {
  for (let index = (length - 1) >> 2; index >= 0; index--) {
    const word = words[first + index];
    words[first + 2 * index] = widenPair(word);
    words[first + 2 * index + 1] = widenPair(word >> 16);
  }
}

function haveSameCharacters(words: Int32Array, block: number, other: number, count: number): boolean {
  for (let index = CHARACTERS, end = CHARACTERS + count; index < end; index++) {
    if (words[block + index] !== words[other + index]) return false;
  }
  return true;
}

/** `StringReader.read` works out the same hash as it goes. */
function hashCharacters(words: Int32Array, first: number, count: number): number {
  const step = ((count - 1) / MOST_HASHED + 1) | 0;
  let hash = 0;
  for (let index = (count - 1) % step; index < count; index += step) hash = mix(hash, words[first + index]);
  return mix(hash, count);
}

function wordsOfCharacters(words: Int32Array, block: number): number {
  return stringWords(words[block + STRING_LENGTH], (words[block] & FLAG) !== 0) - CHARACTERS;
}

/** A hash of a string that `StringReader` has staged, which is the same for every copy of the string. */
export function hashOfString(words: Int32Array, low: number, high: number): number {
  if (high !== STRING_REF) return mix(mix(0, low), high);
  return hashCharacters(words, low + CHARACTERS, wordsOfCharacters(words, low));
}

/** Whether two slots of `source` hold equal strings that `StringReader` has staged. */
export function areSameString(words: Int32Array, source: Int32Array, slot: number, otherSlot: number): boolean {
  const block = source[slot];
  const other = source[otherSlot];
  if (source[slot + 1] !== source[otherSlot + 1]) return false;
  if (block === other || source[slot + 1] !== STRING_REF) return block === other;
  return (
    words[block + STRING_LENGTH] === words[other + STRING_LENGTH] &&
    ((words[block] ^ words[other]) & FLAG) === 0 &&
    haveSameCharacters(words, block, other, wordsOfCharacters(words, block))
  );
}
