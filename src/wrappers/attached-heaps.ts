/** The heaps that this thread has wrappers of, and the end of an attachment. */
import { ID } from "../memory/header";
import { dropViews } from "../memory/memory";
import { enter, exit, LOOK } from "../operations/gate";
import { perThread } from "../per-thread";
import { hasLock } from "../state/operation";
import { Limit } from "../sync/limit";
import { SEAT_HOLDS, leaveSeat } from "../sync/threads";
import { attachedHeaps as attached, type Heap } from "../state/heap";
import { dropHolds, hasUnswept } from "../reclaim/sweep";
import { noteUnusedBuffer } from "../reclaim/prompting";
import { lastRequest } from "../reclaim/relief";
import { stopListening } from "./listening";

const ids = perThread("ids", () => new WeakMap<Heap, string>());

export function idIn(words: Int32Array): string {
  return `${(words[ID] >>> 0).toString(36)}-${(words[ID + 1] >>> 0).toString(36)}`;
}

/** Known even after the buffer is transferred away. */
export function idOf(heap: Heap): string | undefined {
  return ids.get(heap);
}

export function heapsWithId(id: string): readonly Heap[] {
  return attached.get(id) ?? [];
}

export function register(heap: Heap): void {
  const id = idIn(heap.words);
  ids.set(heap, id);
  heap.wrappers.relief.heard = lastRequest(heap);
  attached.set(id, [...heapsWithId(id), heap]);
}

/** Takes the lock if it is free or its owner has died. */
export function lockSoon(heap: Heap): boolean {
  try {
    enter(heap, LOOK, new Limit(0));
    return true;
  } catch (error) {
    // The second is for a lock that this thread has through another attachment.
    if (["LockTimeoutError", "UnsupportedOperationError"].includes((error as Error).name)) return false;
    throw error;
  }
}

/**
 * Drops this thread's holds and its seat. If the lock is taken and `wait` is false, it leaves them as a dead thread
 * does, for the next search for such threads.
 */
export function withdraw(heap: Heap, wait: boolean): void {
  stopListening(heap);
  const hasHolds = heap.seatAddress !== 0 && heap.words[heap.seatAddress + SEAT_HOLDS] !== 0;
  if (!heap.frozen && heap.words.length !== 0 && (hasHolds || hasUnswept(heap))) {
    if (wait) enter(heap, LOOK);
    else if (!lockSoon(heap)) return leaveSeat(heap, hasHolds);
    try {
      if (!heap.quiet) dropHolds(heap, heap.seatAddress);
    } finally {
      exit(heap);
    }
  }
  leaveSeat(heap);
}

/** Ends the attachment if nothing uses it, and returns whether it has ended. */
export function leaveIfIdle(heap: Heap): boolean {
  const id = ids.get(heap);
  if (id === undefined) return heap.words.length === 0;
  if (heap.wrappers.byAddress.size > 0 || hasLock(heap)) return false;
  withdraw(heap, false);
  heap.wrappers.cancelRetry?.();
  heap.wrappers.released = [];
  heap.shapes.clear();
  ids.delete(heap);
  const others = heapsWithId(id).filter((other) => other !== heap);
  if (others.length > 0) attached.set(id, others);
  else attached.delete(id);
  const host = heap.backing;
  dropViews(heap);
  // Disposed wrappers still point at the heap, and must not keep its memory.
  heap.backing = { buffer: heap.words.buffer, maxBytes: 0, grow: () => {} };
  heap.quiet = true;
  if (host.release) host.release();
  else noteUnusedBuffer(host.buffer.byteLength, id);
  return true;
}
