/** A position in bytes that are being encoded or decoded. */
import { figure } from "../errors";
import { Fault } from "./fault";

/** Seven groups of seven bits: more than any length, and still a safe integer. */
const LONGEST_VARINT = 7;
const SCRATCH_SIZE = 4096;
const LARGEST_KEPT_SCRATCH = 1 << 20;
/** Up to this many bytes, a loop beats making a subarray to copy from. */
const SHORT_COPY = 32;

/** The fault for something that needs more bytes than there are. */
export function shortBuffer(needed: number, left: number): Fault {
  return new Fault(RangeError, `needs ${figure(needed)} bytes, but the buffer has only ${figure(left)} left`);
}

/** How many bytes `writeVarint` takes for `value`. */
export function varintSize(value: number): number {
  let size = 1;
  for (let rest = value; rest >= 0x80; rest = Math.floor(rest / 0x80)) size++;
  return size;
}

/** A place in some bytes. Reading stops at `end`; writing grows the bytes, and so is for scratch cursors only. */
export class Cursor {
  constructor(
    public bytes: Uint8Array,
    public view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length),
    public at = 0,
    public end = bytes.length,
  ) {}

  /** Passes over `size` bytes to be read, and returns where they start. */
  take(size: number): number {
    const start = this.at;
    if (size > this.end - start) throw shortBuffer(size, this.end - start);
    this.at = start + size;
    return start;
  }

  /** Passes over `size` bytes to be written, and returns where they start. It may replace `bytes` and `view`. */
  reserve(size: number): number {
    const start = this.at;
    if (start + size > this.bytes.length) this.grow(start + size);
    this.at = start + size;
    return start;
  }

  private grow(needed: number): void {
    const bytes = new Uint8Array(Math.max(needed, this.bytes.length * 2));
    bytes.set(this.bytes);
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
  }

  writeZeros(size: number): void {
    const start = this.reserve(size);
    if (size > SHORT_COPY) this.bytes.fill(0, start, start + size);
    else for (let i = 0; i < size; i++) this.bytes[start + i] = 0;
  }

  writeBytes(bytes: Uint8Array): void {
    const start = this.reserve(bytes.length);
    this.bytes.set(bytes, start);
  }

  /** A copy of the next `size` bytes. */
  readBytes(size: number): Uint8Array<ArrayBuffer> {
    const start = this.take(size);
    return this.bytes.slice(start, start + size);
  }

  writeByte(byte: number): void {
    const at = this.reserve(1);
    this.bytes[at] = byte;
  }

  readByte(): number {
    return this.bytes[this.take(1)];
  }

  /** Unsigned LEB128. */
  writeVarint(value: number): void {
    let rest = value;
    for (; rest >= 0x80; rest = Math.floor(rest / 0x80)) this.writeByte(rest | 0x80);
    this.writeByte(rest);
  }

  readVarint(): number {
    let value = 0;
    for (let i = 0, scale = 1; i < LONGEST_VARINT; i++, scale *= 0x80) {
      const byte = this.readByte();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw new Fault(RangeError, `has a length or an id of more than ${LONGEST_VARINT} bytes`);
  }

  /** Copies the written bytes into `target`, which must have room. */
  copyTo(target: Uint8Array, offset: number): void {
    const { bytes, at } = this;
    if (at > SHORT_COPY) target.set(bytes.subarray(0, at), offset);
    else for (let i = 0; i < at; i++) target[offset + i] = bytes[i];
  }

  /** The written bytes, in a buffer of its own. */
  written(): Uint8Array<ArrayBuffer> {
    return this.bytes.slice(0, this.at);
  }
}

let spare: Cursor | undefined;

/** An empty cursor to write to. A getter or a custom type may encode while the spare is in use, and gets a new one. */
export function borrowScratch(): Cursor {
  const cursor = spare ?? new Cursor(new Uint8Array(SCRATCH_SIZE));
  spare = undefined;
  cursor.at = 0;
  return cursor;
}

/** Hands back the result of `borrowScratch`. */
export function returnScratch(cursor: Cursor): void {
  if (cursor.bytes.length <= LARGEST_KEPT_SCRATCH) spare = cursor;
}
