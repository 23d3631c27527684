/**
 * How long wrappers live. One that no scope owns is kept until the task ends, as the engine would keep it for a WeakRef
 * anyway. Then all of that task's wrappers are made weak in one batch.
 */
import { inBackground } from "../clock";
import { ObjectHeapError } from "../errors";
import { exit, lockLate, tryEnter } from "../operations/gate";
import { pageIndexOf } from "../state/address-map";
import type { Heap } from "../state/heap";
import type { Holder } from "../state/holder";
import { letGo, clearOrphanHold } from "../reclaim/letting-go";
import { hasUnswept } from "../reclaim/sweep";
import { dropPlans, isAside, isInOperation } from "../state/operation";
import { leaveIfIdle, lockSoon } from "./attached-heaps";
import { createListener } from "./listening";
import { createWeakener } from "./weakening";

const FIRST_RETRY_DELAY = 4;
const LAST_RETRY_DELAY = 1000;

const weaken = createWeakener(queueTidy);
const listen = createListener(queueTidy);

export function keepForTask({ heap, address }: Holder): void {
  const { wrappers } = heap;
  const page = pageIndexOf(address);
  if (page === wrappers.lastStrongPage) return;
  queueTidy(heap);
  wrappers.strongPages.add(page);
  wrappers.lastStrongPage = page;
}

export function queueTidy(heap: Heap): void {
  if (heap.wrappers.tidyIsQueued) return;
  void Promise.resolve(heap).then(tidy);
  heap.wrappers.tidyIsQueued = true;
}

function tidy(heap: Heap): void {
  const { wrappers } = heap;
  wrappers.tidyIsQueued = false;
  clearOrphanHold(heap);
  weaken(heap);
  try {
    if (leaveIfIdle(heap)) return;
    listen(heap);
    if (freeReleased(heap)) wrappers.retryDelay = 0;
    else retryLater(heap);
  } catch (error) {
    // Nobody is there to catch this, and the next operation on the heap will meet the same fault.
    if (!(error instanceof ObjectHeapError)) throw error;
  }
}

function retryLater(heap: Heap): void {
  const { wrappers } = heap;
  if (wrappers.cancelRetry !== undefined) return;
  wrappers.retryDelay = Math.min(2 * wrappers.retryDelay || FIRST_RETRY_DELAY, LAST_RETRY_DELAY);
  wrappers.cancelRetry = inBackground(wrappers.retryDelay, () => {
    wrappers.cancelRetry = undefined;
    try {
      // Only a thread that waits for the lock finds out that its owner has died.
      if (hasUnswept(heap) && lockSoon(heap)) {
        exit(heap);
        // Freeing that is getting on is not to slow down.
        if (heap.garbage.postponed !== undefined) wrappers.retryDelay = 0;
      }
      queueTidy(heap);
    } catch (error) {
      if (!(error instanceof ObjectHeapError)) throw error;
    }
  });
}

/** Frees what this thread has let go of, if the lock is free. False if that must be tried again. */
export function freeReleased(heap: Heap): boolean {
  if (!hasUnswept(heap) || isInOperation(heap)) return true;
  if (!tryEnter(heap)) return false;
  exit(heap);
  // A large value is freed in slices, and nothing is while another thread's collection is marking.
  return !hasUnswept(heap);
}

/** Ends a wrapper, and leaves the freeing of its value for later. */
export function retire(holder: Holder, fate: string): void {
  if (holder.address === 0) return;
  const { heap } = holder;
  letGo(holder, fate);
  if (heap.wrappers.byAddress.size === 0 || heap.wrappers.released.length > 0) queueTidy(heap);
}

/** Comes before the program ends wrappers, which a getter may do after its write has met them. */
export function prepareToDispose(heap: Heap): void {
  if (isAside(heap)) lockLate(heap);
  dropPlans();
}

export function dispose(holder: Holder): void {
  prepareToDispose(holder.heap);
  retire(holder, "it was disposed. Read the value again from its parent.");
  holder.heap.sleepers?.stir();
  freeReleased(holder.heap);
}
