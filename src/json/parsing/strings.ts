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
const MOST_HASHED_BITS = 6;
/** The hash of a longer string is of about this many of its words, evenly spread. */
const MOST_HASHED = 1 << MOST_HASHED_BITS;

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
   * window ends first, it returns the complement of where the next call must go on, with `isNew` false.
   */
  read(start: number, isNew: boolean): number {
    const { target, earlier } = this;
    const { view } = this.window;
    const { top } = target;
    const first = top + CHARACTERS;
    let { words } = target;
    let hash = 0;
    let at = start;
    let isWhole = false;
    // Most strings are short and plain ASCII, and are copied and hashed in one pass. This method is left in one piece
    // because V8 would compile smaller ones again into each of their callers.
    const end = isNew ? Math.min(first + MOST_HASHED, words.length) : first;
    for (let to = first; to < end; at += 4, to++) {
      const word = view.getInt32(at, true);
      const special = specialBytes(word);
      if (special !== 0) {
        const bits = plainBits(special);
        isWhole = ((word >> bits) & 255) === QUOTE;
        if (isWhole && bits !== 0) {
          hash = mix(hash, (words[to] = word & ((1 << bits) - 1)));
          at += bits >> 3;
        }
        break;
      }
      hash = mix(hash, (words[to] = word));
    }
    let length = at - start;
    let count = (length + 3) >> 2;
    let flag = 0;
    if (!isWhole) {
      if (isNew) {
        this.length = length;
        this.isWide = false;
      }
      at = this.decode(at);
      if (at < 0) return at;
      ({ words } = target);
      ({ length } = this);
      flag = this.isWide ? FLAG : 0;
      count = stringWords(length, this.isWide) - CHARACTERS;
      hash = hashCharacters(words, first, count);
    }
    if (length <= SHORT_LENGTH && flag === 0) {
      target.low = length > 0 ? words[first] : 0;
      target.high = SHORT + (length << 16) + (length > 4 ? words[first + 1] : 0);
      return at + 1;
    }
    hash = mix(hash, count);
    target.high = STRING_REF;
    earlier.begin();
    for (let block; (block = earlier.next(hash)) !== 0;) {
      if (words[block + STRING_LENGTH] !== length || (words[block] & FLAG) !== flag) continue;
      if (!haveSameCharacters(words, block, top, count)) continue;
      words[block + COUNT]++;
      target.low = block;
      return at + 1;
    }
    target.low = target.allocate(STRING, roundSize(CHARACTERS + count));
    words[top] |= flag;
    words[top + STRING_LENGTH] = length;
    earlier.add(hash, top);
    return at + 1;
  }

  /** Adds any characters to the string in hand. Returns its closing quote's place, or a complement as `read` does. */
  private decode(start: number): number {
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
    if (bytes[at] === QUOTE) return at;
    this.checkIsCutOff(at);
    return ~at;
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
    // `set` would copy to shared memory a byte at a time, unless both ends happened to be aligned alike.
    for (let index = 0; index < count; index++) words[to + index] = source[index];
    this.length = length;
    this.isWide = isWide;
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
  const step = (count + MOST_HASHED - 1) >> MOST_HASHED_BITS;
  let hash = 0;
  for (let index = 0; index < count - 1; index += step) hash = mix(hash, words[first + index]);
  return mix(hash, words[first + count - 1]);
}

function wordsOfCharacters(words: Int32Array, block: number): number {
  return stringWords(words[block + STRING_LENGTH], (words[block] & FLAG) !== 0) - CHARACTERS;
}

/** A quick hash of the middle and the end of a string that `StringReader` has staged. Every copy has the same. */
export function hashOfString(words: Int32Array, low: number, high: number): number {
  if (high !== STRING_REF) return mix(mix(0, low), high);
  const count = wordsOfCharacters(words, low);
  return mix(mix(count, words[low + CHARACTERS + (count >> 1)]), words[low + CHARACTERS + count - 1]);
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
