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

/** Checks the allocator's words in the header, and the free blocks that they name. Its time does not grow with the heap. */
export function verifyAllocatorWords({ words, capacity }: Memory): void {
  const top = words[TOP];
  expect(top >= FIRST_BLOCK && top <= capacity && top % 2 === 0, TOP, "the top is outside the heap");
  expect(words[USED] > 0 && words[USED] <= top - FIRST_BLOCK, USED, "the used size is more than the heap has");
  const [run, runEnd] = [words[RUN], words[RUN_END]];
  const runIsSound = run >= FIRST_BLOCK && run < runEnd && runEnd < top && (run | runEnd) % 2 === 0;
  expect(run === runEnd || runIsSound, RUN, "the run is outside the heap");
  const classOfListed = (block: number): number => {
    const size = block >= FIRST_BLOCK && words[block] & FREE ? spanOf(words[block]) : 0;
    return size >= SMALLEST_LISTED && block + size < top && words[block + size - 1] === size ? classOf(size) : NaN;
  };
  const bitmaps = new Int32Array(FREE_HEADS - FREE_BITMAPS);
  for (let sizeClass = 0; sizeClass < CLASS_COUNT; sizeClass++) {
    const head = FREE_HEADS + sizeClass;
    if (words[head] === 0) continue;
    expect(classOfListed(words[head]) === sizeClass, head, "a free list leads to something else");
    bitmaps[sizeClass >> 5] |= 1 << (sizeClass & 31);
  }
  const summary = bitmaps.reduce((bits, bitmap, group) => (bitmap === 0 ? bits : bits | (1 << group)), 0);
  const agree = summary === words[FREE_SUMMARY] && bitmaps.every((bits, at) => bits === words[FREE_BITMAPS + at]);
  expect(agree, FREE_SUMMARY, "the bitmaps do not match the free lists");
  for (let rover = ROVERS; rover < ROVERS + ROVER_COUNT; rover++) {
    const sizeClass = classOfListed(words[rover]);
    const isSound = words[rover] === 0 || (sizeClass >= classOf(EXACT_BELOW) && roverOf(sizeClass) === rover);
    expect(isSound, rover, "a search would go on from no free block");
  }
}

export function verifyMemory(memory: Memory): BlockMap {
  verifyAllocatorWords(memory);
  const { words } = memory;
  const top = words[TOP];
  const hasRun = words[RUN] !== words[RUN_END];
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
  for (const block of words.subarray(ROVERS, ROVERS + ROVER_COUNT)) {
    expect(block === 0 || blocks.is(block, FREE_KIND), ROVERS, "a search would go on from no free block");
  }
  return blocks;
}

function countListed(words: Int32Array, blocks: BlockMap): number {
  let count = 0;
  for (let sizeClass = 0; sizeClass < CLASS_COUNT; sizeClass++) {
    // A list that loops comes back to a block from the wrong side.
    for (let previous = 0, block = words[FREE_HEADS + sizeClass]; block !== 0; block = words[block + NEXT]) {
      expect(blocks.is(block, FREE_KIND), previous || FREE_HEADS, "a free list leads to something else");
      const size = spanOf(words[block]);
      expect(size >= SMALLEST_LISTED && classOf(size) === sizeClass, block, "a free block is on the wrong list");
      expect(words[block + PREVIOUS] === previous, block, "a free list's links disagree");
      previous = block;
      count++;
    }
  }
  return count;
}
