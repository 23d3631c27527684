/** The shapes of a new heap, found by the slots of their keys. */
import { roundSize, SERIAL, SHAPE } from "../../memory/blocks";
import { indexWords, keyCountOf, KEYS } from "../../values/shapes";
import { AddressTable } from "./address-table";
import type { NewHeap } from "./new-heap";

const MOST_BUCKETS = 1 << 20;

export class Shapes {
  private readonly earlier = new AddressTable(MOST_BUCKETS);

  constructor(private readonly target: NewHeap) {}

  /** The shape with the `count` keys that stand in `source` from `first` on, or 0. */
  find(hash: number, source: Int32Array, first: number, count: number, stride: number): number {
    const { earlier } = this;
    const { words } = this.target;
    for (let shape = earlier.find(hash); shape !== 0; shape = earlier.findNext(hash)) {
      if (keyCountOf(words, shape) !== count) continue;
      const end = shape + KEYS + 2 * count;
      let key = shape + KEYS;
      for (let at = first; key < end && words[key] === source[at] && words[key + 1] === source[at + 1]; at += stride) {
        key += 2;
      }
      if (key === end) return shape;
    }
    return 0;
  }

  /** Follows a `find` that gave 0. */
  add(hash: number, shape: number): void {
    this.earlier.add(hash, shape);
  }

  /** A shape whose keys and index the caller fills. */
  allocate(count: number): number {
    const { target } = this;
    const shape = target.allocate(SHAPE, roundSize(KEYS + 2 * count + indexWords(count)));
    target.words[shape + SERIAL] = target.nextSerial();
    target.words[shape + KEYS - 1] = (count & 0xffff) | ((count >>> 16) << 22);
    return shape;
  }
}
