/** The shapes of a new heap, found by the slots of their keys. */
import { COUNT, roundSize, SERIAL, SHAPE } from "../../memory/blocks";
import { mix } from "../../mix";
import { indexWords, keyCountOf, KEYS } from "../../values/shapes";
import { AddressTable } from "./address-table";
import type { NewHeap } from "./new-heap";
import { copySlot, PROPERTY_WORDS, retainKeys } from "./properties";

const MOST_BUCKETS = 1 << 20;

export class Shapes {
  private readonly earlier = new AddressTable(MOST_BUCKETS);
  /** Of the keys that `retain` last missed. */
  private hash = 0;

  constructor(private readonly target: NewHeap) {}

  /** Takes a reference to the shape with the `count` keys that stand in `source` from `first` on, or returns 0. */
  retain(source: Int32Array, first: number, count: number, stride: number): number {
    const { earlier } = this;
    const { words } = this.target;
    const end = first + count * stride;
    // Equal keys nearly always share a block, so their characters need not be read.
    let hash = count;
    for (let at = first; at < end; at += stride) hash = mix(hash, (source[at] + (source[at + 1] << 7)) | 0);
    earlier.begin();
    for (let shape; (shape = earlier.next(hash)) !== 0;) {
      if (keyCountOf(words, shape) !== count) continue;
      let at = first;
      for (
        let key = shape + KEYS;
        at < end && words[key] === source[at] && words[key + 1] === source[at + 1];
        key += 2
      ) {
        at += stride;
      }
      if (at < end) continue;
      words[shape + COUNT]++;
      return shape;
    }
    this.hash = hash;
    return 0;
  }

  /** A shape whose keys and index the caller fills. */
  allocate(count: number): number {
    const { target } = this;
    const shape = target.allocate(SHAPE, roundSize(KEYS + 2 * count + indexWords(count)));
    target.words[shape + SERIAL] = target.nextSerial();
    target.words[shape + KEYS - 1] = (count & 0xffff) | ((count >>> 16) << 22);
    return shape;
  }

  /** Completes a shape that has been filled with the keys that `retain` last missed. */
  add(shape: number, count: number): void {
    retainKeys(this.target.words, shape + KEYS, count, 2);
    this.earlier.add(this.hash, shape);
  }

  /** Makes and adds a shape that needs no index, from pending properties. */
  addSmall(source: Int32Array, from: number, count: number): number {
    const shape = this.allocate(count);
    const { words } = this.target;
    for (let index = 0; index < count; index++) {
      copySlot(words, shape + KEYS + 2 * index, source, from + index * PROPERTY_WORDS);
    }
    this.add(shape, count);
    return shape;
  }
}
