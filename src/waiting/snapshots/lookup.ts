/** A table of numbers by their hashes, which is made for one search and is far cheaper to fill than a Map. */
import { NONE } from "./outline";

/** Items with the same hash are taken in the reverse of the order in which they were added. */
export class Lookup {
  static readonly specimen = new Lookup(0);

  private readonly heads: Int32Array;
  /** For each entry: its hash, its item, and the next entry of its bucket. Entry 0 is none. */
  private readonly entries: Int32Array;
  private readonly shift: number;
  private end = 3;

  constructor(most: number) {
    this.shift = Math.clz32(most | 1);
    this.heads = new Int32Array(2 ** (32 - this.shift));
    this.entries = new Int32Array(3 * most + 3);
  }

  private bucketOf(hash: number): number {
    return Math.imul(hash, 0x9e3779b1) >>> this.shift;
  }

  add(hash: number, item: number): void {
    const { heads, entries, end } = this;
    const bucket = this.bucketOf(hash);
    entries[end] = hash;
    entries[end + 1] = item;
    entries[end + 2] = heads[bucket];
    heads[bucket] = end;
    this.end += 3;
  }

  /** Removes an item with this hash and returns it, or NONE. */
  take(hash: number): number {
    const { heads, entries } = this;
    const bucket = this.bucketOf(hash);
    for (let before = 0, entry = heads[bucket]; entry !== 0; before = entry, entry = entries[entry + 2]) {
      if (entries[entry] !== hash) continue;
      if (before === 0) heads[bucket] = entries[entry + 2];
      else entries[before + 2] = entries[entry + 2];
      return entries[entry + 1];
    }
    return NONE;
  }
}
