/** The ways to use a heap: `read` without the lock, `readShared` and `locked` with it, and `write` with the journal too. */
import { currentTime } from "../clock";
import { figure, ReadOnlyError } from "../errors";
import { setFloat } from "../memory/edit";
import { JOURNAL, SIGNAL, USED, VERSION } from "../memory/header";
import { perThread } from "../per-thread";
import { relieve } from "../reclaim/relief";
import { waitOutMarking } from "../reclaim/slices";
import { callUnderLock } from "../state/call-stack";
import { type Heap, NEEDS_LOCK, TORN } from "../state/heap";
import { addressOf, type Holder } from "../state/holder";
import {
  countOpenFrames,
  countWrite,
  hasAnyLock,
  IDLE,
  isReadOnlyNow,
  noteStillRunning,
  noticeStops,
  setPatience,
  TRANSACTING,
  WRITING,
} from "../state/operation";
import { interruptDrafting } from "../state/large-copies";
import { isOutOfMemory, undoable } from "../state/savepoints";
import { ARMED } from "../sync/commit-signal";
import { makeDirty, tryStoreAlone } from "../sync/lock";
import { isCurrent, spin, refresh } from "../sync/version";
import { relieveTable } from "../values/tables";
import { checkAttached, lock, lockToRead, reclaim, recover, cleanUp, unlock } from "./locking";

export type Operation<A, B, T> = (heap: Heap, block: number, a: A, b: B) => T;

const READ_ATTEMPTS = 4;
/** How often a write that finds no room has wrappers let go, and tries again. */
export const MOST_RELIEFS = 5;
/** In microseconds. */
const FIRST_PATIENCE = 50;
const LAST_PATIENCE = 100_000;

/** The heap that each time-out of `lockedBeside` was about. The errors pass through users' getters. */
const busyHeaps = perThread("busy heaps", () => new WeakMap<object, Heap>());

export function read<A, B, T>(holder: Holder, reader: Operation<A, B, T>, a: A, b: B, deadline = 0): T {
  const { heap } = holder;
  if (heap.operation.phase >= WRITING) recover(heap);
  const block = addressOf(holder);
  if (heap.quiet) checkAttached(heap);
  for (let attempt = 0; attempt < READ_ATTEMPTS; attempt++) {
    if (!refresh(heap)) {
      spin(16 << attempt);
      continue;
    }
    try {
      const result = reader(heap, block, a, b);
      if (isCurrent(heap)) return result;
    } catch (error) {
      if (error === NEEDS_LOCK) return readShared(holder, reader, a, b);
      if (error !== TORN && isCurrent(heap)) throw error;
    }
  }
  return readAfterWriters(holder, reader, a, b, deadline);
}

/**
 * Waits for the lock, but reads without it again beside a holder that is not writing. Such a holder may be waiting for a
 * lock that this thread has. Otherwise that is tried only once, since it gives up the place in the queue.
 */
function readAfterWriters<A, B, T>(holder: Holder, reader: Operation<A, B, T>, a: A, b: B, deadline: number): T {
  const { heap } = holder;
  const now = currentTime();
  const mayDoWithout = deadline === 0 || (hasAnyLock() && now < deadline);
  if (!lockToRead(heap, heap.lockTimeout, mayDoWithout)) {
    return read(holder, reader, a, b, deadline || now + heap.lockTimeout);
  }
  try {
    return callUnderLock(reader, heap, addressOf(holder), a, b);
  } finally {
    unlock(heap);
  }
}

/** Spares the next operation in the same transaction a look at the stack. */
function callReader<A, B, T>(holder: Holder, reader: Operation<A, B, T>, a: A, b: B): T {
  const open = countOpenFrames();
  const result = callUnderLock(reader, holder.heap, addressOf(holder), a, b);
  noteStillRunning(open);
  return result;
}

/** Keeps writers out, but not other readers, while `reader` runs. User code that it calls cannot write. */
export function readShared<A, B, T>(holder: Holder, reader: Operation<A, B, T>, a: A, b: B): T {
  const { heap } = holder;
  addressOf(holder);
  lockToRead(heap);
  try {
    return callReader(holder, reader, a, b);
  } finally {
    unlock(heap);
  }
}

/** Keeps writers out while `reader` runs. It may call user code, whose writes each commit by themselves. */
export function locked<A, B, T>(holder: Holder, reader: Operation<A, B, T>, a: A, b: B): T {
  const { heap } = holder;
  addressOf(holder);
  lock(heap);
  try {
    return callReader(holder, reader, a, b);
  } finally {
    unlock(heap);
  }
}

export function checkWritable(heap: Heap): void {
  if (heap.backing.readOnly) throw new ReadOnlyError("the heap was opened with readOnly, so it cannot be changed.");
  if (heap.frozen) {
    const cause = heap.backing.whyFrozen?.();
    throw new ReadOnlyError(cause ?? "the heap is frozen, so it cannot be changed. Change a copy from toPlain.");
  }
  if (isReadOnlyNow(heap)) {
    throw new ReadOnlyError("the heap cannot be changed inside a read-only transaction. Change it before or after.");
  }
  if (heap.drafting !== undefined) interruptDrafting(heap);
}

/** Makes a change that happens whole or not at all. It may be tried more than once. */
export function write<A, B, T>(holder: Holder, change: Operation<A, B, T>, a: A, b: B): T {
  const { heap } = holder;
  if (heap.wrappers.isPressed) relieve(heap, false);
  for (let reliefs = 0; ; reliefs++) {
    try {
      return writeInTurn(holder, change, a, b);
    } catch (error) {
      if (!isOutOfMemory(error) || reliefs === MOST_RELIEFS || !relieve(heap, true)) throw error;
    }
  }
}

function writeInTurn<A, B, T>(holder: Holder, change: Operation<A, B, T>, a: A, b: B): T {
  const { heap } = holder;
  for (let patience = FIRST_PATIENCE; ; patience = Math.min(2 * patience, LAST_PATIENCE)) {
    addressOf(holder);
    lock(heap, true);
    const isOutermost = heap.operation.depth === 1;
    let busy: Heap | undefined;
    try {
      waitOutMarking(heap, heap.lockTimeout);
      checkWritable(heap);
      makeDirty(heap);
      if (isOutermost && heap.operation.agent === 0 && !heap.quiet) setPatience(heap, patience);
      return undoable(heap, change, addressOf(holder), a, b);
    } catch (error) {
      if (!isOutermost) throw error;
      setPatience(heap, 0);
      busy = busyHeaps.get(error as object);
      if (busy === undefined) return retryWithRoom(error, holder, change, a, b);
    } finally {
      unlock(heap);
    }
    lockToRead(busy);
    unlock(busy);
  }
}

/** If a write ran out of memory, frees what it can and tries again. */
function retryWithRoom<A, B, T>(failure: unknown, holder: Holder, change: Operation<A, B, T>, a: A, b: B): T {
  if (!isOutOfMemory(failure)) throw failure;
  const { heap } = holder;
  const used = heap.words[USED];
  const compacted = relieveTable(heap);
  const version = heap.control[VERSION];
  cleanUp(heap, true);
  const held = heap.frozen ? 0 : reclaim(heap, true);
  try {
    if (!compacted && heap.words[USED] >= used && heap.control[VERSION] === version) throw failure;
    checkWritable(heap);
    makeDirty(heap);
    return undoable(heap, change, addressOf(holder), a, b);
  } catch (error) {
    throw blameWrappers(error, held);
  }
}

/**
 * As `readShared`, for a write to `writing` that reads another heap. Whoever has that heap's lock may be waiting for this
 * one's, so after a short wait the write is undone, waits with no lock held, and starts again.
 */
export function lockedBeside<A, T>(writing: Heap, holder: Holder, reader: Operation<A, 0, T>, a: A): T {
  const { heap } = holder;
  const { patience } = writing.operation;
  addressOf(holder);
  try {
    lockToRead(heap, patience === 0 ? heap.lockTimeout : (patience * (1 + Math.random())) / 1000);
  } catch (error) {
    if (patience !== 0 && (error as Error).name === "LockTimeoutError") busyHeaps.set(error as Error, heap);
    throw error;
  }
  try {
    return callUnderLock(reader, heap, addressOf(holder), a, 0);
  } finally {
    unlock(heap);
  }
}

/** Adds to an OutOfMemoryError that values which were unlinked are kept by wrappers. */
export function blameWrappers(error: unknown, heldWords: number): unknown {
  if (heldWords > 0 && isOutOfMemory(error) && !error.message.includes("scope()")) {
    const { message: before, stack } = error;
    error.message += ` Wrappers hold ${figure(heldWords * 4)} bytes of unlinked values: use scope() in long loops.`;
    error.stack = stack?.replace(before, () => error.message);
  }
  return error;
}

/** Writes a number over another, if that can be done the short way. The caller found `slot` after `seen` was taken. */
export function tryStoreNumber(heap: Heap, slot: number, value: number): boolean {
  const old = heap.floats[slot >> 1];
  if (value !== value || old !== old || heap.backing.readOnly !== undefined || heap.drafting !== undefined)
    return false;
  countWrite(heap);
  if (heap.operation.phase === IDLE) {
    if (!heap.quiet) return heap.operation.hasBackstop && tryStoreAlone(heap, slot, value);
    if (heap.frozen || heap.dirty || heap.control[SIGNAL] & ARMED) return false;
    heap.floats[slot >> 1] = value;
    return true;
  }
  // Inside a transaction this needs no savepoint, as it can fail only before it writes.
  if (heap.operation.phase !== TRANSACTING || !heap.dirty) return false;
  const { savepoints } = heap.operation;
  noticeStops();
  if (heap.operation.phase !== TRANSACTING || heap.operation.savepoints !== savepoints) return false;
  // Growing the journal takes several steps, and only a savepoint could take back half of them.
  if (heap.words[JOURNAL] + 2 >= heap.journalLimit) return false;
  setFloat(heap, slot, value);
  return true;
}
