/** UTF-8 in and out of any buffer, shared ones too. */
import type { Cursor } from "./cursor";
import { Fault } from "./fault";

/** Up to this length, a loop is faster than a call into the engine's encoder or decoder. */
const SHORT_TEXT = 48;
const LONE_SURROGATE = /\p{Surrogate}/u;

const { charCodeAt } = String.prototype;

let encoder: TextEncoder | undefined;
let strictDecoder: TextDecoder | undefined;
let lenientDecoder: TextDecoder | undefined;
let staging: Uint8Array | undefined;

/** Writes `text` as UTF-8, and returns how many bytes that took. */
export function writeText(cursor: Cursor, text: string): number {
  const { length } = text;
  const start = cursor.reserve(length * 3);
  const { bytes } = cursor;
  let size = 0;
  if (length <= SHORT_TEXT) {
    for (let unit; size < length && (unit = charCodeAt.call(text, size)) < 0x80; size++) bytes[start + size] = unit;
  }
  if (size < length) {
    size = (encoder ??= new TextEncoder()).encodeInto(text, bytes.subarray(start)).written;
    // TextEncoder silently replaces a lone surrogate with U+FFFD.
    if (size > length && LONE_SURROGATE.test(text)) {
      throw new Fault(TypeError, "has a lone surrogate, which UTF-8 cannot hold: use toWellFormed() first");
    }
  }
  cursor.at = start + size;
  return size;
}

/** Reads UTF-8. Invalid bytes are a fault if `strict`, and otherwise read as U+FFFD. */
export function readText(bytes: Uint8Array, start: number, end: number, strict: boolean): string {
  if (end - start <= SHORT_TEXT) {
    let bits = 0;
    for (let at = start; at < end; at++) bits |= bytes[at];
    if (bits < 0x80) return readAscii(bytes, start, end);
  }
  const input = plainCopy(bytes.subarray(start, end));
  if (!strict) return (lenientDecoder ??= new TextDecoder("utf-8", { ignoreBOM: true })).decode(input);
  try {
    return (strictDecoder ??= new TextDecoder("utf-8", { ignoreBOM: true, fatal: true })).decode(input);
  } catch (cause) {
    throw new Fault(TypeError, "is not valid UTF-8", { cause });
  }
}

function readAscii(b: Uint8Array, start: number, end: number): string {
  let text = "";
  let i = start;
  for (; i + 8 <= end; i += 8) {
    text += String.fromCharCode(b[i], b[i + 1], b[i + 2], b[i + 3], b[i + 4], b[i + 5], b[i + 6], b[i + 7]);
  }
  if (i + 4 <= end) {
    text += String.fromCharCode(b[i], b[i + 1], b[i + 2], b[i + 3]);
    i += 4;
  }
  if (i + 2 <= end) {
    text += String.fromCharCode(b[i], b[i + 1]);
    i += 2;
  }
  return i < end ? text + String.fromCharCode(b[i]) : text;
}

/** A browser's TextDecoder refuses a view of a shared or resizable buffer. */
function plainCopy(bytes: Uint8Array): Uint8Array {
  staging ??= new Uint8Array(4096);
  if (bytes.length > staging.length) return bytes.slice();
  staging.set(bytes);
  return staging.subarray(0, bytes.length);
}
