/** The three ways to use a heap: `read` without the lock, `locked` with it, and `write` with it and the journal. */
import { figure, InvalidBufferError, ReadOnlyError } from "../errors";
import { setFloat } from "../memory/edit";
import { JOURNAL, JOURNAL_START, NEXT_COLLECT, SUSPECTS, USED } from "../memory/header";
import { acquire } from "../sync/contention";
import { makeDirty, release, repair, tryAcquire, tryStoreAlone } from "../sync/lock";
import { isCurrent, pause, refresh } from "../sync/version";
import { collectGarbage, largestRoom } from "./collector";
import { addressOf, type Heap, type Holder, NEEDS_LOCK, TORN } from "./heap";
import { letGoOfDropped } from "./letting-go";
import { isOutOfMemory, noteWrite, undoable } from "./savepoints";
import { dropHolds, publishHolds, sweepAll } from "./sweep";
import { relieveTable } from "./tables";

export type Operation<A, B, T> = (heap: Heap, block: number, a: A, b: B) => T;

const READ_ATTEMPTS = 4;

export function checkAttached(heap: Heap): void {
  if (heap.words.length !== 0) return;
  throw new InvalidBufferError(
    "the heap's buffer was transferred away. When it comes back, pass it to loadObjectBuffer " +
      "or unstable_replaceUnderlyingArrayBuffer.",
  );
}

export function lock(heap: Heap, dirty = false, timeout = heap.lockTimeout): void {
  if (heap.quiet) checkAttached(heap);
  else if (!heap.owned) acquire(heap, dirty, timeout);
  heap.depth++;
}

export function tryLock(heap: Heap): boolean {
  if (!heap.quiet && !heap.owned && !tryAcquire(heap, false)) return false;
  heap.depth++;
  return true;
}

export function unlock(heap: Heap): void {
  if (heap.depth > 1) {
    heap.depth--;
    return;
  }
  try {
    settle(heap);
  } catch (error) {
    // Only a full stack or damaged bytes get here. Others must not see a step that was cut short.
    heap.dropped.length = 0;
    if (heap.dirty) repair(heap);
    throw error;
  } finally {
    heap.depth = 0;
    if (heap.agent === 0) release(heap);
  }
}

/** Does what had to wait for the commit: recording holds, and freeing. The caller is the outermost operation. */
export function settle(heap: Heap): void {
  heap.crowded = 0;
  if (heap.frozen || heap.words.length === 0) {
    heap.unpublished.length = heap.released.length = 0;
    return;
  }
  if (heap.dirty && heap.words[JOURNAL] !== JOURNAL_START) repair(heap);
  if (heap.inherited) {
    heap.inherited = false;
    dropHolds(heap, heap.seat);
  }
  if (heap.unpublished.length > 0) publishHolds(heap);
  sweepAll(heap);
  const { words } = heap;
  if (heap.dirty && words[SUSPECTS] !== 0 && words[USED] > words[NEXT_COLLECT]) reclaim(heap);
}

/** Frees all that can be freed, and returns the words that wrappers keep. The caller is the outermost operation. */
export function reclaim(heap: Heap, urgent = false): number {
  const held = collectGarbage(heap);
  const isTight = urgent ? held > 0 : held > largestRoom(heap) - heap.words[USED];
  return isTight && letGoOfDropped(heap) ? collectGarbage(heap) : held;
}

export function read<A, B, T>(holder: Holder, reader: Operation<A, B, T>, a: A, b: B): T {
  const { heap } = holder;
  const block = addressOf(holder);
  if (heap.quiet) checkAttached(heap);
  for (let attempt = 0; attempt < READ_ATTEMPTS; attempt++) {
    if (!refresh(heap)) {
      pause(16 << attempt);
      continue;
    }
    try {
      const result = reader(heap, block, a, b);
      if (isCurrent(heap)) return result;
    } catch (error) {
      if (error === NEEDS_LOCK) break;
      if (error !== TORN && isCurrent(heap)) throw error;
    }
  }
  return locked(holder, reader, a, b);
}

/** Keeps writers out while `reader` runs. It may call user code, whose writes each commit by themselves. */
export function locked<A, B, T>(holder: Holder, reader: Operation<A, B, T>, a: A, b: B): T {
  const { heap } = holder;
  const block = addressOf(holder);
  lock(heap);
  try {
    return reader(heap, block, a, b);
  } finally {
    unlock(heap);
  }
}

export function checkWritable(heap: Heap): void {
  if (heap.backing.readOnly) throw new ReadOnlyError("the heap was opened with readOnly, so it cannot be changed.");
  if (heap.frozen) throw new ReadOnlyError("the heap is frozen, so it cannot be changed. Change a copy from toPlain.");
}

/** Makes a change that happens whole or not at all. If memory runs out, it frees what it can and tries once more. */
export function write<A, B, T>(holder: Holder, change: Operation<A, B, T>, a: A, b: B): T {
  const { heap } = holder;
  const block = addressOf(holder);
  lock(heap, true);
  try {
    checkWritable(heap);
    makeDirty(heap);
    try {
      return undoable(heap, change, block, a, b);
    } catch (error) {
      if (heap.depth > 1 || !isOutOfMemory(error)) throw error;
      const used = heap.words[USED];
      const compacted = relieveTable(heap);
      settle(heap);
      const held = reclaim(heap, true);
      if (!compacted && heap.words[USED] >= used) throw blameWrappers(error, held);
      try {
        return undoable(heap, change, addressOf(holder), a, b);
      } catch (again) {
        throw blameWrappers(again, held);
      }
    }
  } finally {
    noteWrite(heap);
    unlock(heap);
  }
}

/** Adds to an OutOfMemoryError that values which were unlinked are kept by wrappers. */
export function blameWrappers(error: unknown, heldWords: number): unknown {
  if (heldWords > 0 && isOutOfMemory(error) && !error.message.includes("scope()")) {
    const before = error.message;
    error.message += ` Wrappers hold ${figure(heldWords * 4)} bytes of unlinked values: use scope() in long loops.`;
    error.stack = error.stack?.replace(before, () => error.message);
  }
  return error;
}

/** Writes a number over another, if that can be done the short way. The caller found `slot` after `seen` was taken. */
export function tryStoreNumber(heap: Heap, slot: number, value: number): boolean {
  const old = heap.floats[slot >> 1];
  if (value !== value || old !== old || heap.backing.readOnly !== undefined) return false;
  if (heap.depth === 0) {
    if (!heap.quiet) return tryStoreAlone(heap, slot, value);
    if (heap.frozen) return false;
    heap.floats[slot >> 1] = value;
    return true;
  }
  // Inside a transaction this needs no savepoint, as it can fail only before it writes.
  if (heap.savepoints === 0 || !heap.dirty) return false;
  setFloat(heap, slot, value);
  heap.writes = (heap.writes + 1) & 0xfffffff;
  return true;
}
