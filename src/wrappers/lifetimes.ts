/**
 * How long wrappers live. A new wrapper belongs to the innermost scope, or else is kept until the task ends, as the
 * engine would keep it for a WeakRef anyway. Then all of that task's wrappers are made weak in one batch.
 */
import { ObjectHeapError } from "../errors";
import { VIEW } from "../memory/blocks";
import { perThread } from "../per-thread";
import type { Heap } from "../state/heap";
import { endHolder, type Holder } from "../state/holder";
import { holderOf } from "../state/holder-lookup";
import { letGo } from "../reclaim/letting-go";
import { tryLock, unlock } from "../operations/locking";
import { isInOperation } from "../state/operation";
import { leaveIfIdle } from "./attached-heaps";
import { createWeakener } from "./weakening";

const RETRY_DELAY = 10;

const scopes = perThread("scopes", () => ({ current: undefined as Holder[] | undefined }));

const weaken = createWeakener(queueTidy);

export function adoptHolder(holder: Holder): void {
  // A typed array cannot be revoked, so only the collector may end its hold.
  if (scopes.current !== undefined && holder.kind !== VIEW) scopes.current.push(holder);
  else keepForTask(holder);
}

export function keepForTask(holder: Holder): void {
  holder.heap.wrappers.strong.push(holder);
  queueTidy(holder.heap);
}

export function queueTidy(heap: Heap): void {
  if (heap.wrappers.tidyIsQueued) return;
  heap.wrappers.tidyIsQueued = true;
  void Promise.resolve(heap).then(tidy);
}

function tidy(heap: Heap): void {
  heap.wrappers.tidyIsQueued = false;
  const { strong } = heap.wrappers;
  heap.wrappers.strong = [];
  weaken(heap, strong);
  try {
    if (freeReleased(heap) && leaveIfIdle(heap)) return;
  } catch (error) {
    // Nobody is there to catch this, and the next operation on the heap will meet the same fault.
    if (error instanceof ObjectHeapError) return;
    throw error;
  }
  const timer = setTimeout(queueTidy, RETRY_DELAY, heap) as { unref?(): void } | number;
  if (typeof timer === "object") timer.unref?.();
}

/** Frees what this thread has let go of, if the lock is free. False if it is not. */
export function freeReleased(heap: Heap): boolean {
  if (heap.wrappers.released.length === 0 || isInOperation(heap)) return true;
  if (!tryLock(heap)) return false;
  unlock(heap);
  return true;
}

/** Ends a wrapper, and leaves the freeing of its value for later. */
export function retire(holder: Holder, fate: string): void {
  if (holder.address === 0) return;
  letGo(holder);
  endHolder(holder, fate);
  const { heap } = holder;
  // A loop that disposes each wrapper as it goes should not pile them up until it ends.
  if (heap.wrappers.strong.at(-1) === holder) heap.wrappers.strong.pop();
  if (heap.wrappers.byAddress.size === 0 || heap.wrappers.released.length > 0) queueTidy(heap);
}

export function dispose(holder: Holder): void {
  retire(holder, "it was disposed. Read the value again from its parent.");
  freeReleased(holder.heap);
}

/** Runs `run`, and disposes the wrappers first made inside it, except the one that it returns. */
export function inScope<T>(run: () => T): T {
  const outer = scopes.current;
  const made: Holder[] = (scopes.current = []);
  let kept: Holder | undefined;
  try {
    const result = run();
    kept = holderOf(result);
    return result;
  } finally {
    scopes.current = outer;
    for (const holder of made) {
      if (holder === kept) adoptHolder(holder);
      else retire(holder, "the scope() that made it has ended. Return it from the scope, or read it again.");
    }
    let last: Heap | undefined;
    for (const { heap } of made) if (heap !== last) freeReleased((last = heap));
  }
}
