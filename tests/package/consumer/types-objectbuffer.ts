// What typed programs for @bnaya/objectbuffer 0.31 do.
import * as heap from "objectheap";

declare const buffer: ArrayBuffer | SharedArrayBuffer;
declare const anything: unknown;
declare const perhaps: { count: number } | undefined;
declare const settings: heap.ObjectBufferSettings | undefined;

heap.loadObjectBuffer(buffer).posts.sort();
heap.loadObjectBuffer(buffer, { arrayAdditionalAllocation: 4 });

export function share<T>(value: T, kind?: "vanilla" | "shared"): T {
  const root = heap.createObjectBuffer<T>(1024, value, settings, kind);
  return heap.loadObjectBuffer<T>(heap.getUnderlyingArrayBuffer(root), settings);
}

for (const root of [anything, perhaps]) {
  heap.updateObjectBufferSettings(root, { hashMapLoadFactor: 0.75 });
  heap.unstable_replaceUnderlyingArrayBuffer(root, heap.unstable_resizeObjectBuffer(root, heap.memoryStats(root).top));
  if (heap.acquireLock(1, root)) heap.releaseLock(1, root);
  const result = heap.acquireLockWait(1, root, 10);
  if (result === "miss-lock" || result === "no-lock") heap.reclaim(root);
  heap.queueReclaim(root);
  heap.processQueuedReclaims(root);
}
