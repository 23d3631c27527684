/** The field types of strings, of fixed and of variable size. */
import { figure } from "../errors";
import { type Codec, defineType } from "./codec";
import { type Cursor, varintSize } from "./cursor";
import { checkCount, Fault, wrongKind } from "./fault";
import { refuseInWgsl } from "./scalars";
import type { FieldType } from "./types";
import { readText, writeText } from "./utf8";

function encodeVariable(cursor: Cursor, value: unknown): void {
  if (typeof value !== "string") throw wrongKind("a string", value);
  // The size is known only once the text is written. Guess ASCII, and move the text if its size needs more bytes.
  const guess = varintSize(value.length);
  const start = cursor.reserve(guess);
  const size = writeText(cursor, value);
  const prefix = varintSize(size);
  if (prefix > guess) {
    cursor.reserve(prefix - guess);
    cursor.bytes.copyWithin(start + prefix, start + guess, start + guess + size);
  }
  cursor.at = start;
  cursor.writeVarint(size);
  cursor.at += size;
}

function decodeVariable(cursor: Cursor): string {
  const start = cursor.take(cursor.readVarint());
  return readText(cursor.bytes, start, cursor.at, true);
}

/** A string of any length: its size as a varint, then UTF-8. */
export const VARIABLE_STRING: Codec = {
  signature: "string()",
  size: undefined,
  minSize: 1,
  align: 1,
  encode: encodeVariable,
  decode: decodeVariable,
};

/** As in C, the text ends at the first zero byte, or else with the field. */
function fixedString(size: number): Codec {
  const read = (bytes: Uint8Array, start: number): string => {
    let end = start;
    while (end < start + size && bytes[end] !== 0) end++;
    // Other programs cut text off in the middle of a character, and another thread may be writing it.
    return readText(bytes, start, end, false);
  };
  return {
    signature: `string(${size})`,
    size,
    minSize: size,
    align: 1,
    encode(cursor, value) {
      if (typeof value !== "string") throw wrongKind("a string", value);
      if (value.includes("\0")) throw new Fault(RangeError, "has a NUL character, which ends a fixed-size string");
      const used = writeText(cursor, value);
      if (used > size) throw new Fault(RangeError, `holds ${figure(size)} bytes, but the string takes ${figure(used)}`);
      cursor.writeZeros(size - used);
    },
    decode: (cursor) => read(cursor.bytes, cursor.take(size)),
    load: (memory, at) => read(memory.upTo(at + size), at),
  };
}

/** A UTF-8 string of any length, for `encode` and `decode`. */
export function string(): FieldType<string, string, never, undefined>;
/** A UTF-8 string of at most `size` bytes, filled up with zeros. */
export function string(size: number): FieldType<string>;
export function string(size?: number): unknown {
  const codec = size === undefined ? VARIABLE_STRING : fixedString(checkCount("The size of a string", size));
  return defineType((layout) => {
    refuseInWgsl(layout, "a string");
    return codec;
  });
}
