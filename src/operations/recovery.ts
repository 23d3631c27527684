/** Ending the operations that a full stack or a stopped script has cut off, as neither lets a `finally` do it. */
import { InvalidBufferError } from "../errors";
import { perThread } from "../per-thread";
import type { Heap } from "../state/heap";
import { endHolder } from "../state/holder";
import {
  endFramesOfTask,
  endOperations,
  forgetStops,
  giveUp,
  hasFrame,
  hasLock,
  IDLE,
  isUnfinished,
  isUntroubled,
  mayHaveStopped,
  noticeStops,
  setHasBackstop,
} from "../state/operation";
import { finishTaking, release } from "../sync/lock";
import { hasReaderBit, leaveReaders } from "../sync/readers";
import { finishCutOff, leave } from "./leaving";

/** The heaps whose backstop is queued, which are all that this thread can have been stopped in. */
const usedInTask = perThread("heaps used in the task", () => new Set<Heap>());

export function checkAttached(heap: Heap): void {
  if (heap.words.length !== 0) return;
  throw new InvalidBufferError(
    "the heap's buffer was transferred away. When it comes back, pass it to loadObjectBuffer " +
      "or unstable_replaceUnderlyingArrayBuffer.",
  );
}

/** The first step of every operation. With `mayShare`, a lock that is shared with other readers will do for it. */
export function prepare(heap: Heap, mayShare: boolean): void {
  if (!isUntroubled(heap) || heap.owned || heap.isReader || heap.isAmongReaders || heap.quiet) putRight(heap, mayShare);
}

/** Apart from `prepare`, so that the engine inlines only the test there. */
function putRight(heap: Heap, mayShare: boolean): void {
  recover(heap);
  ensureBackstop(heap);
  if (mayHaveStopped(heap)) releaseLeftLocks();
  if (heap.quiet) checkAttached(heap);
  else if ((heap.isAmongReaders || (heap.isReader && !mayShare)) && heap.operation.depth === 0) leave(heap);
}

/** Lets go of the locks that no operation is using. This comes before any wait, as other threads may need them. */
export function releaseLeftLocks(): void {
  noticeStops();
  forgetStops();
  for (const heap of usedInTask) {
    if (hasLock(heap)) endIfStopped(heap);
    else if (heap.owned || heap.isReader || isUnfinished(heap)) leave(heap);
  }
}

/** Finishes work that was cut off. This thread has kept the lock since, so no other has seen the half-done work. */
export function recover(heap: Heap, knownFrames = 0): void {
  if (heap.owned && heap.operation.phase === IDLE) finishTaking(heap);
  noticeStops(knownFrames);
  if (isUnfinished(heap)) finishCutOff(heap);
}

/** Ends an operation whose script was stopped outside any frame. The caller has called `noticeStops`. */
export function endIfStopped(heap: Heap): void {
  if (heap.operation.depth === 0 || hasFrame(heap)) return;
  endOperations(heap);
  leave(heap);
}

/** Queues `backstop` ahead, once in a task, since there may be no stack or no script to queue it with later. */
export function ensureBackstop(heap: Heap): void {
  if (heap.operation.hasBackstop) return;
  void Promise.resolve(heap).then(backstop);
  usedInTask.add(heap);
  setHasBackstop(heap, true);
}

/** A microtask that ends any operation which the task has left unfinished. */
function backstop(heap: Heap): void {
  setHasBackstop(heap, false);
  usedInTask.delete(heap);
  const { depth } = heap.operation;
  if (depth > 0 && !endFramesOfTask()) return;
  try {
    if (depth > 0) endOperations(heap);
    if (depth > 0 || isUnfinished(heap) || heap.owned || heap.dirty || heap.isReader) leave(heap);
  } catch {
    abandon(heap);
  }
  if (!heap.quiet && hasReaderBit(heap)) leaveReaders(heap);
}

/** For a `backstop` that has failed, from damage or a lack of memory. The next owner of the lock repairs the heap. */
function abandon(heap: Heap): void {
  giveUp(heap);
  heap.garbage.dropped.clear();
  const { unpublished, byAddress } = heap.wrappers;
  for (const block of unpublished.view()) {
    const entry = block === heap.root ? undefined : heap.wrappers.entryAt(block);
    if (entry?.wrapper === undefined) continue;
    byAddress.delete(block);
    endHolder(entry, "the operation that made it could not be finished. Read the value again from its parent.");
  }
  unpublished.clear();
  release(heap, true);
}
