import assert from "node:assert/strict";
import { getUnderlyingArrayBuffer, verify } from "objectheap";

/** Runs `verify` on each shard's heap, through a view of an entry that it stores there. It may evict. */
export function verifyShards(store) {
  const unchecked = new Set(store.handle.shards);
  for (let attempt = 0; unchecked.size > 0; attempt++) {
    assert(attempt < 100_000, "some shard takes no key");
    const key = `probe ${attempt}`;
    const view = store.set(key, {}).view(key);
    if (unchecked.delete(getUnderlyingArrayBuffer(view))) verify(view);
    store.delete(key);
  }
}
