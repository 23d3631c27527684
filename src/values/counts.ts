/**
 * Reference counts. A count rises at once, under the journal, and falls only after the commit. So a count is never too
 * low, a rollback has no block to bring back, and deleting a large value needs no room in the journal.
 */
import { COUNT } from "../memory/blocks";
import { remember, setPair } from "../memory/edit";
import type { Heap } from "../state/heap";
import { isRef } from "./slots";

export function retain(heap: Heap, block: number): void {
  remember(heap, block + COUNT);
  heap.words[block + COUNT]++;
}

export function dropSlots(heap: Heap, first: number, count: number, stride = 2): void {
  const { words } = heap;
  const { dropped } = heap.garbage;
  for (let slot = first, end = first + count * stride; slot < end; slot += stride) {
    if (isRef(words[slot + 1])) dropped.push(words[slot]);
  }
}

/** Puts a staged value, with the reference that it brings, in a slot that holds a value. */
export function replaceSlot(heap: Heap, slot: number, low: number, high: number): void {
  const { words } = heap;
  if (isRef(words[slot + 1])) heap.garbage.dropped.push(words[slot]);
  setPair(heap, slot, low, high);
}
