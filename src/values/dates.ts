/**
 * A Date.
 *
 *   header   count   serial   0   time (a double)
 */
import { allocate, stamp } from "../memory/allocator";
import { DATE } from "../memory/blocks";
import type { Heap } from "../state/heap";

export const TIME = 4;
export const DATE_WORDS = TIME + 2;

export function storeDate(heap: Heap, time: number): number {
  const block = allocate(heap, DATE, DATE_WORDS);
  stamp(heap.words, block);
  heap.words[block + TIME - 1] = 0;
  heap.floats[(block + TIME) >> 1] = time;
  return block;
}

export function timeOf(heap: Heap, date: number): number {
  return heap.floats[(date + TIME) >> 1];
}
