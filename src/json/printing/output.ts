/** A buffer of UTF-8, and the JSON of numbers and strings, written into it straight from their slots and blocks. */
import { FLAG } from "../../memory/blocks";
import type { Heap } from "../../state/heap";
import { SHORT } from "../../values/slots";
import { STRING_LENGTH } from "../../values/strings";
import { BACKSLASH, CLOSE_ARRAY, COMMA, OPEN_ARRAY, QUOTE, SPACE, specialBytes } from "../ascii";
import { writeNumber } from "./numbers";
import { WideText } from "./wide-text";

const CHARACTERS = STRING_LENGTH + 1;
/** Room that `reserve` always leaves: enough for a number or a short string, a key like it, and their punctuation. */
const SLACK = 128;
const CHUNK = 1 << 16;
/** The longest escape. */
const MOST_BYTES_A_UNIT = 6;
/** With its comma. */
const MOST_BYTES_A_NUMBER = 26;

const { charCodeAt } = String.prototype;

/** The escapes of the characters up to the backslash, as the language writes them. */
const ESCAPES = /* @__PURE__ */ Array.from({ length: BACKSLASH + 1 }, (_, code) =>
  JSON.stringify(String.fromCharCode(code)).slice(1, -1),
);

export class Output {
  bytes = new Uint8Array(4 * SLACK);
  view = new DataView(this.bytes.buffer);
  end = 0;
  /** The text before `bytes`, if the chunks are taken as strings. */
  private readonly before = new WideText();

  constructor(private readonly isForText: boolean) {}

  get hasChunk(): boolean {
    return this.end + 2 * this.before.length >= CHUNK;
  }

  reserve(count: number): void {
    if (this.end + count + SLACK > this.bytes.length) this.grow(count);
  }

  private grow(count: number): void {
    const old = this.bytes;
    (this.bytes = new Uint8Array(2 * (this.end + count + SLACK))).set(old.subarray(0, this.end));
    this.view = new DataView(this.bytes.buffer);
  }

  /** The bytes written since the last call. It is valid until the next write. */
  take(): Uint8Array<ArrayBuffer> {
    const taken = this.bytes.subarray(0, this.end);
    this.end = 0;
    return taken;
  }

  /** As `take`, for an output that is for text. */
  takeText(): string {
    if (this.before.length === 0) return new TextDecoder("utf-8", { ignoreBOM: true }).decode(this.take());
    this.widen(0);
    return this.before.take();
  }

  private widen(room: number): void {
    this.reserve(0);
    this.before.addBytes(this.view, this.end, room);
    this.end = 0;
  }

  /** The writes from here to `short` use the slack, or room that the caller has reserved. */
  byte(byte: number): void {
    this.bytes[this.end++] = byte;
  }

  ascii(text: string): void {
    const { bytes, end } = this;
    for (let index = 0; index < text.length; index++) bytes[end + index] = charCodeAt.call(text, index);
    this.end = end + text.length;
  }

  number(value: number): void {
    const end = writeNumber(this.bytes, this.end, value);
    if (end >= 0) this.end = end;
    else this.ascii(Math.abs(value) < Infinity ? `${value}` : "null");
  }

  /** Writes an array of `count` slots from `floats[first]` on, unless one of them is no number. */
  numbers(floats: Float64Array, first: number, count: number): boolean {
    const end = first + count;
    for (let at = first; at < end; at++) if (floats[at] !== floats[at]) return false;
    this.reserve(MOST_BYTES_A_NUMBER * count);
    for (let at = first; at < end; at++) {
      this.byte(at === first ? OPEN_ARRAY : COMMA);
      this.number(floats[at]);
    }
    this.byte(CLOSE_ARRAY);
    return true;
  }

  /** The string in a slot, with its quotes. */
  short(low: number, high: number): void {
    const length = (high - SHORT) >> 16;
    this.byte(QUOTE);
    this.word(low, length < 4 ? length : 4);
    if (length > 4) this.word(high, length - 4);
    this.byte(QUOTE);
  }

  /** The first `count` Latin-1 characters of a word. */
  private word(word: number, count: number): void {
    if (count === 0 || specialBytes(word) << (32 - 8 * count) === 0) {
      this.view.setInt32(this.end, word, true);
      this.end += count;
    } else {
      for (let index = 0; index < count; index++) this.latin1((word >> (8 * index)) & 255);
    }
  }

  private latin1(code: number): void {
    if (code >= 0x80) {
      this.byte(0xc0 | (code >> 6));
      this.byte(0x80 | (code & 63));
    } else if (code < SPACE || code === QUOTE || code === BACKSLASH) {
      this.ascii(ESCAPES[code]);
    } else {
      this.byte(code);
    }
  }

  /** A string that has a block, with its quotes. */
  string(heap: Heap, block: number): void {
    this.byte(QUOTE);
    this.characters(heap, block, 0, heap.words[block + STRING_LENGTH]);
    this.byte(QUOTE);
  }

  /**
   * The characters of a block from `from` up to `to`, and returns where it stopped: one further if `to` splits a
   * surrogate pair. In a Latin-1 string, `from` is a multiple of four.
   */
  characters(heap: Heap, block: number, from: number, to: number): number {
    const { words } = heap;
    this.reserve(MOST_BYTES_A_UNIT * (to - from));
    if (words[block] & FLAG)
      return this.isForText ? this.wideAsText(heap, block, from, to) : this.wide(heap, block, from, to);
    const { view } = this;
    const last = block + CHARACTERS + (to >> 2);
    let { end } = this;
    for (let at = block + CHARACTERS + (from >> 2); at < last; at++) {
      const word = words[at];
      if (specialBytes(word) === 0) {
        view.setInt32(end, word, true);
        end += 4;
      } else {
        this.end = end;
        this.word(word, 4);
        end = this.end;
      }
    }
    this.end = end;
    if (to & 3) this.word(words[last], to & 3);
    return to;
  }

  private wideAsText(heap: Heap, block: number, from: number, to: number): number {
    const first = 2 * (block + CHARACTERS);
    let index = from;
    while (index < to) {
      this.widen(to - index);
      index = this.before.addPlain(heap.chars, first + index, first + to) - first;
      if (index < to) index += this.rare(heap, block, index);
    }
    return index;
  }

  private wide(heap: Heap, block: number, from: number, to: number): number {
    const { chars } = heap;
    const { bytes } = this;
    const first = 2 * (block + CHARACTERS);
    let { end } = this;
    let index = from;
    for (; index < to; index++) {
      const unit = chars[first + index];
      if (unit < 0x80 && unit >= SPACE && unit !== QUOTE && unit !== BACKSLASH) {
        bytes[end++] = unit;
      } else if (unit >= 0x80 && unit >> 11 !== 0xd800 >> 11) {
        if (unit >= 0x800) bytes[end++] = 0xe0 | (unit >> 12);
        bytes[end++] = unit < 0x800 ? 0xc0 | (unit >> 6) : 0x80 | ((unit >> 6) & 63);
        bytes[end++] = 0x80 | (unit & 63);
      } else {
        this.end = end;
        index += this.rare(heap, block, index) - 1;
        end = this.end;
      }
    }
    this.end = end;
    return index;
  }

  /** A character that needs an escape, or a surrogate. Returns 2 if it took the surrogate's partner too, or 1. */
  private rare({ chars, words }: Heap, block: number, index: number): number {
    const at = 2 * (block + CHARACTERS) + index;
    const unit = chars[at];
    const next = index + 1 < words[block + STRING_LENGTH] ? chars[at + 1] : 0;
    if (unit >> 10 !== 0xd800 >> 10 || next >> 10 !== 0xdc00 >> 10) {
      this.ascii(unit < 0x80 ? ESCAPES[unit] : `\\u${unit.toString(16)}`);
      return 1;
    }
    const point = 0x10000 + ((unit & 1023) << 10) + (next & 1023);
    this.byte(0xf0 | (point >> 18));
    for (let shift = 12; shift >= 0; shift -= 6) this.byte(0x80 | ((point >> shift) & 63));
    return 2;
  }

  /** Text that is JSON already. */
  text(text: string): void {
    this.reserve(3 * text.length);
    if (text.length < SLACK && !/[\x80-\uffff]/.test(text)) this.ascii(text);
    else this.end += new TextEncoder().encodeInto(text, this.bytes.subarray(this.end)).written;
  }
}
