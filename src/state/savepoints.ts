/** Points that a change can be undone to. The caller holds the lock. */
import { OutOfMemoryError } from "../errors";
import { claim, hasRoomToClaim } from "../memory/allocator";
import { COUNT, isStill, roundSize, SERIAL, VIEW } from "../memory/blocks";
import { JOURNAL, NEXT_SERIAL } from "../memory/header";
import { commit, newEpoch, undo } from "../memory/journal";
import { UNSEEN } from "../sync/attachment";
import { binaryWords, bytesIn, fillBinary, VIEW_TYPE } from "../values/binary";
import type { Heap } from "./heap";
import { endHolder, type Holder } from "./holder";
import type { Rollback, SavedView } from "./operation";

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
): T {
  const position = heap.words[JOURNAL];
  const serial = heap.words[NEXT_SERIAL];
  const chunkCount = heap.chunks.length;
  const droppedCount = heap.garbage.dropped.length;
  const wrapperCount = heap.wrappers.unpublished.length;
  const { savepoints, copying } = heap.operation;
  if (savepoints > 0) newEpoch(heap);
  heap.operation.savepoints = savepoints + 1;
  try {
    const result = change(heap, block, a, b);
    if (heap.operation.owed !== undefined) resumeRollback(heap, heap.operation.owed);
    noteWrite(heap);
    heap.operation.savepoints = savepoints;
    if (savepoints === 0 && heap.dirty) commit(heap, heap.garbage.dropped);
    return result;
  } catch (error) {
    // The error may be a full stack, so nothing is called until the debt is on record.
    heap.operation.savepoints = savepoints;
    heap.operation.copying = copying;
    heap.garbage.dropped.length = droppedCount;
    if (heap.words[JOURNAL] !== position || heap.operation.owed !== undefined) {
      const views = heap.operation.owed?.views;
      const isDoomed = copying > 0;
      heap.operation.owed = { position, serial, chunkCount, droppedCount, wrapperCount, views, isDoomed, error };
      heap.seen = UNSEEN;
      rollBack(heap, heap.operation.owed);
    }
    throw error;
  }
}

/** Makes a change that only saves memory, if there is room for it. */
export function optionally(heap: Heap, change: (heap: Heap, block: number) => void, block: number): void {
  try {
    undoable(heap, change, block, undefined, undefined);
  } catch (error) {
    if (!isOutOfMemory(error)) throw error;
  }
}

/** Finishes a rollback before anything else uses the heap, or fails the change around it. */
export function resumeRollback(heap: Heap, rollback: Rollback): void {
  if (!rollback.isDoomed) rollBack(heap, rollback);
  if (heap.operation.owed !== undefined) throw rollback.error;
}

/** The typed arrays that were handed out for values that are about to be undone, with the highest first. */
function viewsToSave(heap: Heap, made: Holder[], { serial, views: saved = [] }: Rollback): SavedView[] {
  const isSaved = new Set(saved.map(({ holder }) => holder));
  return made
    .filter((holder) => holder.kind === VIEW && ((holder.serial - serial) | 0) > 0 && !isSaved.has(holder))
    .map((holder): SavedView => ({
      holder,
      type: heap.words[holder.address + VIEW_TYPE],
      bytes: bytesIn(holder.wrapper as ArrayBufferView).slice(),
    }))
    .concat(saved)
    .sort((a, b) => b.holder.address - a.holder.address);
}

/** It can be cut off anywhere by a full stack, and then run again. */
function rollBack(heap: Heap, rollback: Rollback): void {
  const { position, chunkCount } = rollback;
  const isNested = heap.operation.savepoints > 0;
  const made = [...new Set(heap.wrappers.unpublished.view().subarray(rollback.wrapperCount))]
    .map((block) => heap.wrappers.byAddress.get(block) as Holder | undefined)
    .filter((holder) => holder !== undefined);
  const views = viewsToSave(heap, made, rollback);
  if (isNested && !hasRoomToClaim(heap, views.length, position, chunkCount)) {
    rollback.isDoomed = true;
    rollback.error = new OutOfMemoryError(
      "the heap has no room to undo an inner transaction that made typed arrays, so the outer one is undone too. " +
        "Raise maxSize.",
      { cause: rollback.error },
    );
    return;
  }
  rollback.views = views;
  if (isNested) heap.garbage.dropped.length = rollback.droppedCount;
  undo(heap, position, chunkCount);
  noteWrite(heap);
  // A typed array cannot be revoked, so its bytes stay its own although the value was undone.
  for (const { holder, type, bytes } of views) {
    if (isStill(heap.words, holder.address, VIEW, holder.serial)) continue;
    claim(heap, holder.address, VIEW, roundSize(binaryWords(bytes.length)));
    heap.words[holder.address + COUNT] = 1;
    heap.words[holder.address + SERIAL] = holder.serial;
    fillBinary(heap, holder.address, type, bytes);
    if (!isNested) commit(heap, heap.garbage.dropped);
    heap.garbage.dropped.push(holder.address);
  }
  for (const holder of made) {
    if (isStill(heap.words, holder.address, holder.kind, holder.serial)) continue;
    heap.wrappers.byAddress.delete(holder.address);
    endHolder(holder, "its value was made in a transaction that was undone.");
  }
  heap.operation.owed = undefined;
  if (heap.owned) heap.seen = heap.signature;
}

/** Tells those that keep addresses across user code to look again. */
function noteWrite(heap: Heap): void {
  heap.operation.writes = (heap.operation.writes + 1) & 0xfffffff;
  for (let index = 0; index < heap.operation.watchers.length; index++) heap.operation.watchers[index].forget();
}
