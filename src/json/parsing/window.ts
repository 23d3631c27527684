/** The UTF-8 bytes that have arrived and are not yet parsed, and their place in the whole text. */
import { RETURN } from "../ascii";

/** Zeros follow the last byte. They end every loop over the bytes, also one that reads a word at a time. */
const PADDING = 8;

export class TextWindow {
  bytes = new Uint8Array(PADDING);
  view = new DataView(this.bytes.buffer);
  end = 0;
  /** Nothing follows these bytes. */
  isLast = false;
  /** The text came as UTF-16, so each half of a surrogate pair may stand by itself, in three bytes. */
  hasSurrogates = false;
  line = 1;
  /** Added to an index in the current line, it gives the column. It falls by the extra bytes of each character. */
  shift = 1;
  private followsReturn = false;

  /** Makes room for `count` more bytes, which the caller writes from `end` on and then passes to `extend`. */
  reserve(count: number): void {
    if (this.end + count + PADDING <= this.bytes.length) return;
    const bytes = new Uint8Array(2 * this.end + count + (count >> 4) + PADDING);
    bytes.set(this.bytes.subarray(0, this.end));
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
  }

  extend(count: number): void {
    this.end += count;
    this.view.setFloat64(this.end, 0);
  }

  discard(count: number): void {
    this.bytes.copyWithin(0, count, this.end);
    this.shift += count;
    // A negative zero would give this window another layout than that of the specimen.
    this.extend(-count | 0);
  }

  /** Counts the line feed or carriage return at `at`. The two together are one line break. */
  breakLine(at: number, byte: number): void {
    if (byte === RETURN || !this.followsReturn || at + this.shift !== 1) this.line++;
    this.followsReturn = byte === RETURN;
    this.shift = -at | 0;
  }
}
