/**
 * Frees what counts cannot: cycles, and what a dead writer left behind. It marks from the root and the holds, and
 * counts references afresh as it goes, so it never reads garbage and can be cut off anywhere.
 */
import { AddressList } from "../memory/address-list";
import { blockAfter, blockFrom, free, stamp } from "../memory/allocator";
import { COUNT, FREE, kindOf, PINNED, SHAPE, sizeIn, VIEW } from "../memory/blocks";
import {
  COLLECT_STEP,
  MAYBE_GARBAGE,
  NEXT_COLLECT,
  OVERCOUNTED,
  RECENT_END,
  RECENT_STRINGS,
  SUSPECTS,
  THREAD_TOP,
  TOP,
  USED,
} from "../memory/header";
import { commit } from "../memory/journal";
import { largestBytes } from "../memory/memory";
import { roomIn } from "../memory/sizes";
import { beginSettling, endSettling } from "../state/operation";
import { blocksOfDirectory, forEachHold, HAS_PINS } from "../sync/holds";
import { makeDirty } from "../sync/lock";
import { SEAT_HOLDS, seatAt } from "../sync/threads";
import { EdgeList, visitEdges } from "./edges";
import type { Heap } from "../state/heap";
import { reap, sweepAll } from "./sweep";

const MANY = 255;

/** References found to each block, in a byte where that is enough. Blocks are at least four words apart. */
export class Tally {
  static readonly specimen = new Tally(0);

  private readonly few: Uint8Array;
  private readonly many = new Map<number, number>();

  constructor(top: number) {
    this.few = new Uint8Array((top >> 2) + 1);
  }

  has(block: number): boolean {
    return this.few[block >> 2] !== 0;
  }

  /** Marks a block without counting a reference. */
  mark(block: number): void {
    this.few[block >> 2] ||= 1;
  }

  add(block: number): void {
    const stored = this.few[block >> 2] || 1;
    if (stored < MANY) this.few[block >> 2] = stored + 1;
    else this.many.set(block, (this.many.get(block) ?? 0) + 1);
  }

  countOf(block: number): number {
    const stored = this.few[block >> 2] || 1;
    return stored - 1 + (stored === MANY ? (this.many.get(block) ?? 0) : 0);
  }
}

/** The holds word of each seat that has one. */
function allHolds(words: Int32Array): number[] {
  const seats = Array.from({ length: words[THREAD_TOP] }, (_, index) => words[seatAt(index) + SEAT_HOLDS]);
  return seats.filter((holds) => holds !== 0);
}

export function largestRoom(heap: Heap): number {
  return roomIn(largestBytes(heap)) / 4;
}

/** Collects, under the lock and with nothing in progress. Returns the words that only wrappers keep alive. */
export function collectGarbage(heap: Heap): number {
  const start = performance.now();
  makeDirty(heap);
  beginSettling(heap);
  reap(heap);
  sweepAll(heap);
  const { words } = heap;
  const held = words[SUSPECTS] === 0 ? 0 : markAndFree(heap);
  endSettling(heap);

  const used = words[USED];
  const largest = largestRoom(heap);
  const step = Math.min(Math.max(used, COLLECT_STEP), Math.max((largest - used) / 2, largest / 64));
  words[NEXT_COLLECT] = Math.min(used + step, 2 ** 31 - 1);
  const end = performance.now();
  heap.garbage.nextHunch = end + 20 * (end - start);
  return held;
}

/** Pins do not say whose they are, so all of them stand while any other thread has some. */
function pinFinder(heap: Heap): (block: number) => number {
  const { words } = heap;
  const own = heap.seat === 0 ? 0 : words[heap.seat + SEAT_HOLDS] & HAS_PINS;
  const othersHaveSome = allHolds(words).filter((holds) => holds & HAS_PINS).length > own;
  return (block) =>
    othersHaveSome || (own !== 0 && heap.wrappers.byAddress.has(block)) ? words[block + COUNT] & PINNED : 0;
}

function markAndFree(heap: Heap): number {
  const { words } = heap;
  const tally = new Tally(words[TOP]);
  const pending = new AddressList();
  pending.push(heap.root);
  const edges = new EdgeList(words, pending);
  let reached = 0;
  const visit = (block: number): void => {
    reached += sizeIn(words[block]);
    visitEdges(words, block, edges);
  };
  const drain = (): void => {
    while (pending.length > 0) {
      const block = pending.pop();
      if (!tally.has(block)) visit(block);
      tally.add(block);
    }
  };
  drain();
  const fromRoot = reached;

  const heldByOthers = new Uint8Array(heap.quiet ? 0 : (words[TOP] >> 1) + 1);
  for (const word of allHolds(words)) {
    const directory = word & ~HAS_PINS;
    if (directory === 0) continue;
    for (const block of blocksOfDirectory(words, directory)) tally.add(block);
    forEachHold(words, directory, (block) => (heldByOthers[block >> 1] = 1));
  }
  const pinOf = pinFinder(heap);
  // A running thread's bit may name no block, so bits are looked up from blocks and not followed.
  for (let block = blockFrom(words); block < words[TOP]; block = blockAfter(words, block)) {
    if (words[block] & FREE || tally.has(block) || kindOf(words[block]) > VIEW) continue;
    if (!heldByOthers[block >> 1] && !heap.wrappers.byAddress.has(block) && pinOf(block) === 0) continue;
    tally.mark(block);
    visit(block);
    drain();
  }

  // Garbage is first made unknown to handles and caches, since freeing leaves the rest of it pointing at nothing.
  const garbage: number[] = [];
  for (let block = blockFrom(words); block < words[TOP]; block = blockAfter(words, block)) {
    if (words[block] & FREE || tally.has(block)) continue;
    const kind = kindOf(words[block]);
    if (kind <= VIEW || kind === SHAPE) stamp(words, block);
    garbage.push(block);
  }
  if (garbage.length > 0) words.fill(0, RECENT_STRINGS, RECENT_END);
  words[SUSPECTS] = MAYBE_GARBAGE | OVERCOUNTED;
  for (const block of garbage) {
    free(heap, block);
    commit(heap, heap.garbage.dropped);
  }
  for (let block = blockFrom(words); block < words[TOP]; block = blockAfter(words, block)) {
    if ((words[block] & FREE) === 0) words[block + COUNT] = tally.countOf(block) | pinOf(block);
  }
  words[SUSPECTS] = reached > fromRoot ? MAYBE_GARBAGE : 0;
  return reached - fromRoot;
}
