/**
 * Decodes the UTF-8 and the escapes of a string into a scratch buffer, as Latin-1 or as UTF-16. Each function stops at
 * the closing quote, at the window's end, or at the first character that it cannot decode.
 */
import { BACKSLASH, plainBits, QUOTE, SPACE, specialBytes } from "../ascii";
import type { TextWindow } from "./window";

const LETTER_U = 117;

/** The character that each letter after a backslash stands for, or 0. */
const ESCAPES = /* @__PURE__ */ Uint8Array.from({ length: 256 }, (_, letter) =>
  '"\\/\b\f\n\r\t'.charCodeAt('"\\/bfnrt'.indexOf(String.fromCharCode(letter))),
);
/** The value of each hexadecimal digit, or -1. */
const HEX = /* @__PURE__ */ Int8Array.from({ length: 256 }, (_, digit) =>
  "0123456789abcdef".indexOf(String.fromCharCode(digit).toLowerCase()),
);

/** The unit of the `\u` escape at `at`. It is negative for any other escape. */
function hexEscape(bytes: Uint8Array, at: number): number {
  if (bytes[at + 1] !== LETTER_U) return -1;
  return (HEX[bytes[at + 2]] << 12) | (HEX[bytes[at + 3]] << 8) | (HEX[bytes[at + 4]] << 4) | HEX[bytes[at + 5]];
}

/** The first two Latin-1 characters of a word, as a word of UTF-16. */
export function widenPair(word: number): number {
  return (word & 255) | ((word & 0xff00) << 8);
}

export class Characters {
  /** Two views of the scratch buffer. */
  words = new Int32Array(1);
  view = new DataView(this.words.buffer);
  /** Where the last call's output ends, in bytes. Zeros fill its last word, and its first word up to `offset`. */
  end = 0;

  /** Makes room for all that the window holds. */
  fit({ bytes }: TextWindow): void {
    if (this.words.length > bytes.length >> 1) return;
    this.words = new Int32Array((bytes.length >> 1) + 1);
    this.view = new DataView(this.words.buffer);
  }

  /** Decodes from `start` to the scratch buffer's byte `offset` on, and returns where it stopped. */
  latin1(window: TextWindow, start: number, offset: number): number {
    const { bytes, view } = window;
    const out = this.view;
    let at = start;
    let to = offset;
    out.setInt32(0, 0);
    for (;;) {
      const word = view.getInt32(at, true);
      const special = specialBytes(word);
      out.setInt32(to, word, true);
      if (special === 0) {
        at += 4;
        to += 4;
        continue;
      }
      const plain = plainBits(special) >> 3;
      at += plain;
      to += plain;
      const byte = bytes[at];
      const next = bytes[at + 1];
      let code = ESCAPES[next];
      if (byte !== BACKSLASH) {
        if ((byte & 0xfe) !== 0xc2 || (next & 0xc0) !== 0x80) break;
        code = ((byte & 3) << 6) | (next & 63);
        window.shift--;
      } else if (code === 0) {
        code = hexEscape(bytes, at);
        if (code >> 8 !== 0) break;
        at += 4;
      }
      out.setUint8(to++, code);
      at += 2;
    }
    out.setInt32((this.end = to), 0);
    return at;
  }

  /** As `latin1`, for any character. */
  utf16(window: TextWindow, start: number, offset: number): number {
    const { bytes, view } = window;
    const out = this.view;
    let at = start;
    let to = offset;
    // The bytes that take no column.
    let extra = 0;
    out.setInt32(0, 0);
    for (; ; to += 2) {
      const word = view.getInt32(at, true);
      let unit = word & 255;
      if (unit < 0x80) {
        if (specialBytes(word) === 0) {
          out.setInt32(to, widenPair(word), true);
          out.setInt32(to + 4, widenPair(word >> 16), true);
          at += 4;
          to += 6;
          continue;
        }
        if (unit === QUOTE || unit < SPACE) break;
        if (unit !== BACKSLASH) {
          at++;
        } else if ((unit = ESCAPES[(word >> 8) & 255]) !== 0) {
          at += 2;
        } else {
          unit = hexEscape(bytes, at);
          if (unit < 0) break;
          at += 6;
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
        out.setUint16(to, 0xd800 | (beyond >> 10), true);
        to += 2;
        unit = 0xdc00 | (beyond & 1023);
        at += 4;
        extra += 3;
      }
      out.setUint16(to, unit, true);
    }
    window.shift -= extra;
    out.setInt32((this.end = to), 0);
    return at;
  }
}
