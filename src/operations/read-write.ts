/** The ways to use a heap: `read` without the lock, `readShared` and `locked` with it, and `write` with the journal too. */
import { figure } from "../errors";
import { setFloat } from "../memory/edit";
import { JOURNAL, SIGNAL, USED, VERSION } from "../memory/header";
import { type Heap, NEEDS_LOCK, TORN } from "../state/heap";
import { addressOf, type Holder } from "../state/holder";
import {
  ASIDE,
  callUnderLock,
  countWrite,
  hasAnyLock,
  hasFrame,
  HOLDING,
  IDLE,
  noticeStops,
  TRANSACTING,
  WRITING,
} from "../state/operation";
import type { CopyPlan } from "../state/large-copies";
import { isOutOfMemory, undoable } from "../state/savepoints";
import { ARMED } from "../sync/commit-signal";
import { Limit } from "../sync/limit";
import { makeDirty, tryStoreAlone } from "../sync/lock";
import { isCurrent, spin, refresh } from "../sync/version";
import { relieveTable } from "../values/tables";
import { askForRoom, checkWritable, enter, enterAside, exit, lockLate, LOOK, READ, READ_OR_PASS, WRITE } from "./gate";
import { afterExit } from "./after-exit";
import { cleanUp, reclaim } from "./leaving";
import { checkAttached } from "./recovery";

export type Operation<A, B, T> = (heap: Heap, block: number, a: A, b: B) => T;

const READ_ATTEMPTS = 4;

export function read<A, B, T>(holder: Holder, reader: Operation<A, B, T>, a: A, b: B, limit?: Limit): T {
  const { heap } = holder;
  if (heap.operation.phase >= WRITING) lockLate(heap);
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
      if (error === NEEDS_LOCK) return entered(holder, READ, reader, a, b, limit);
      if (error !== TORN && isCurrent(heap)) throw error;
    }
  }
  return readAfterWriters(holder, reader, a, b, limit ?? new Limit(heap.lockTimeout));
}

/**
 * Waits for the lock, but reads without it again beside an owner that is not writing. That is tried only once, as it
 * gives up the place in the queue, unless this thread has another heap's lock: the owner may be waiting for that one.
 */
function readAfterWriters<A, B, T>(holder: Holder, reader: Operation<A, B, T>, a: A, b: B, limit: Limit): T {
  const mayPass = !limit.hasWaited || (hasAnyLock() && limit.left > 0);
  if (!enter(holder.heap, mayPass ? READ_OR_PASS : READ, limit)) return read(holder, reader, a, b, limit);
  return callAndExit(holder, reader, a, b);
}

function callAndExit<A, B, T>(holder: Holder, run: Operation<A, B, T>, a: A, b: B): T {
  const { heap } = holder;
  try {
    return callUnderLock(heap, run, heap, addressOf(holder), a, b);
  } finally {
    exit(heap);
  }
}

/** Runs `run` under the lock, as the gate takes it for `intent`. */
export function entered<A, B, T>(
  holder: Holder,
  intent: number,
  run: Operation<A, B, T>,
  a: A,
  b: B,
  limit?: Limit,
): T {
  addressOf(holder);
  enter(holder.heap, intent, limit);
  return callAndExit(holder, run, a, b);
}

/** Keeps writers out, but not other readers, while `reader` runs. User code that it calls cannot write. */
export function readShared<A, B, T>(holder: Holder, reader: Operation<A, B, T>, a: A, b: B): T {
  return entered(holder, READ, reader, a, b);
}

/** Keeps writers out while `reader` runs. It may call user code, whose writes each commit by themselves. */
export function locked<A, B, T>(holder: Holder, reader: Operation<A, B, T>, a: A, b: B): T {
  return entered(holder, LOOK, reader, a, b);
}

/** Makes a change that happens whole or not at all. `change` may be run more than once. */
export function write<A, B, T>(
  holder: Holder,
  change: Operation<A, B, T>,
  a: A,
  b: B,
  limit?: Limit,
  plan?: CopyPlan,
): T {
  for (;;) {
    try {
      return writeOnce(holder, change, a, b, limit, plan);
    } catch (error) {
      limit = askForRoom(holder.heap, error, true);
    }
  }
}

function writeOnce<A, B, T>(
  holder: Holder,
  change: Operation<A, B, T>,
  a: A,
  b: B,
  limit: Limit | undefined,
  plan: CopyPlan | undefined,
): T {
  const { heap } = holder;
  addressOf(holder);
  enter(heap, WRITE, limit);
  const isOutermost = heap.operation.depth === 1;
  try {
    makeDirty(heap);
    heap.plan = plan;
    return undoable(heap, change, addressOf(holder), a, b);
  } catch (error) {
    if (!isOutermost) throw error;
    return retryWithRoom(error, holder, change, a, b, plan);
  } finally {
    heap.plan = undefined;
    exit(heap);
  }
}

/**
 * As one try of `write`, but the lock is taken only if user code in `change` uses the heap, and is kept from then on. So
 * that code finds the heap as in any write. `change` itself must leave the heap alone while `isAside`.
 */
export function writeAside<T>(holder: Holder, change: (heap: Heap, block: number) => T, limit: Limit): T {
  const { heap } = holder;
  const block = addressOf(holder);
  enterAside(heap, limit);
  try {
    return undoable(heap, change, block, 0, 0, ASIDE);
  } finally {
    heap.plan = undefined;
    exit(heap);
  }
}

/** If a write ran out of memory, frees all the garbage and tries again. */
function retryWithRoom<A, B, T>(
  failure: unknown,
  holder: Holder,
  change: Operation<A, B, T>,
  a: A,
  b: B,
  plan: CopyPlan | undefined,
): T {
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
    heap.plan = plan;
    return undoable(heap, change, addressOf(holder), a, b);
  } catch (error) {
    throw blameWrappers(error, held);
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

/** As `tryStoreAlone`, for a thread that has the lock already, as in a callback of `forEach`. */
function tryStoreInCallback(heap: Heap, slot: number, value: number): boolean {
  noticeStops();
  if (heap.operation.phase !== HOLDING || !hasFrame(heap) || !(heap.owned || heap.quiet)) return false;
  if (heap.isReader || heap.frozen || heap.control[SIGNAL] & ARMED) return false;
  makeDirty(heap);
  heap.floats[slot >> 1] = value;
  return true;
}

/** Writes a number over another, if that can be done the short way. The caller found `slot` after `seen` was taken. */
export function tryStoreNumber(heap: Heap, slot: number, value: number): boolean {
  const old = heap.floats[slot >> 1];
  if (value !== value || old !== old || heap.backing.readOnly !== undefined) return false;
  countWrite(heap);
  if (heap.operation.phase === IDLE) {
    if (heap.quiet) {
      if (heap.frozen || heap.dirty || heap.control[SIGNAL] & ARMED) return false;
      heap.floats[slot >> 1] = value;
    } else if (!heap.operation.hasBackstop || !tryStoreAlone(heap, slot, value)) {
      return false;
    }
    afterExit.run?.();
    return true;
  }
  if (heap.operation.phase === HOLDING) return tryStoreInCallback(heap, slot, value);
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
