/** One wrapper for each value in each thread. */
import { ARRAY, DATE, OBJECT, SERIAL, VIEW } from "../memory/blocks";
import { isInOperation } from "../state/operation";
import { canHold, tryHold } from "../sync/holds";
import { confirm, type Heap, NEEDS_LOCK, TORN } from "../state/heap";
import type { Holder } from "../state/holder";
import { clearOrphanHold } from "../reclaim/letting-go";
import { ArrayHolder } from "./array";
import { collectionHolder } from "./collections";
import { DateHolder } from "./date";
import { keepForTask } from "./lifetimes";
import { ObjectHolder } from "./object";
import { adoptHolder } from "./scopes";
import { viewHolder } from "./view";

// On the prototype, the kind costs the holders of arrays no field.
Object.assign(ArrayHolder.prototype, { kind: ARRAY });

function newHolder(heap: Heap, block: number, kind: number, serial: number): Holder {
  if (kind === OBJECT) return new ObjectHolder(heap, block, kind, serial);
  if (kind === ARRAY) return new ArrayHolder(heap, block, kind, serial);
  if (kind === DATE) return new DateHolder(heap, block, kind, serial);
  return (kind === VIEW ? viewHolder : collectionHolder)(heap, block, kind, serial);
}

/**
 * The wrapper for a block that a read has just found. Throws TORN or NEEDS_LOCK if the hold cannot be taken. The root
 * never moves and needs no hold, so it can be wrapped at any time.
 */
export function wrap(heap: Heap, block: number, kind: number): object {
  const serial = heap.words[block + SERIAL];
  if (block !== heap.root) confirm(heap);
  const { wrappers } = heap;
  const known = wrappers.byAddress.get(block);
  if (known?.wrapper !== undefined) return known.show();
  const revived = known?.deref();
  if (revived !== undefined) {
    keepForTask(revived);
    wrappers.byAddress.set(block, revived);
    return revived.show();
  }
  const isLocked = isInOperation(heap);
  // The hold of a wrapper that was collected, but not yet finalized, passes to the new one.
  const needsHold = known === undefined && !heap.quiet && !isLocked && block !== heap.root;
  if (needsHold && !canHold(heap, block)) throw NEEDS_LOCK;
  const holder = newHolder(heap, block, kind, serial);
  // `byAddress` is set last, so a script that is stopped on the way leaves no wrapper without a scope or a hold.
  adoptHolder(holder);
  if (wrappers.inDoubt !== 0) clearOrphanHold(heap);
  wrappers.inDoubt = block;
  if (needsHold && !tryHold(heap, block)) {
    // A writer may have seen the hold's bit for a moment, and left the block for this thread to free.
    wrappers.released.push(block, kind, serial);
    wrappers.inDoubt = 0;
    throw TORN;
  }
  if (isLocked && known === undefined) wrappers.unpublished.push(block);
  wrappers.byAddress.set(block, holder);
  wrappers.inDoubt = 0;
  return holder.show();
}
