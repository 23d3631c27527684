/** Checks the allocator's invariants. It trusts no word before it has checked it, so it always ends. */
import { CorruptHeapError, figure } from "../errors";
import { blockFrom } from "../memory/allocator";
import { AFTER_FREE, FREE, isData, isKnownKind, kindOf, spanOf } from "../memory/blocks";
import {
  classOf,
  EXACT_BELOW,
  NEXT,
  PREVIOUS,
  ROVER_COUNT,
  roverOf,
  ROVERS,
  SMALLEST_LISTED,
} from "../memory/free-lists";
import {
  CLASS_COUNT,
  FIRST_BLOCK,
  FREE_BITMAPS,
  FREE_HEADS,
  FREE_SUMMARY,
  RUN,
  RUN_END,
  TOP,
  USED,
} from "../memory/header";
import type { Memory } from "../memory/memory";

const FREE_KIND = 255;

export function expect(holds: boolean, address: number, fault: string): asserts holds {
  if (!holds) throw new CorruptHeapError(`the heap is damaged at byte ${figure(address * 4)}: ${fault}.`);
}

/** Where blocks start, and their kinds. */
export class BlockMap {
  private readonly kinds: Uint8Array;

  constructor(top: number) {
    this.kinds = new Uint8Array(top >> 1);
  }

  add(block: number, kind: number): void {
    this.kinds[block >> 1] = kind;
  }

  is(address: number, kind: number): boolean {
    return (address & 1) === 0 && this.kinds[address >> 1] === kind;
  }
}

export function verifyMemory({ words, capacity }: Memory): BlockMap {
  const top = words[TOP];
  expect(top >= FIRST_BLOCK && top <= capacity && top % 2 === 0, TOP, "the top is outside the heap");
  const hasRun = words[RUN] !== words[RUN_END];
  const runIsSound = words[RUN] < words[RUN_END] && words[RUN_END] < top && words[RUN_END] % 2 === 0;
  expect(!hasRun || runIsSound, RUN, "the run is outside the heap");
  const blocks = new BlockMap(top);
  let used = 0;
  let listed = 0;
  let metRun = false;
  let afterFree = false;
  for (let address = FIRST_BLOCK; address < top;) {
    const block = blockFrom(words, address);
    const header = words[block];
    const size = spanOf(header);
    const isFree = (header & FREE) !== 0;
    metRun ||= block !== address;
    expect(size >= (isFree ? 2 : 4) && size <= top - block, block, "a block has an impossible size");
    expect(block === address || !(afterFree || isFree), block, "a free block touches the run");
    if (isFree) {
      expect(!afterFree && block + size < top, block, "a free block was not merged");
      expect(words[block + size - 1] === size, block, "a free block's two sizes differ");
      if (size >= SMALLEST_LISTED) listed++;
    } else {
      expect(isKnownKind(kindOf(header)), block, "a block is of no known kind");
      expect(((header & AFTER_FREE) !== 0) === afterFree, block, "a block is wrong about the one before it");
      if (isData(kindOf(header))) used += size;
    }
    blocks.add(block, isFree ? FREE_KIND : kindOf(header));
    afterFree = isFree;
    address = block + size;
  }
  expect(metRun === hasRun, RUN, "the run does not lie between blocks");
  expect(used === words[USED], USED, "the used size is not the sum of the blocks");
  expect(countListed(words, blocks) === listed, FREE_HEADS, "a free block is on no list");
  verifyRovers(words, blocks);
  return blocks;
}

function verifyRovers(words: Int32Array, blocks: BlockMap): void {
  for (let rover = ROVERS; rover < ROVERS + ROVER_COUNT; rover++) {
    const block = words[rover];
    if (block === 0) continue;
    const size = blocks.is(block, FREE_KIND) ? spanOf(words[block]) : 0;
    expect(size >= EXACT_BELOW && roverOf(classOf(size)) === rover, rover, "a search would go on from no free block");
  }
}

function countListed(words: Int32Array, blocks: BlockMap): number {
  const bitmaps = new Int32Array(FREE_HEADS - FREE_BITMAPS);
  let count = 0;
  for (let sizeClass = 0; sizeClass < CLASS_COUNT; sizeClass++) {
    // A list that loops comes back to a block from the wrong side.
    for (let previous = 0, block = words[FREE_HEADS + sizeClass]; block !== 0; block = words[block + NEXT]) {
      expect(blocks.is(block, FREE_KIND), previous || FREE_HEADS, "a free list leads to something else");
      const size = spanOf(words[block]);
      expect(size >= SMALLEST_LISTED && classOf(size) === sizeClass, block, "a free block is on the wrong list");
      expect(words[block + PREVIOUS] === previous, block, "a free list's links disagree");
      bitmaps[sizeClass >> 5] |= 1 << (sizeClass & 31);
      previous = block;
      count++;
    }
  }
  const summary = bitmaps.reduce((bits, bitmap, group) => (bitmap === 0 ? bits : bits | (1 << group)), 0);
  const agree = summary === words[FREE_SUMMARY] && bitmaps.every((bits, at) => bits === words[FREE_BITMAPS + at]);
  expect(agree, FREE_SUMMARY, "the bitmaps do not match the free lists");
  return count;
}
