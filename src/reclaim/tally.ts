/** The references found to each block, in a walk of the heap. */

/** A block's entry is one more than its references, so that 0 can mean that it was not reached. */
const FULL = 0xffff;
/** The count that a full entry moves to `carried`. A heap has room for 2^30 references, so that has 2^15 keys at most. */
const CARRY = 0x8000;

export class Tally {
  static readonly specimen = new Tally(0);

  /** Blocks are at least four words apart. */
  private readonly entries: Uint16Array;
  private readonly carried = new Map<number, number>();

  constructor(top: number) {
    this.entries = new Uint16Array((top >> 2) + 1);
  }

  has(block: number): boolean {
    return this.entries[block >> 2] !== 0;
  }

  /** Marks a block without counting a reference. */
  mark(block: number): void {
    this.entries[block >> 2] ||= 1;
  }

  /** Counts a reference, and returns whether the block was unmarked. */
  add(block: number): boolean {
    const entry = this.entries[block >> 2];
    if (entry === FULL) this.carried.set(block, (this.carried.get(block) ?? 0) + CARRY);
    this.entries[block >> 2] = entry === FULL ? FULL + 1 - CARRY : (entry || 1) + 1;
    return entry === 0;
  }

  countOf(block: number): number {
    const entry = this.entries[block >> 2] || 1;
    return entry - 1 + (entry > FULL - CARRY ? (this.carried.get(block) ?? 0) : 0);
  }
}
