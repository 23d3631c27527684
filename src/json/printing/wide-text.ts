/**
 * The start of a chunk that is to become a string, in UTF-16. Strings that are not Latin-1 are copied here as they are
 * stored, because encoding them and decoding them again would take most of the time.
 */
import { runtime } from "../../sync/platform";
import { BACKSLASH, QUOTE, SPACE } from "../ascii";

const hasBuffer = runtime() === "node" && typeof Buffer === "function";

export class WideText {
  private units = new Uint16Array(0);
  length = 0;

  /** Adds the first `end` bytes, which are whole characters of UTF-8, and makes room for `more` units after them. */
  addBytes(view: DataView, end: number, more: number): void {
    let { units, length } = this;
    if (length + end + more > units.length) {
      (units = new Uint16Array(2 * (length + end + more))).set(this.units);
      this.units = units;
    }
    for (let at = 0; at < end;) {
      const word = view.getInt32(at, true);
      if ((word & 0x80808080) === 0 && at + 4 <= end) {
        units[length] = word & 255;
        units[length + 1] = (word >> 8) & 255;
        units[length + 2] = (word >> 16) & 255;
        units[length + 3] = word >> 24;
        length += 4;
        at += 4;
        continue;
      }
      let point = view.getUint8(at++);
      if (point >= 0x80) {
        const size = Math.clz32(~point << 24);
        point &= 0x7f >> size;
        for (const last = at + size - 1; at < last; at++) point = (point << 6) | (view.getUint8(at) & 63);
        if (size === 4) {
          units[length++] = 0xd800 + ((point - 0x10000) >> 10);
          point = 0xdc00 | (point & 1023);
        }
      }
      units[length++] = point;
    }
    this.length = length;
  }

  /** Adds characters up to `to`, or up to a surrogate or one that needs an escape. Returns where it stopped. */
  addPlain(chars: Uint16Array, from: number, to: number): number {
    const { units } = this;
    let { length } = this;
    let at = from;
    for (; at < to; at++) {
      const unit = chars[at];
      if (unit <= BACKSLASH ? unit < SPACE || unit === QUOTE || unit === BACKSLASH : unit >> 11 === 0xd800 >> 11) break;
      units[length++] = unit;
    }
    this.length = length;
    return at;
  }

  take(): string {
    const { buffer } = this.units;
    const size = 2 * this.length;
    this.length = 0;
    if (hasBuffer) return Buffer.from(buffer, 0, size).toString("utf16le");
    return new TextDecoder("utf-16le", { ignoreBOM: true }).decode(new Uint8Array(buffer, 0, size));
  }
}
