/** Entries that go although nobody deleted them. */
import { setFloat } from "../../seam/blocks";
import type { Heap } from "../../seam/heaps";
import { copySlot, copySlotAsStored, stringAt } from "../../seam/values";
import { warnOnce } from "../../warnings";
import { removeRecord } from "../table/key-index";
import * as at from "../table/layout";
import type { Removal, Shard } from "../table/shard";

/** An instance that this thread cannot read must not stop every write that would evict it. */
function valueToReport(heap: Heap, slot: number): unknown {
  try {
    return copySlot(heap, slot);
  } catch (error) {
    // This throws again unless a class was the cause.
    copySlotAsStored(heap, slot);
    const cause = error instanceof Error ? error.message : "a decode function threw.";
    warnOnce("unreadable eviction", `onEvict gets undefined for a value that cannot be read: ${cause}`);
    return undefined;
  }
}

function remove(shard: Shard, record: number, reason: Removal[2]): void {
  const { heap } = shard;
  shard.removals?.push([stringAt(heap, record + at.KEY), valueToReport(heap, record + at.VALUE), reason]);
  removeRecord(shard, record);
}

/** Removes a record that has not expired, and counts it. */
export function evictRecord(heap: Heap, _block: number, shard: Shard, record: number): void {
  setFloat(heap, shard.state + at.EVICTIONS, shard.float(at.EVICTIONS) + 1);
  return remove(shard, record, "evicted");
}

/** Removes a record that has expired. */
export function expireRecord(_heap: Heap, _block: number, shard: Shard, record: number): void {
  return remove(shard, record, "expired");
}
