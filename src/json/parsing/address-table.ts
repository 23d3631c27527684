/**
 * Finds an earlier string, key or shape by its hash. It forgets nothing until it has its most buckets. From then on, and
 * where too many hashes collide, a new entry takes the place of an old one, so its memory and time are bounded.
 */
const FIRST_BUCKETS = 64;
const MOST_PROBES = 16;

export class AddressTable {
  /** Pairs of a hash and an address. An empty bucket has the address 0. */
  private entries = new Int32Array(2 * FIRST_BUCKETS);
  private mask = 2 * FIRST_BUCKETS - 1;
  private vacancies = FIRST_BUCKETS / 2;
  private probes = MOST_PROBES;
  /** Where the last search ended. */
  private bucket = 0;

  constructor(private readonly mostBuckets: number) {}

  /** The first address with this hash, or 0. */
  find(hash: number): number {
    return this.search(hash, 0);
  }

  /** The next address with the hash that was last searched for, or 0. */
  findNext(hash: number): number {
    return this.search(hash, (((this.bucket - (hash << 1)) & this.mask) >> 1) + 1);
  }

  private search(hash: number, first: number): number {
    const { entries, mask } = this;
    for (let probe = first; probe < this.probes; probe++) {
      const bucket = ((hash + probe) << 1) & mask;
      if (entries[bucket + 1] === 0 || entries[bucket] === hash) {
        this.bucket = bucket;
        return entries[bucket + 1];
      }
    }
    this.bucket = (hash << 1) & mask;
    return 0;
  }

  /** Follows a search for `hash` that gave 0. */
  add(hash: number, address: number): void {
    this.entries[this.bucket] = hash;
    this.entries[this.bucket + 1] = address;
    if (--this.vacancies === 0) this.grow();
  }

  /** As `add`, with no search before it. */
  insert(hash: number, address: number): void {
    for (let found = this.find(hash); found !== 0;) found = this.findNext(hash);
    this.add(hash, address);
  }

  private grow(): void {
    const old = this.entries;
    const length = Math.min(4 * old.length, 2 * this.mostBuckets);
    if (length === old.length) {
      this.probes = 2;
      return;
    }
    this.entries = new Int32Array(length);
    this.mask = length - 1;
    this.vacancies = length / 4;
    for (let bucket = 0; bucket < old.length; bucket += 2) {
      if (old[bucket + 1] !== 0) this.insert(old[bucket], old[bucket + 1]);
    }
  }
}
