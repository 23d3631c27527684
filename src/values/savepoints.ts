/** Points that a change can be undone to. The caller holds the lock. */
import { claim } from "../memory/allocator";
import { COUNT, isStill, roundSize, SERIAL, VIEW } from "../memory/blocks";
import { JOURNAL, NEXT_SERIAL } from "../memory/header";
import { commit, newEpoch, undo } from "../memory/journal";
import { binaryWords, bytesOf, fillBinary, VIEW_TYPE } from "./binary";
import type { Heap, Holder } from "./heap";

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
  const droppedCount = heap.dropped.length;
  const wrapperCount = heap.unpublished.length;
  const { savepoints, copying } = heap;
  if (savepoints > 0) newEpoch(heap);
  heap.savepoints = savepoints + 1;
  try {
    const result = change(heap, block, a, b);
    heap.savepoints = savepoints;
    if (savepoints === 0 && heap.dirty) commit(heap, heap.dropped);
    return result;
  } catch (error) {
    heap.savepoints = savepoints;
    heap.copying = copying;
    heap.dropped.length = droppedCount;
    if (heap.words[JOURNAL] !== position) rollBack(heap, position, chunkCount, wrapperCount, serial);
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

function rollBack(heap: Heap, position: number, chunkCount: number, wrapperCount: number, serial: number): void {
  const made = [...new Set(heap.unpublished.slice(wrapperCount))]
    .map((block) => heap.holders.get(block) as Holder | undefined)
    .filter((holder) => holder !== undefined);
  const views = made
    .filter((holder) => holder.kind === VIEW && ((holder.serial - serial) | 0) > 0)
    .sort((a, b) => b.address - a.address)
    .map((holder) => ({
      holder,
      type: heap.words[holder.address + VIEW_TYPE],
      bytes: bytesOf(heap, holder.address).slice(),
    }));
  undo(heap, position, chunkCount);
  noteWrite(heap);
  try {
    // A typed array cannot be revoked, so its bytes stay its own although the value was undone.
    for (const { holder, type, bytes } of views) {
      if (isStill(heap.words, holder.address, VIEW, holder.serial)) continue;
      claim(heap, holder.address, VIEW, roundSize(binaryWords(bytes.length)));
      heap.words[holder.address + COUNT] = 1;
      heap.words[holder.address + SERIAL] = holder.serial;
      fillBinary(heap, holder.address, type, bytes);
      heap.dropped.push(holder.address);
      if (heap.savepoints === 0) commit(heap, heap.dropped);
    }
  } finally {
    for (const holder of made) {
      if (isStill(heap.words, holder.address, holder.kind, holder.serial)) continue;
      heap.holders.delete(holder.address);
      holder.address = 0;
      holder.fate = "its value was made in a transaction that was undone.";
    }
  }
}

/** Tells those that keep addresses across user code to look again. */
export function noteWrite(heap: Heap): void {
  heap.writes = (heap.writes + 1) & 0xfffffff;
  for (let index = 0; index < heap.watchers.length; index++) heap.watchers[index].forget();
}
