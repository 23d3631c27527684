/** A set of blocks, with one bit for each possible address, laid out as a thread's pages of holds are. */
import { COUNT } from "../memory/blocks";
import { PAGE_COUNT, PAGE_WORDS, PAGES } from "../sync/holds";

const PAGE_BITS = COUNT + 1;
const WORDS_IN_PAGE = PAGE_WORDS - PAGE_BITS;

function bitOf(block: number): number {
  return 1 << ((block >> 1) & 31);
}

function lowestBlock(index: number, bits: number): number {
  return (index << 6) + 2 * (31 - Math.clz32(bits & -bits));
}

export class BlockSet {
  static readonly specimen = new BlockSet(0);

  private readonly bits: Int32Array;

  constructor(top: number) {
    this.bits = new Int32Array(WORDS_IN_PAGE * Math.ceil(top / 64 / WORDS_IN_PAGE + 1));
  }

  add(block: number): void {
    this.bits[block >> 6] |= bitOf(block);
  }

  delete(block: number): void {
    this.bits[block >> 6] &= ~bitOf(block);
  }

  /** The first member above `address`, or 0. */
  after(address: number): number {
    const { bits } = this;
    let index = address >> 6;
    let rest = bits[index] & (-2 << ((address >> 1) & 31));
    while (rest === 0 && ++index < bits.length) rest = bits[index];
    return rest === 0 ? 0 : lowestBlock(index, rest);
  }

  /** Visits the members whose bit is set in a thread's holds. */
  forEachHeld(words: Int32Array, directory: number, visit: (block: number) => void): void {
    const { bits } = this;
    const pageCount = Math.min(words[directory + PAGE_COUNT], bits.length / WORDS_IN_PAGE);
    for (let number = 0; number < pageCount; number++) {
      const page = words[directory + PAGES + number];
      for (let word = 0; page !== 0 && word < WORDS_IN_PAGE; word++) {
        const index = number * WORDS_IN_PAGE + word;
        if (bits[index] === 0) continue;
        for (let both = bits[index] & words[page + PAGE_BITS + word]; both !== 0; both &= both - 1) {
          visit(lowestBlock(index, both));
        }
      }
    }
  }
}
