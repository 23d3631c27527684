/** Ending wrappers before the garbage collector does. */
import { VIEW } from "../memory/blocks";
import { endKeeping } from "../operations/gate";
import type { Heap } from "../state/heap";
import { letGo } from "../reclaim/letting-go";
import { leaveIfIdle } from "../wrappers/attached-heaps";
import { dispose, freeReleased, prepareToDispose, queueTidy, retire } from "../wrappers/lifetimes";
import { inScope } from "../wrappers/scopes";
import { callSynchronous, checkSynchronous, requireHolder } from "./arguments";
import type { Synchronous } from "./transactions";

/** Lets go of a wrapper's value now. Using the wrapper afterwards throws; disposing it again is harmless. */
export function disposeWrapperObject(wrapper: object): void {
  dispose(requireHolder(wrapper, "disposeWrapperObject"));
}

/**
 * Runs a synchronous function, then disposes the wrappers first made inside it, except those that its result holds.
 * Finalizers run only between tasks, so a long loop that never yields needs this to get its memory back.
 */
export function scope<T>(run: () => T & Synchronous<T>): T {
  checkSynchronous(run, "scope");
  return inScope(() => callSynchronous(run, "scope"));
}

export function closeHeap(heap: Heap): void {
  prepareToDispose(heap);
  for (const entry of heap.wrappers.byAddress) {
    const holder = entry.wrapper === undefined ? entry.deref() : entry;
    if (holder === undefined) letGo(entry);
    else if (holder.kind !== VIEW) retire(holder, "its heap was closed in this thread. Load the buffer again.");
  }
  endKeeping(heap);
  heap.sleepers?.stir();
  if (!leaveIfIdle(heap)) {
    freeReleased(heap);
    queueTidy(heap);
  }
}

/**
 * Disposes all of this thread's wrappers of a heap. Other threads go on. A typed array from the heap keeps its bytes
 * until it is collected.
 */
export function closeObjectBuffer(wrapper: object): void {
  closeHeap(requireHolder(wrapper, "closeObjectBuffer").heap);
}
