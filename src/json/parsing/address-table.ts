/**
 * Finds an earlier string, key or shape by its hash. It forgets nothing until it has its most buckets. From then on, and
 * where too many hashes collide, a new entry takes the place of an old one, so its memory and time are bounded.
 */
const FIRST_BUCKETS = 64;
const MOST_PROBES = 16;
const PROBES_WHEN_FULL = 2;

export class AddressTable {
  /** Pairs of a hash and an address. An empty bucket has the address 0. */
  private entries = new Int32Array(2 * FIRST_BUCKETS);
  private vacancies = FIRST_BUCKETS / 2;
  /** How many buckets the search in progress has passed. */
  private passed = 0;

  constructor(private readonly mostBuckets: number) {}

  begin(): void {
    this.passed = 0;
  }

  /** The next address with this hash since `begin`, or 0. */
  next(hash: number): number {
    const { entries } = this;
    const probes = this.vacancies > 0 ? MOST_PROBES : PROBES_WHEN_FULL;
    const mask = entries.length - 1;
    let probe = this.passed;
    // A search that finds no empty bucket ends at its first, whose entry is then replaced.
    for (this.passed = 1; probe < probes; probe++) {
      const bucket = ((hash + probe) << 1) & mask;
      const address = entries[bucket + 1];
      if (address === 0 || entries[bucket] === hash) {
        this.passed = probe + 1;
        return address;
      }
    }
    return 0;
  }

  /** Follows a search for `hash` that gave 0, and takes the bucket at which that search ended. */
  add(hash: number, address: number): void {
    const { entries } = this;
    const bucket = ((hash + this.passed - 1) << 1) & (entries.length - 1);
    entries[bucket] = hash;
    entries[bucket + 1] = address;
    if (--this.vacancies === 0) this.grow();
  }

  private grow(): void {
    const old = this.entries;
    const length = Math.min(4 * old.length, 2 * this.mostBuckets);
    this.vacancies = (length - old.length) >> 2;
    if (length > old.length) this.entries = rehash(old, new Int32Array(length));
  }
}

function rehash(old: Int32Array, entries: Int32Array<ArrayBuffer>): Int32Array<ArrayBuffer> {
  const mask = entries.length - 1;
  for (let from = 0; from < old.length; from += 2) {
    if (old[from + 1] === 0) continue;
    let bucket = (old[from] << 1) & mask;
    while (entries[bucket + 1] !== 0) bucket = (bucket + 2) & mask;
    entries[bucket] = old[from];
    entries[bucket + 1] = old[from + 1];
  }
  return entries;
}
