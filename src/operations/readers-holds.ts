/**
 * A reader's changes to the heap's bookkeeping while other readers are in. The reader takes the lock among them for a
 * moment, to allocate pages of holds. No data changes, so the others go on.
 */
import { free } from "../memory/allocator";
import { commit } from "../memory/journal";
import { publishHolds } from "../reclaim/sweep";
import { type Heap, limitOf } from "../state/heap";
import { beginMaintaining, endMaintaining } from "../state/operation";
import { AMONG_READERS, contend } from "../sync/contention";
import { block } from "../sync/drivers";
import { canHold, hold } from "../sync/holds";
import { Limit } from "../sync/limit";
import { release } from "../sync/lock";

function waitAmongReaders(heap: Heap, timeout: number): void {
  const limit = new Limit(timeout);
  block(heap, contend(heap, AMONG_READERS, limit), limit);
}

/** Records the holds that a reader has taken, before it lets writers in. */
export function publishAmongReaders(heap: Heap): void {
  const { unpublished } = heap.wrappers;
  const { dropped } = heap.garbage;
  let lacksPage = heap.owned;
  for (let index = 0; index < unpublished.length && !lacksPage; index++) {
    const block = unpublished.items[index];
    if (block === heap.root || heap.wrappers.entryAt(block) === undefined) continue;
    if (canHold(heap, block)) hold(heap, block, dropped);
    else lacksPage = true;
  }
  if (!lacksPage) return unpublished.clear();
  // A reader cannot leave with holds unrecorded, so this one wait has no limit.
  if (!heap.owned) waitAmongReaders(heap, Infinity);
  beginMaintaining(heap);
  const earlier = dropped.length;
  publishHolds(heap);
  // The newly dropped blocks are replaced bookkeeping, to which nothing refers. A stopped write left any earlier ones.
  while (dropped.length > earlier) {
    free(heap, dropped.pop());
    commit(heap, dropped);
  }
  endMaintaining(heap);
  release(heap);
}

/** Runs `look` while not even bookkeeping is allocated, for a walk of all blocks. The caller is in an operation. */
export function withBlocksStill<T>(heap: Heap, look: (heap: Heap) => T): T {
  if (!heap.isReader || heap.owned) return look(heap);
  waitAmongReaders(heap, limitOf(heap).left);
  try {
    return look(heap);
  } finally {
    release(heap);
  }
}
