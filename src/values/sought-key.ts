/** A key that is being looked for. Most keys are short and Latin-1, and those are read once and then handled as words. */
import { FLAG } from "../memory/blocks";
import type { Heap } from "../state/heap";
import { hashText } from "./table-keys";
import { SHORT, SHORT_LENGTH } from "./slots";
import { STRING_LENGTH, STRING_REF, stringEquals } from "./strings";
import { CHARACTERS, newPacked, pack } from "./packed-strings";

/** This byte follows the last character of a packed key. */
const END = 0x80;

export class SoughtKey {
  hash = 0;
  /** The length of a packed key, or else -1 and the key itself. */
  private length = 0;
  private text = "";
  private readonly packed = newPacked();

  /** `hasher` is the heap whose seed is used for the keys of every shard. */
  constructor(private readonly hasher: Heap) {}

  /** Takes a new key, and returns its hash: Marvin32, of the Latin-1 bytes of a packed key or else of its UTF-16. */
  seek(text: string): number {
    if (pack(text, this.packed)) return (this.hash = this.hashPacked((this.length = text.length)));
    this.length = -1;
    return (this.hash = hashText(this.hasher, (this.text = text)));
  }

  private hashPacked(length: number): number {
    const { packed } = this;
    const last = length >> 2;
    let a = this.hasher.seedLow;
    let b = this.hasher.seedHigh;
    for (let round = 0; round <= last + 1; round++) {
      a = (a + (round < last ? packed[round] : round === last ? packed[last] | (END << (length << 3)) : 0)) | 0;
      b ^= a;
      a = (((a << 20) | (a >>> 12)) + b) | 0;
      b = ((b << 9) | (b >>> 23)) ^ a;
      a = (((a << 27) | (a >>> 5)) + b) | 0;
      b = (b << 19) | (b >>> 13);
    }
    return a ^ b;
  }

  /** Whether a slot holds this key. */
  isIn(heap: Heap, slot: number): boolean {
    const { words } = heap;
    const low = words[slot];
    const high = words[slot + 1];
    const { packed, length } = this;
    if (length < 0) return high === STRING_REF && stringEquals(heap, low, this.text);
    if (length <= SHORT_LENGTH) {
      return low === packed[0] && high === ((SHORT + (length << 16)) | (length > 4 ? packed[1] : 0));
    }
    if (high !== STRING_REF || words[low + STRING_LENGTH] !== length || words[low] & FLAG) return false;
    const first = low + CHARACTERS;
    const last = length >> 2;
    // The bytes after a stored string are junk, and the word after it may lie past the heap's end.
    let difference = (length & 3) === 0 ? 0 : (words[first + last] & ((1 << (length << 3)) - 1)) ^ packed[last];
    for (let word = 0; word < last; word++) difference |= words[first + word] ^ packed[word];
    return difference === 0;
  }
}
