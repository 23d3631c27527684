/** Letting other threads have the lock in the middle of long work that commits step by step. */
import { HUNGRY } from "../memory/header";
import { contend, TO_WRITE } from "../sync/contention";
import { block, Handover } from "../sync/drivers";
import { Limit } from "../sync/limit";
import { release } from "../sync/lock";
import { type Heap, limitOf } from "./heap";
import { endMaintaining, mayFree, setDepth } from "./operation";

/** The longest that an asynchronous operation waits at one pause. Its long work keeps the event loop busy anyway. */
const LONGEST_ASYNC_PAUSE = 20;

/** Whether the caller's operation may let the lock go for a while. */
export function mayGiveWay(heap: Heap): boolean {
  return heap.owned && !heap.quiet && heap.operation.agent === 0 && mayFree(heap);
}

/** Whether it can also afford to. Work that must be finished keeps the lock once the limit's spare time is spent. */
export function mayPause(heap: Heap): boolean {
  const limit = limitOf(heap);
  return mayGiveWay(heap) && (limit.mayLoseLock || limit.spare > 0);
}

/** Whether another thread is waiting for the lock, and the caller's operation should give way to it. */
export function isAwaited(heap: Heap): boolean {
  return heap.control[HUNGRY] !== 0 && mayPause(heap);
}

/**
 * Lets the lock go, calls `meanwhile`, and takes the lock again, clean. The journal must be empty and the thread's holds
 * recorded. Anything may have happened to the heap afterwards, and it may be frozen.
 *
 * If the lock cannot be had again within the operation's limit, this throws, and no caller may touch the heap.
 */
export function giveWay(heap: Heap, meanwhile: (limit: Limit) => void): void {
  const limit = limitOf(heap);
  const blocking = limit.isAsync ? new Limit(Math.min(limit.left, LONGEST_ASYNC_PAUSE)) : limit;
  try {
    // A script that is stopped meanwhile must not seem to have the lock.
    setDepth(heap, 0);
    release(heap);
    meanwhile(blocking);
    limit.beginWait();
    block(heap, contend(heap, TO_WRITE, blocking), blocking);
    limit.timeLeft();
  } catch (error) {
    endMaintaining(heap);
    throw limit.isAsync && (error as Error).name === "LockTimeoutError" ? new Handover(limit) : error;
  } finally {
    setDepth(heap, 1);
  }
}
