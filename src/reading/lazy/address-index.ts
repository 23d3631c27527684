/**
 * A place for each of a set of blocks. It is a hash table in one typed array, which the engine's collector
 * need not look at. Neighbouring blocks get neighbouring buckets, so a pass in order stays in the processor's cache.
 *
 *   bucket:   block, or 0   place + 1
 */
const FIRST_BITS = 7;
const NO_BUCKETS = new Int32Array(0);

export class AddressIndex {
  static readonly specimen = new AddressIndex(0);

  /** It is set twice from the start. Otherwise V8 takes it for a constant, and discards compiled code when it grows. */
  private buckets = NO_BUCKETS;
  private size = 0;

  constructor(expected: number) {
    this.buckets = new Int32Array(2 << Math.max(FIRST_BITS, 33 - Math.clz32(expected)));
  }

  /** It is -1 for a block that has no place. */
  get(block: number): number {
    return this.buckets[bucketFor(this.buckets, block) + 1] - 1;
  }

  set(block: number, place: number): void {
    if (4 * this.size >= this.buckets.length) this.grow();
    const { buckets } = this;
    const bucket = bucketFor(buckets, block);
    if (buckets[bucket] === 0) this.size++;
    buckets[bucket] = block;
    buckets[bucket + 1] = place + 1;
  }

  private grow(): void {
    const old = this.buckets;
    const buckets = new Int32Array(4 * old.length);
    for (let at = 0; at < old.length; at += 2) {
      if (old[at] === 0) continue;
      const bucket = bucketFor(buckets, old[at]);
      buckets[bucket] = old[at];
      buckets[bucket + 1] = old[at + 1];
    }
    this.buckets = buckets;
  }
}

/** The bucket that has `block`, or the empty one where it would go. */
function bucketFor(buckets: Int32Array, block: number): number {
  const mask = buckets.length - 2;
  let bucket = ((Math.imul(block >> 6, 0x9e3779b1) >>> Math.clz32(mask)) + ((block >> 2) & 14)) & mask;
  while (buckets[bucket] !== block && buckets[bucket] !== 0) bucket = (bucket + 2) & mask;
  return bucket;
}
