/** Changes that happen whole or not at all, and undoing them. The caller holds the lock. */
import { OutOfMemoryError } from "../errors";
import { claim, hasRoomToClaim } from "../memory/allocator";
import { COUNT, isStill, SERIAL, sizeIn, VIEW } from "../memory/blocks";
import { JOURNAL, JOURNAL_START, MAYBE_GARBAGE, OVERCOUNTED, SUSPECTS } from "../memory/header";
import { commit, undo } from "../memory/journal";
import { announceCommit } from "../sync/commit-signal";
import { HAS_PINS } from "../sync/holds";
import { makeDirty, repair } from "../sync/lock";
import { SEAT_HOLDS } from "../sync/threads";
import type { Heap } from "./heap";
import { endHolder, type Holder } from "./holder";
import { endUndoing, type Frame, type KeptView, noteWrite, runInFrame, UNDOING, WRITING } from "./operation";

export function isOutOfMemory(error: unknown): error is Error {
  return (error as { code?: unknown } | null | undefined)?.code === "ERR_OUT_OF_MEMORY";
}

/** Runs `change`, and undoes it if it throws. The outermost one commits. */
export function undoable<A, B, T>(
  heap: Heap,
  change: (heap: Heap, block: number, a: A, b: B) => T,
  block: number,
  a: A,
  b: B,
  phase = WRITING,
): T {
  if (heap.operation.phase === UNDOING) resumeRollback(heap);
  if (heap.operation.savepoints === 0 && heap.dirty && heap.words[JOURNAL] !== JOURNAL_START) repairOwn(heap);
  try {
    return runInFrame(heap, phase, finishChange, change, block, a, b);
  } catch (error) {
    const { failed } = heap.operation;
    if (failed !== undefined) rollBack(heap, failed);
    throw error;
  }
}

function finishChange(heap: Heap): void {
  if (heap.operation.phase === UNDOING) resumeRollback(heap);
  noteWrite(heap);
  if (heap.operation.savepoints > 1) return;
  if (heap.dirty) announceCommit(heap);
  if (heap.operation.undoListeners.length > 0) heap.operation.undoListeners.length = 0;
}

/** Makes a change whose only purpose is to save memory. A lack of room for it is no error. */
export function optionally(heap: Heap, change: (heap: Heap, block: number) => void, block: number): void {
  try {
    undoable(heap, change, block, undefined, undefined);
  } catch (error) {
    if (!isOutOfMemory(error)) throw error;
  }
}

/** Repairs the heap as if this thread had died, after work with no savepoint was cut off. */
export function repairOwn(heap: Heap): void {
  heap.garbage.dropped.clear();
  if (!heap.dirty) return;
  repair(heap);
  if (heap.seatAddress !== 0 && !heap.inherited) heap.directory = heap.words[heap.seatAddress + SEAT_HOLDS] & ~HAS_PINS;
}

/**
 * Finishes a rollback that was cut off. If the frame is doomed, throws its error, so that the outer change fails too.
 */
export function resumeRollback(heap: Heap): void {
  const failed = heap.operation.failed!;
  if (!failed.isDoomed || heap.operation.savepoints === 0) rollBack(heap, failed);
  if (heap.operation.failed === undefined) return;
  if (failed.hasThrown || failed.error !== undefined) throw failed.error;
  throw new Error("a script was stopped in the middle of a write, so the write around it is undone too.");
}

function viewsToKeep(heap: Heap, { serial, wrapperCount, views: kept }: Frame): KeptView[] {
  const { unpublished } = heap.wrappers;
  const { words } = heap;
  const views = kept.slice();
  for (let index = wrapperCount; index < unpublished.length; index++) {
    const holder = heap.wrappers.entryAt(unpublished.items[index]) as Holder | undefined;
    if (holder?.kind !== VIEW || ((holder.serial - serial) | 0) <= 0) continue;
    const block = holder.address;
    if (!isStill(words, block, VIEW, holder.serial)) continue;
    const size = sizeIn(words[block]);
    views.push({ holder, start: block + SERIAL + 1, end: block + size, size, lastWord: words[block + size - 1] });
  }
  // The sort is stable, so a view's entry from an earlier try comes first, and is the one kept.
  return views.sort((a, b) => a.start - b.start).filter((view, index) => view.start !== views[index - 1]?.start);
}

/** Undoes a frame. This can be cut off anywhere, and then run again. It copies no data, and lists only typed arrays. */
function rollBack(heap: Heap, frame: Frame): void {
  const { position, chunkCount, wrapperCount } = frame;
  const { dropped } = heap.garbage;
  const { unpublished, byAddress } = heap.wrappers;
  const isNested = heap.operation.savepoints > 0;
  const views = viewsToKeep(heap, frame);
  if (isNested && !hasRoomToClaim(heap, views.length, position, chunkCount)) {
    frame.isDoomed = true;
    frame.error = new OutOfMemoryError(
      "the heap has no room to undo an inner transaction that made typed arrays, so the outer one is undone too. " +
        "Raise maxSize.",
      { cause: frame.error },
    );
    return;
  }
  frame.views = views;
  makeDirty(heap);
  if (isNested) dropped.length = frame.droppedCount;
  undo(heap, position, chunkCount, views);
  noteWrite(heap);
  for (let index = views.length - 1; index >= 0; index--) {
    const { holder, size, lastWord } = views[index];
    const block = views[index].start - SERIAL - 1;
    if (isStill(heap.words, block, VIEW, holder.serial)) {
      // An earlier try committed the block, and may have been cut off before dropping it.
      heap.words[SUSPECTS] |= MAYBE_GARBAGE | OVERCOUNTED;
      continue;
    }
    claim(heap, block, VIEW, size);
    heap.words[block + COUNT] = 1;
    heap.words[block + size - 1] = lastWord;
    heap.words[block + SERIAL] = holder.serial;
    if (!isNested) commit(heap, dropped);
    dropped.push(block);
  }
  for (let index = wrapperCount; index < unpublished.length; index++) {
    const block = unpublished.items[index];
    const entry = heap.wrappers.entryAt(block);
    if (entry === undefined || isStill(heap.words, block, entry.kind, entry.serial)) continue;
    // After a stopped script, the task may have ended and made the wrapper weak.
    const holder = entry.wrapper === undefined ? entry.deref() : entry;
    byAddress.delete(block);
    if (holder === undefined) continue;
    // Set before the call too, as a script that was stopped at the call would leave a usable wrapper with no hold.
    holder.address = 0;
    endHolder(holder, "its value was made in a transaction that was undone.");
  }
  const { undoListeners } = heap.operation;
  for (; undoListeners.length > frame.listenerCount; undoListeners.pop()) undoListeners.at(-1)!.undone();
  endUndoing(heap);
  if (heap.owned) heap.seen = heap.signature;
}
