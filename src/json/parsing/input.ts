/** Passes chunks of text or bytes to the parser as UTF-8, in pieces of a bounded size. */
import { describe } from "../../errors";
import { adviceForStreams } from "../sources";
import { notJson, TELLING } from "./other-formats";
import type { Parser } from "./parser";
import { rehearse } from "./rehearsal";
import { NUMBER, syntaxError } from "./syntax-errors";

/** Small enough that a piece stays in the processor's cache while it is parsed. */
const PIECE = 1 << 16;
/** A chunk of this size is a large text, or most likely a piece of one. */
const LARGE_CHUNK = 1 << 15;
/** The first bytes, which tell the encoding. */
const HEAD = 4;
const BYTE_ORDER_MARK = 0xfeff;

const encoder = /* @__PURE__ */ new TextEncoder();

export class Input {
  /** The first bytes, until there are enough of them. */
  private head: number[] | undefined = [];
  /** For UTF-16 bytes: which of a unit's two is the high one. */
  private highByte: 0 | 1 | undefined = undefined;
  /** The first byte of a unit whose second has not arrived. */
  private halfUnit: number | undefined = undefined;
  /** How many chunks have come, while each has been the text of a whole number. Otherwise -1. */
  private wholeNumbers = 0;

  constructor(private readonly parser: Parser) {}

  /** Returns the size of the chunk in bytes, which for text is that of its UTF-8. */
  add(chunk: unknown, caller: string): number {
    if (this.wholeNumbers >= 0 && chunk !== "") {
      this.wholeNumbers =
        this.parser.lines && typeof chunk === "string" && NUMBER.test(chunk) ? this.wholeNumbers + 1 : -1;
    }
    if (typeof chunk === "string") return this.addText(chunk);
    const bytes = bytesOf(chunk);
    if (bytes === undefined) {
      throw new TypeError(`${caller} needs text or bytes, but got ${describe(chunk)}.${adviceForStreams(chunk)}`);
    }
    const taken = this.head === undefined ? 0 : HEAD - this.head.length;
    if (this.head !== undefined && this.head.push(...bytes.subarray(0, taken)) === HEAD) {
      this.readHead(bytes.subarray(taken));
    }
    this.addBytes(bytes.subarray(taken));
    return bytes.length;
  }

  /** Returns the root's address. */
  finish(): number {
    const { window } = this.parser;
    this.readHead();
    if (this.wholeNumbers > 1) {
      const cause = "each chunk is a number and none ends a line, so they would be read as one number.";
      throw syntaxError(window, 0, `${cause} If each chunk is a line, end it with a line break.`);
    }
    const root = this.parser.finish();
    if (this.halfUnit === undefined) return root;
    throw syntaxError(window, window.end, "the text ends inside a UTF-16 character, so it is cut off.");
  }

  /** Learns the encoding from the first bytes, and parses them. `following` is the rest of their chunk. */
  private readHead(following?: Uint8Array): void {
    const { head } = this;
    if (head === undefined) return;
    this.head = undefined;
    const start = String.fromCharCode(...head);
    this.checkFormat(start + String.fromCharCode.apply(null, (following?.subarray(0, TELLING) ?? []) as number[]));
    const mark = /^(\xef\xbb\xbf|\xff\xfe|\xfe\xff|)/.exec(start)![0];
    if (mark.length === 2) this.highByte = mark === "\xff\xfe" ? 1 : 0;
    this.addBytes(Uint8Array.from(head.slice(mark.length)));
  }

  private checkFormat(start: string): void {
    const cause = notJson(start);
    if (cause !== undefined) throw syntaxError(this.parser.window, 0, cause);
  }

  private addBytes(bytes: Uint8Array): void {
    if (bytes.length >= LARGE_CHUNK) rehearse(this.parser.target);
    for (let at = 0; at < bytes.length; at += PIECE) {
      const piece = bytes.subarray(at, at + PIECE);
      if (this.highByte === undefined) this.parser.add(piece);
      else this.addUtf16(piece, this.highByte);
    }
  }

  private addUtf16(piece: Uint8Array, highByte: 0 | 1): void {
    const bytes = this.halfUnit === undefined ? piece : new Uint8Array(piece.length + 1).fill(this.halfUnit, 0, 1);
    if (bytes !== piece) bytes.set(piece, 1);
    this.halfUnit = bytes.length & 1 ? bytes[bytes.length - 1] : undefined;
    this.addUnits(bytes.length >> 1, (index) => (bytes[2 * index + highByte] << 8) | bytes[2 * index + 1 - highByte]);
  }

  private addText(text: string): number {
    if (text === "") return 0;
    if (text.length >= LARGE_CHUNK) rehearse(this.parser.target);
    const { window } = this.parser;
    const isFirst = this.head?.length === 0;
    const hasMark = isFirst && text.charCodeAt(0) === BYTE_ORDER_MARK;
    if (isFirst) this.checkFormat(text.slice(0, TELLING));
    this.readHead();
    let size = hasMark ? 3 : 0;
    for (let at = hasMark ? 1 : 0; at < text.length; at += PIECE) {
      const piece = text.slice(at, at + PIECE);
      // An encoder would replace a lone surrogate, which JSON.parse keeps.
      if (piece.isWellFormed?.()) {
        window.reserve(3 * piece.length);
        size += this.parse(encoder.encodeInto(piece, window.bytes.subarray(window.end)).written);
      } else {
        size += this.addUnits(piece.length, (index) => piece.charCodeAt(index));
      }
    }
    return size;
  }

  /** Encodes each UTF-16 unit by itself, so that a surrogate needs no partner. Returns their size in true UTF-8. */
  private addUnits(count: number, unitAt: (index: number) => number): number {
    const { window } = this.parser;
    window.reserve(3 * count);
    window.hasSurrogates = true;
    const { bytes, end } = window;
    let to = end;
    let surrogates = 0;
    for (let index = 0; index < count; index++) {
      const unit = unitAt(index);
      if (unit < 0x80) {
        bytes[to++] = unit;
        continue;
      }
      if (unit >= 0x800) bytes[to++] = 0xe0 | (unit >> 12);
      bytes[to++] = unit < 0x800 ? 0xc0 | (unit >> 6) : 0x80 | ((unit >> 6) & 63);
      bytes[to++] = 0x80 | (unit & 63);
      if (unit >= 0xd800 && unit < 0xe000) surrogates++;
    }
    return this.parse(to - end) - surrogates;
  }

  /** Parses the `count` bytes that have been written after the window's end, and returns that count. */
  private parse(count: number): number {
    this.parser.advance(count);
    return count;
  }
}

function bytesOf(chunk: unknown): Uint8Array | undefined {
  if (ArrayBuffer.isView(chunk)) return new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.byteLength);
  const isBuffer = /^\[object (Shared)?ArrayBuffer]$/.test(Object.prototype.toString.call(chunk));
  return isBuffer ? new Uint8Array(chunk as ArrayBuffer) : undefined;
}
