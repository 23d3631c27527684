/** Whether evicting can make room for an entry, so that one which cannot fit evicts nothing. The caller holds the lock. */
import { figure, OutOfMemoryError } from "../../errors";
import { AddressList } from "../../memory/address-list";
import { blockAfter, blockFrom } from "../../memory/allocator";
import { COUNT, FREE, HOLDS, kindOf, PINNED, sizeIn, VIEW } from "../../memory/blocks";
import { FIRST_BLOCK, THREAD_TOP, TOP, USED } from "../../memory/header";
import { largestBytes } from "../../memory/memory";
import { isHeldByOthers } from "../../sync/holds";
import { EdgeList, visitEdges } from "../../reclaim/edges";
import type { Heap } from "../../state/heap";
import { letGoOfDropped } from "../../reclaim/letting-go";
import { reclaim } from "../../operations/locking";
import { isOutOfMemory } from "../../state/savepoints";
import { COLLECTION_LINK } from "../../values/tables";
import { FIRST_ENTRY_WORDS } from "../table/key-index";
import * as at from "../table/layout";
import type { Shard } from "../table/shard";
import { scratchHeap } from "../table/wrapper-values";

/** The words that a key and its value take: in all, and in their largest block. */
export interface Need {
  readonly total: number;
  readonly largest: number;
}

function blocksFrom({ words }: Heap, start: number): number[] {
  const blocks: number[] = [];
  for (let block = blockFrom(words); block < words[TOP]; block = blockAfter(words, block)) {
    if (block >= start && (words[block] & FREE) === 0) blocks.push(block);
  }
  return blocks;
}

/** Finds out by copying the entry into a heap of its own, and throws if even an empty shard could not hold it. */
export function needOf(shard: Shard, key: string, value: unknown, onWrapper: Heap["onWrapper"]): Need {
  const room = shard.room() - FIRST_ENTRY_WORDS;
  try {
    const heap = scratchHeap({ key, value }, largestBytes(shard.heap), onWrapper);
    const largest = blocksFrom(heap, 0).reduce((most, block) => Math.max(most, sizeIn(heap.words[block])), 0);
    if (heap.words[USED] <= room) return { total: heap.words[USED], largest };
  } catch (error) {
    if (!isOutOfMemory(error)) throw error;
  }
  const advice = shard.settings.shards > 1 ? "Raise maxBytes, or ask for fewer shards." : "Raise maxBytes.";
  throw new OutOfMemoryError(
    `the entry can never fit: this store has room for ${figure(4 * room)} bytes in one entry. ${advice}`,
  );
}

/** The blocks from `start` on that no eviction frees: leases, what views keep, and the pages that record views. */
function fixedBlocks({ heap, leases }: Shard, start: number): number[] {
  const { words } = heap;
  const isFixed = (block: number): boolean => {
    const kind = kindOf(words[block]);
    if (kind > VIEW) return kind === HOLDS;
    return (words[block + COUNT] & PINNED) !== 0 || heap.wrappers.byAddress.has(block) || isHeldByOthers(heap, block);
  };
  const pending = new AddressList();
  for (const block of blocksFrom(heap, start)) if (isFixed(block)) pending.push(block);
  pending.push(leases);
  const edges = new EdgeList(words, pending);
  const fixed = new Set<number>();
  while (pending.length > 0) {
    const block = pending.pop();
    if (!fixed.has(block)) visitEdges(words, block, edges);
    fixed.add(block);
  }
  return [...fixed].filter((block) => block >= start).sort((a, b) => a - b);
}

function fitsAmongFixed(shard: Shard, need: Need): boolean {
  const { words } = shard.heap;
  let room = shard.room() - FIRST_ENTRY_WORDS;
  let end = FIRST_BLOCK + shard.word(at.EMPTY_WORDS);
  let widest = 0;
  for (const block of fixedBlocks(shard, end)) {
    widest = Math.max(widest, block - end);
    end = block + sizeIn(words[block]);
    if (kindOf(words[block]) !== HOLDS) room -= sizeIn(words[block]);
  }
  widest = Math.max(widest, largestBytes(shard.heap) / 4 - end);
  // The entry's other blocks may be put in the same gap before its largest is.
  return need.total <= room && Math.min(need.total, 2 * need.largest) <= widest;
}

/** Throws if the blocks that cannot be evicted leave no room for the entry. It reads the whole shard. */
export function checkFixedBlocks(shard: Shard, need: Need): void {
  const { heap } = shard;
  if (heap.words[THREAD_TOP] === 0 && heap.words[shard.leases + COLLECTION_LINK] === 0) return;
  if (fitsAmongFixed(shard, need)) return;
  letGoOfDropped(heap, true);
  reclaim(heap);
  if (fitsAmongFixed(shard, need)) return;
  throw new OutOfMemoryError(
    `evicting cannot free ${figure(4 * need.total)} bytes in one piece, as views and loads in progress are in the ` +
      "way. Use get in place of view, or scope() in long loops, or raise maxBytes.",
  );
}
