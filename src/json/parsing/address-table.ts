/**
 * Finds an earlier string, key or shape by its hash. It forgets nothing until it has its most seats. From then on, and
 * where too many hashes collide, a new entry takes the place of an old one, so its memory and time are bounded.
 */
import { mix } from "../../mix";
const FIRST_SEATS = 64;
const MOST_PROBES = 16;

export class AddressTable {
  /** Pairs of a hash and an address. An empty seat has the address 0. */
  private entries = new Int32Array(2 * FIRST_SEATS);
  private mask = 2 * FIRST_SEATS - 1;
  private vacancies = FIRST_SEATS / 2;
  private probes = MOST_PROBES;
  /** Where the last search ended. */
  private seat = 0;

  constructor(private readonly mostSeats: number) {}

  /** The first address with this hash, or 0. */
  find(hash: number): number {
    return this.search(hash, 0);
  }

  /** The next address with the hash that was last searched for, or 0. */
  findNext(hash: number): number {
    return this.search(hash, (((this.seat - (hash << 1)) & this.mask) >> 1) + 1);
  }

  private search(hash: number, first: number): number {
    const { entries, mask } = this;
    for (let probe = first; probe < this.probes; probe++) {
      const seat = ((hash + probe) << 1) & mask;
      if (entries[seat + 1] === 0 || entries[seat] === hash) {
        this.seat = seat;
        return entries[seat + 1];
      }
    }
    this.seat = (hash << 1) & mask;
    return 0;
  }

  /** Follows a search for `hash` that gave 0. */
  add(hash: number, address: number): void {
    this.entries[this.seat] = hash;
    this.entries[this.seat + 1] = address;
    if (--this.vacancies === 0) this.grow();
  }

  /** As `add`, with no search before it. */
  insert(hash: number, address: number): void {
    for (let found = this.find(hash); found !== 0;) found = this.findNext(hash);
    this.add(hash, address);
  }

  private grow(): void {
    const old = this.entries;
    const length = Math.min(4 * old.length, 2 * this.mostSeats);
    if (length === old.length) {
      this.probes = 2;
      return;
    }
    this.entries = new Int32Array(length);
    this.mask = length - 1;
    this.vacancies = length / 4;
    for (let seat = 0; seat < old.length; seat += 2) {
      if (old[seat + 1] !== 0) this.insert(old[seat], old[seat + 1]);
    }
  }
}

/** A hash of `count` words, of which each bit counts in the low bits that choose a seat. */
export function hashWords(words: Int32Array, first: number, count: number): number {
  let hash = 0;
  for (let index = 0; index < count; index++) hash = mix(hash, words[first + index]);
  return mix(hash, count);
}
