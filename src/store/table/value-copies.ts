/** Ordinary copies of stored values. */
import type { Heap } from "../../seam/heaps";
import { copySlot } from "../../seam/values";
import * as at from "./layout";

/** An ordinary copy of a record's value. */
export function copyValue(heap: Heap, record: number): unknown {
  return copySlot(heap, record + at.VALUE);
}
