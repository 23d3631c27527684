import assert from "node:assert/strict";
import { createStore, openStore } from "objectheap/store";
import { MB } from "../support/data.cjs";
import { inWorker } from "../support/workers.cjs";

export function check(handle, count) {
  const store = openStore(handle);
  for (let index = 0; index < count; index++) {
    const bytes = store.get(`key ${index}`);
    assert.deepEqual([bytes.length, bytes[0], bytes.at(-1)], [MB / 4, index, index]);
  }
}

/** With no bound, the shards together pass 4 GiB at 4,300 entries. */
export async function hugeStore(count) {
  const store = createStore();
  const value = new Int32Array(MB / 4);
  for (let index = 0; index < count; index++) store.set(`key ${index}`, value.fill(index));
  await inWorker(import.meta.url, "check", store.handle, count);
  const { entries, bytes, evictions } = store.stats();
  assert.deepEqual([entries, evictions, bytes > count * MB], [count, 0, true]);
  return { bytes };
}
