/** Checks every invariant of a heap, in time and memory proportional to its size. The caller holds the lock. */
import { UnsupportedOperationError } from "../errors";
import { AddressList } from "../memory/address-list";
import { blockAfter, blockFrom } from "../memory/allocator";
import {
  ARRAY,
  COUNT,
  ERROR,
  FREE,
  hasWrapper,
  HOLDS,
  isContainer,
  isStill,
  isValue,
  kindOf,
  OBJECT,
  PINNED,
  SHAPE,
  sizeIn,
  STRING,
} from "../memory/blocks";
import {
  checkHeader,
  JOURNAL,
  JOURNAL_START,
  OVERCOUNTED,
  RECENT_END,
  RECENT_SHAPES,
  RECENT_STRINGS,
  ROOT,
  SUSPECTS,
  THREAD_COUNT,
  THREAD_TOP,
  TOP,
} from "../memory/header";
import { blocksOfDirectory, forEachHold, HAS_PINS, PAGE_COUNT, PAGE_WORDS, PAGES } from "../sync/holds";
import { SEAT_HOLDS, seatAt } from "../sync/threads";
import { Tally } from "../reclaim/tally";
import { type EdgeVisitor, visitEdges } from "../reclaim/edges";
import type { Heap } from "../state/heap";
import { cacheIndexOfShape } from "../values/shapes";
import { HOLE, isRef, isShort, NAN, REF, shortString, stageShort, UNDEFINED } from "../values/slots";
import { cacheIndexOfString } from "../values/strings";
import { slotsAreInside, verifyExtent, verifyMeaning } from "./blocks";
import { type BlockMap, expect, verifyMemory } from "./memory";

/** Follows edges, checking each before it is used, and counts them. */
class Walk implements EdgeVisitor {
  readonly tally: Tally;
  private readonly pending = new AddressList();
  private owner = 0;

  constructor(
    private readonly heap: Heap,
    private readonly blocks: BlockMap,
  ) {
    this.tally = new Tally(heap.words[TOP]);
  }

  from(start: number): void {
    this.reach(start);
    while (this.pending.length > 0) {
      this.owner = this.pending.pop();
      visitEdges(this.heap.words, this.owner, this);
      verifyMeaning(this.heap, this.owner);
    }
  }

  private reach(block: number): void {
    if (!this.tally.has(block)) this.pending.push(block);
    this.tally.mark(block);
  }

  part(block: number, kind: number): void {
    expect(this.blocks.is(block, kind), this.owner, "an address leads to no block of the right kind");
    expect(isValue(kind) || kind === SHAPE || this.tally.countOf(block) === 0, block, "a block has two owners");
    this.reach(block);
    this.tally.add(block);
  }

  slots(first: number, count: number, stride: number): void {
    const { words, floats } = this.heap;
    const kind = kindOf(words[this.owner]);
    const isOwnSpace = stride === 2 && (kind === OBJECT || kind === ARRAY || kind === ERROR);
    expect(!isOwnSpace || slotsAreInside(words, this.owner, first, count), this.owner, "values overflow their block");
    for (let slot = first; slot < first + count * stride; slot += stride) {
      const low = words[slot];
      const high = words[slot + 1];
      if (isRef(high)) {
        expect(isValue(high - REF), slot, "a slot has an unknown tag");
        this.part(low, high - REF);
      } else if (isShort(high)) {
        const again = { low: 0, high: 0 };
        stageShort(again, shortString(low, high));
        expect(again.low === low && again.high === high, slot, "a short string has stray bits");
      } else {
        const isConstant = low === 0 && (high === NAN || (high >= UNDEFINED && high <= HOLE));
        expect(isConstant || !Number.isNaN(floats[slot >> 1]), slot, "a slot has an unknown tag");
      }
    }
  }
}

export function verifyHeap(heap: Heap): void {
  if (heap.operation.copying > 0) {
    throw new UnsupportedOperationError("the heap cannot be verified by a getter, while a value is half copied in.");
  }
  const { words } = heap;
  checkHeader(heap.backing.buffer);
  expect(heap.operation.savepoints > 0 || words[JOURNAL] === JOURNAL_START, JOURNAL, "the journal is in use by nobody");
  const blocks = verifyMemory(heap);
  const forEachUsed = (visit: (block: number) => void): void => {
    for (let block = blockFrom(words); block < words[TOP]; block = blockAfter(words, block)) {
      if ((words[block] & FREE) === 0) visit(block);
    }
  };
  forEachUsed((block) => verifyExtent(heap, block));
  verifyRecent(heap, blocks);

  const walk = new Walk(heap, blocks);
  const { tally } = walk;
  const rootKind = kindOf(words[heap.root]);
  expect(isContainer(rootKind), ROOT, "the root is no container");
  walk.part(heap.root, rootKind);
  walk.from(heap.root);
  verifyHolds(words, blocks, walk);
  verifyOwnHolds(heap, blocks);

  const isExact = (words[SUSPECTS] & OVERCOUNTED) === 0;
  const mayHaveGarbage = words[SUSPECTS] !== 0 || heap.garbage.dropped.length > 0 || heap.chunks.length > 0;
  forEachUsed((block) => expect(mayHaveGarbage || tally.has(block), block, "a block is lost: nothing leads to it"));
  for (const { address, kind, serial } of heap.wrappers.byAddress.values()) {
    expect(blocks.is(address, kind) && isStill(words, address, kind, serial), address, "a wrapper's value is gone");
    walk.from(address);
  }
  if (isExact) forEachUsed((block) => tally.has(block) || walk.from(block));
  for (const block of heap.garbage.dropped.view()) tally.add(block);
  for (const block of heap.chunks) tally.add(block);
  forEachUsed((block) => {
    const count = words[block + COUNT] & ~(hasWrapper(kindOf(words[block])) ? PINNED : 0);
    const found = tally.countOf(block);
    expect(isExact ? count === found : count >= found, block, "a count does not match the references");
  });
}

function verifyRecent(heap: Heap, blocks: BlockMap): void {
  const { words } = heap;
  for (let word = RECENT_STRINGS; word < RECENT_END; word++) {
    const block = words[word];
    if (block === 0) continue;
    const isString = word < RECENT_SHAPES;
    expect(blocks.is(block, isString ? STRING : SHAPE), word, "a recent string or shape is gone");
    const own = isString ? cacheIndexOfString(heap, block) : cacheIndexOfShape(words, block);
    expect(own === word, word, "a recent string or shape is in the wrong place");
  }
}

/** `dropHolds` trusts each hold bit to name a block. Only this thread's bits are checked, as others' may be changing. */
function verifyOwnHolds({ words, directory, wrappers }: Heap, blocks: BlockMap): void {
  if (directory === 0) return;
  forEachHold(words, directory, (block) => {
    const kind = kindOf(words[block]);
    expect(block === wrappers.inDoubt || (hasWrapper(kind) && blocks.is(block, kind)), block, "a hold names no value");
  });
}

/** The count is in range at every instant, so this check needs no lock. */
export function verifyThreadCount(words: Int32Array): void {
  expect(words[THREAD_TOP] >= 0 && words[THREAD_TOP] <= THREAD_COUNT, THREAD_TOP, "there are too many threads");
}

function verifyHolds(words: Int32Array, blocks: BlockMap, walk: Walk): void {
  verifyThreadCount(words);
  for (let index = 0; index < THREAD_COUNT; index++) {
    const holds = words[seatAt(index) + SEAT_HOLDS];
    expect(holds === 0 || index < words[THREAD_TOP], seatAt(index), "a thread's holds are out of sight");
    const directory = holds & ~HAS_PINS;
    if (directory === 0) continue;
    expect(blocks.is(directory, HOLDS), seatAt(index), "a thread's holds are gone");
    const count = words[directory + PAGE_COUNT];
    expect(count >= 0 && PAGES + count <= sizeIn(words[directory]), directory, "a list of pages overflows");
    for (const block of blocksOfDirectory(words, directory)) {
      walk.part(block, HOLDS);
      expect(block === directory || sizeIn(words[block]) === PAGE_WORDS, block, "a page of holds has the wrong size");
    }
  }
}
