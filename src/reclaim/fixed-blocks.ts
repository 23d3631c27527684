/** The room that a heap would have if all were unlinked that can be. The caller holds the lock. */
import { AddressList } from "../memory/address-list";
import { blockAfter, blockFrom } from "../memory/allocator";
import { COUNT, FREE, hasWrapper, HOLDS, kindOf, PINNED, sizeIn } from "../memory/blocks";
import { FIRST_BLOCK, TOP } from "../memory/header";
import { largestBytes } from "../memory/memory";
import type { Heap } from "../state/heap";
import { isHeldByOthers } from "../sync/holds";
import { EdgeList, visitEdges } from "./edges";

export interface FixedBlocks {
  /** The words of data in them. */
  readonly words: number;
  /** The widest gap between them. */
  readonly widestGap: number;
}

/** Visits the blocks in use from `start` on, the lowest first. */
export function forEachBlock({ words }: Heap, start: number, visit: (block: number) => void): void {
  for (let block = blockFrom(words); block < words[TOP]; block = blockAfter(words, block)) {
    if (block >= start && (words[block] & FREE) === 0) visit(block);
  }
}

function isHeld(heap: Heap, block: number): boolean {
  const kind = kindOf(heap.words[block]);
  if (!hasWrapper(kind)) return kind === HOLDS;
  return (
    (heap.words[block + COUNT] & PINNED) !== 0 || heap.wrappers.byAddress.has(block) || isHeldByOthers(heap, block)
  );
}

/**
 * The blocks past the first `skipped` words of data that would stay: the blocks that `kept` leads to, the blocks that wrappers
 * and handles keep, and the pages that record wrappers. It reads the whole heap.
 */
export function fixedBlocks(heap: Heap, skipped: number, kept: readonly number[]): FixedBlocks {
  const { words } = heap;
  const start = FIRST_BLOCK + skipped;
  const pending = new AddressList();
  for (const block of kept) pending.push(block);
  forEachBlock(heap, start, (block) => isHeld(heap, block) && pending.push(block));
  const edges = new EdgeList(words, pending);
  // One bit for each even address.
  const marks = new Uint8Array((words[TOP] >> 4) + 1);
  const isMarked = (block: number): boolean => (marks[block >> 4] & (1 << ((block >> 1) & 7))) !== 0;
  while (pending.length > 0) {
    const block = pending.pop();
    if (!isMarked(block)) visitEdges(words, block, edges);
    marks[block >> 4] |= 1 << ((block >> 1) & 7);
  }
  let [end, total, widestGap] = [start, 0, 0];
  forEachBlock(heap, start, (block) => {
    if (!isMarked(block)) return;
    widestGap = Math.max(widestGap, block - end);
    end = block + sizeIn(words[block]);
    if (kindOf(words[block]) !== HOLDS) total += sizeIn(words[block]);
  });
  return { words: total, widestGap: Math.max(widestGap, largestBytes(heap) / 4 - end) };
}
