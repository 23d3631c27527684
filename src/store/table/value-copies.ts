/** Ordinary copies of stored values. */
import type { Heap } from "../../seam/heaps";
import { copySlot } from "../../seam/values";
import * as at from "./layout";
import type { Shard } from "./shard";

/** An ordinary copy of a record's value. */
export function copyValue(heap: Heap, record: number): unknown {
  return copySlot(heap, record + at.VALUE);
}

/** `copySlot`, by a shorter way for strings and for objects of primitives. */
export function quickCopy(shard: Shard, slot: number): unknown {
  return shard.copier.copy(slot);
}
