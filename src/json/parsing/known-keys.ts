/**
 * The keys met so far, by their spelling. Each remembers the key that last followed it, and the first key of the last
 * object inside it, so most keys are read by one comparison with a guess.
 *
 *   slot (2)   next   first inside   bytes   extra bytes   met again   hash   last word's mask   spelling and quote
 */
import { mix } from "../../mix";
import { BACKSLASH, plainBits, QUOTE, SPACE, specialBytes } from "../ascii";
import { AddressTable } from "./address-table";
import type { TextWindow } from "./window";

export const NEXT = 2;
export const FIRST_INSIDE = 3;
export const BYTE_COUNT = 4;
/** The bytes that take no column. */
export const EXTRA_BYTES = 5;
export const MET_AGAIN = 6;
const HASH = 7;
const LAST_MASK = 8;
const SPELLING = 9;

/** Stands for every key that has no record. No text matches it. */
export const UNKNOWN = 0;
/** The result of `find` for a key that the window's end may have cut off. */
export const CUT_OFF = -1;

const FIRST_RECORD = SPELLING + 1;
const LONGEST_SPELLING = 1024;
const MOST_WORDS = 1 << 21;
const MOST_BUCKETS = 1 << 19;

export class KnownKeys {
  records = new Int32Array(512);
  private top = FIRST_RECORD;
  private table = new AddressTable(MOST_BUCKETS);
  /** Of the key that `find` last missed. The count is 0 if it is to get no record. */
  private hash = 0;
  private byteCount = 0;

  constructor(private readonly window: TextWindow) {
    this.records[UNKNOWN + SPELLING] = 1;
  }

  get isFull(): boolean {
    return this.top > MOST_WORDS;
  }

  /**
   * Forgets the keys that were met only once, as those of a dictionary are, and others until half of the room is free. The caller
   * must keep no record but UNKNOWN.
   */
  thin(): void {
    const { records, top: end } = this;
    records[UNKNOWN + NEXT] = records[UNKNOWN + FIRST_INSIDE] = UNKNOWN;
    this.top = FIRST_RECORD;
    this.table = new AddressTable(MOST_BUCKETS);
    for (let record = FIRST_RECORD, size; record < end && this.top < MOST_WORDS / 2; record += size) {
      size = SPELLING + ((records[record + BYTE_COUNT] + 3) >> 2);
      if (records[record + MET_AGAIN] === 0) continue;
      records[record + NEXT] = records[record + FIRST_INSIDE] = UNKNOWN;
      records.copyWithin(this.top, record, record + size);
      const hash = records[this.top + HASH];
      this.table.begin();
      while (this.table.next(hash) !== UNKNOWN);
      this.table.add(hash, this.top);
      this.top += size;
    }
  }

  /** Whether the key whose characters begin at `start` is that of `record`. */
  matches(record: number, start: number): boolean {
    const { records } = this;
    const { view } = this.window;
    const last = start + records[record + BYTE_COUNT] - 4;
    let word = record + SPELLING;
    let at = start;
    for (; at < last; at += 4) if (view.getInt32(at, true) !== records[word++]) return false;
    return (view.getInt32(at, true) & records[record + LAST_MASK]) === records[word];
  }

  /** The record of the key whose characters begin at `start`, or UNKNOWN, or CUT_OFF. */
  find(start: number): number {
    const { table, window } = this;
    const { bytes, view } = window;
    let at = start;
    let hash = 0;
    for (;;) {
      const word = view.getInt32(at, true);
      const special = specialBytes(word);
      if (special === 0) {
        hash = mix(hash, word);
        at += 4;
        continue;
      }
      const bits = plainBits(special);
      hash = mix(hash, word << (24 - bits));
      at += bits >> 3;
      const byte = bytes[at];
      if (byte === QUOTE || byte < SPACE) break;
      at += byte === BACKSLASH ? 2 : 1;
    }
    this.byteCount = 0;
    if (at - start > LONGEST_SPELLING) return UNKNOWN;
    if (bytes[at] !== QUOTE) return at >= window.end && !window.isLast ? CUT_OFF : UNKNOWN;
    this.byteCount = at + 1 - start;
    this.hash = hash = mix(hash, 0);
    table.begin();
    for (;;) {
      const record = table.next(hash);
      if (record === UNKNOWN || this.matches(record, start)) return record;
    }
  }

  /** Records the key that `find` has just missed, which has since been read as this slot. */
  add(start: number, low: number, high: number, extraBytes: number): number {
    const { byteCount, top: record } = this;
    if (byteCount === 0) return UNKNOWN;
    const wordCount = (byteCount + 3) >> 2;
    this.top += SPELLING + wordCount;
    if (this.top > this.records.length) {
      const old = this.records;
      (this.records = new Int32Array(2 * this.top)).set(old);
    }
    const { records } = this;
    records[record] = low;
    records[record + 1] = high;
    records[record + NEXT] = records[record + FIRST_INSIDE] = UNKNOWN;
    records[record + BYTE_COUNT] = byteCount;
    records[record + MET_AGAIN] = 0;
    records[record + HASH] = this.hash;
    records[record + EXTRA_BYTES] = extraBytes;
    for (let index = 0; index < wordCount; index++) {
      records[record + SPELLING + index] = this.window.view.getInt32(start + 4 * index, true);
    }
    records[this.top - 1] &= records[record + LAST_MASK] = -1 >>> (8 * (-byteCount & 3));
    this.table.add(this.hash, record);
    return record;
  }
}
