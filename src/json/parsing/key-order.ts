/**
 * Puts an object's pending properties in the language's order, with integer keys first and rising. Readers can do that
 * themselves, but an object that is stored in order shares its shape with more others, and is quicker to copy and print.
 */
import { indexInSlot } from "../integer-keys";
import { copyProperty, PROPERTY_WORDS } from "./properties";

/** The most properties that are put in order. A longer object could seldom share its shape anyway. */
export const MOST_ORDERED = 1 << 14;

export class KeyOrder {
  /** For each integer key, the integer times MOST_ORDERED, plus the position of its property. */
  private ranks = new Float64Array(0);
  /** Copies of the properties with integer keys, each at its old position. */
  private integers = new Int32Array(0);

  /** Returns whether any property was moved. Equal keys keep their order. */
  arrange(words: Int32Array, source: Int32Array, from: number, end: number): boolean {
    let count = 0;
    let isRising = true;
    // Going backwards, each other property moves up past the integers that were after it.
    let others = end;
    let hasMoved = false;
    for (let at = end - PROPERTY_WORDS; at >= from; at -= PROPERTY_WORDS) {
      const index = indexInSlot(words, source[at], source[at + 1]);
      if (index < 0) {
        others -= PROPERTY_WORDS;
        if (others === at) continue;
        copyProperty(source, others, source, at);
        hasMoved = true;
      } else {
        if (count === 0) this.reserve(end - from);
        const rank = (this.ranks[count] = index * MOST_ORDERED + ((at - from) >> 2));
        if (count > 0 && rank > this.ranks[count - 1]) isRising = false;
        copyProperty(this.integers, at - from, source, at);
        count++;
      }
    }
    if (isRising && !hasMoved) return false;
    const { ranks, integers } = this;
    if (!isRising) ranks.subarray(0, count).sort();
    for (let place = 0; place < count; place++) {
      const position = ranks[isRising ? count - 1 - place : place] & (MOST_ORDERED - 1);
      copyProperty(source, from + place * PROPERTY_WORDS, integers, position * PROPERTY_WORDS);
    }
    return true;
  }

  private reserve(size: number): void {
    if (size <= this.integers.length) return;
    this.integers = new Int32Array(2 * size);
    this.ranks = new Float64Array((2 * size) / PROPERTY_WORDS);
  }
}
