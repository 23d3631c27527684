/** One wrapper for each value in each thread. */
import { ARRAY, DATE, OBJECT, SERIAL, VIEW } from "../memory/blocks";
import { isInOperation } from "../state/operation";
import { canHold, tryHold } from "../sync/holds";
import { confirm, type Heap, NEEDS_LOCK, TORN } from "../state/heap";
import type { Holder } from "../state/holder";
import { ArrayHolder } from "./array";
import { collectionHolder } from "./collections";
import { DateHolder } from "./date";
import { adoptHolder, keepForTask } from "./lifetimes";
import { ObjectHolder } from "./object";
import { viewHolder } from "./view";

function newHolder(heap: Heap, block: number, kind: number, serial: number): Holder {
  if (kind === OBJECT) return new ObjectHolder(heap, block, kind, serial);
  if (kind === ARRAY) return new ArrayHolder(heap, block, kind, serial);
  if (kind === DATE) return new DateHolder(heap, block, kind, serial);
  return (kind === VIEW ? viewHolder : collectionHolder)(heap, block, kind, serial);
}

/** The wrapper for a block that a read has just found. It ends that read if the block cannot be held. */
export function wrap(heap: Heap, block: number, kind: number): object {
  const serial = heap.words[block + SERIAL];
  confirm(heap);
  const known = heap.wrappers.byAddress.get(block);
  if (known?.wrapper !== undefined) return known.show();
  const revived = known?.deref();
  if (revived !== undefined) {
    heap.wrappers.byAddress.set(block, revived);
    keepForTask(revived);
    return revived.show();
  }
  // The hold of a wrapper that was collected, but not yet finalized, passes to the new one.
  const needsHold = known === undefined && !heap.quiet && !isInOperation(heap) && block !== heap.root;
  if (needsHold && !canHold(heap, block)) throw NEEDS_LOCK;
  const holder = newHolder(heap, block, kind, serial);
  if (needsHold && !tryHold(heap, block)) {
    // A writer may have seen the bit for a moment, and left the block for this thread to free.
    heap.wrappers.released.push(block, kind, serial);
    throw TORN;
  }
  heap.wrappers.byAddress.set(block, holder);
  if (isInOperation(heap) && known === undefined) heap.wrappers.unpublished.push(block);
  adoptHolder(holder);
  return holder.show();
}
