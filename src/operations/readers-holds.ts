/**
 * What a reader does to the heap's bookkeeping while other readers are in. It takes the lock among them for a moment,
 * which lets it allocate pages of holds. That changes no data, so they go on.
 */
import { free } from "../memory/allocator";
import { commit } from "../memory/journal";
import { publishHolds } from "../reclaim/sweep";
import type { Heap } from "../state/heap";
import { beginMaintaining, endMaintaining } from "../state/operation";
import { acquire, AMONG_READERS } from "../sync/contention";
import { canHold, hold } from "../sync/holds";
import { release } from "../sync/lock";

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
  if (!heap.owned) acquire(heap, AMONG_READERS, Infinity);
  beginMaintaining(heap);
  const earlier = dropped.length;
  publishHolds(heap);
  // These are bookkeeping that has been replaced, to which nothing refers. A stopped write may have left others.
  while (dropped.length > earlier) {
    free(heap, dropped.pop());
    commit(heap, dropped);
  }
  endMaintaining(heap);
  release(heap);
}

/** Runs `look` while not even bookkeeping is allocated, for what walks all blocks. The caller is in an operation. */
export function withBlocksStill<T>(heap: Heap, look: (heap: Heap) => T): T {
  if (!heap.isReader || heap.owned) return look(heap);
  acquire(heap, AMONG_READERS, heap.lockTimeout);
  try {
    return look(heap);
  } finally {
    release(heap);
  }
}
