/** The three ways to use a heap: `read` without the lock, `locked` with it, and `write` with it and the journal. */
import { figure, ReadOnlyError } from "../errors";
import { setFloat } from "../memory/edit";
import { USED } from "../memory/header";
import { sharedSymbol } from "../per-thread";
import { makeDirty, tryStoreAlone } from "../sync/lock";
import { isCurrent, pause, refresh } from "../sync/version";
import { type Heap, NEEDS_LOCK, TORN } from "../state/heap";
import { addressOf, type Holder } from "../state/holder";
import { checkAttached, lock, reclaim, settle, unlock } from "./locking";
import { isOutOfMemory, resumeRollback, undoable } from "../state/savepoints";
import { relieveTable } from "../values/tables";

export type Operation<A, B, T> = (heap: Heap, block: number, a: A, b: B) => T;

const READ_ATTEMPTS = 4;
/** In microseconds. */
const FIRST_PATIENCE = 50;
const LAST_PATIENCE = 100_000;

const BUSY: unique symbol = sharedSymbol("busy") as never;
type Busy = { [BUSY]: Heap };

export function read<A, B, T>(holder: Holder, reader: Operation<A, B, T>, a: A, b: B): T {
  const { heap } = holder;
  if (heap.operation.owed !== undefined) resumeRollback(heap, heap.operation.owed);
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
  addressOf(holder);
  lock(heap);
  try {
    return reader(heap, addressOf(holder), a, b);
  } finally {
    unlock(heap);
  }
}

export function checkWritable(heap: Heap): void {
  if (heap.backing.readOnly) throw new ReadOnlyError("the heap was opened with readOnly, so it cannot be changed.");
  if (heap.frozen) throw new ReadOnlyError("the heap is frozen, so it cannot be changed. Change a copy from toPlain.");
}

/** Makes a change that happens whole or not at all. It may be tried more than once. */
export function write<A, B, T>(holder: Holder, change: Operation<A, B, T>, a: A, b: B): T {
  const { heap } = holder;
  for (let patience = FIRST_PATIENCE; ; patience = Math.min(2 * patience, LAST_PATIENCE)) {
    addressOf(holder);
    lock(heap, true);
    const isOutermost = heap.operation.depth === 1;
    let busy: Heap | undefined;
    try {
      checkWritable(heap);
      makeDirty(heap);
      if (isOutermost && heap.operation.agent === 0 && !heap.quiet) heap.operation.patience = patience;
      return undoable(heap, change, addressOf(holder), a, b);
    } catch (error) {
      if (!isOutermost) throw error;
      heap.operation.patience = 0;
      busy = (error as Partial<Busy> | null | undefined)?.[BUSY];
      if (busy === undefined) return retryWithRoom(error, holder, change, a, b);
    } finally {
      if (isOutermost) heap.operation.patience = 0;
      unlock(heap);
    }
    lock(busy);
    unlock(busy);
  }
}

/** If a write ran out of memory, frees what it can and tries again. Dropped wrappers cost most, so they come last. */
function retryWithRoom<A, B, T>(failure: unknown, holder: Holder, change: Operation<A, B, T>, a: A, b: B): T {
  const { heap } = holder;
  let error = failure;
  let held = 0;
  for (const urgent of [false, true]) {
    if (!isOutOfMemory(error) || (urgent && held === 0)) break;
    const used = heap.words[USED];
    const compacted = relieveTable(heap);
    settle(heap);
    held = reclaim(heap, urgent);
    if (!compacted && heap.words[USED] >= used) continue;
    try {
      return undoable(heap, change, addressOf(holder), a, b);
    } catch (again) {
      error = again;
    }
  }
  throw blameWrappers(error, held);
}

/**
 * As `locked`, for a write to `writing` that reads another heap. Whoever has that heap's lock may be waiting for this
 * one's, so after a short wait the write is undone, waits with no lock held, and starts again.
 */
export function lockedBeside<A, T>(writing: Heap, holder: Holder, reader: Operation<A, 0, T>, a: A): T {
  const { heap } = holder;
  if (writing.operation.patience === 0) return locked(holder, reader, a, 0);
  try {
    lock(heap, false, (writing.operation.patience * (1 + Math.random())) / 1000);
  } catch (error) {
    throw (error as Error).name === "LockTimeoutError" ? Object.assign(error as Error, { [BUSY]: heap }) : error;
  }
  try {
    return reader(heap, addressOf(holder), a, 0);
  } finally {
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
  if (heap.operation.depth === 0) {
    if (!heap.quiet) return tryStoreAlone(heap, slot, value);
    if (heap.frozen || heap.dirty) return false;
    heap.floats[slot >> 1] = value;
    return true;
  }
  // Inside a transaction this needs no savepoint, as it can fail only before it writes.
  if (heap.operation.savepoints === 0 || !heap.dirty || heap.operation.owed !== undefined) return false;
  setFloat(heap, slot, value);
  heap.operation.writes = (heap.operation.writes + 1) & 0xfffffff;
  return true;
}
