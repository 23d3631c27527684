import { verify } from "../../../src";
import type { Store } from "../../../src/store";
import { heapsOf } from "../../../src/store/for-files";
import { read } from "../../../src/operations/read-write";
import { anchorOf } from "../../../src/api/attach";
import { dispose } from "../../../src/wrappers/lifetimes";
import { holderOf } from "../../../src/state/holder-lookup";
import { ARRAY } from "../../../src/memory/blocks";

/** Checks each shard's heap, and that the index finds every key that it lists. It changes no entry. */
export function verifyStore(store: Store<any>) {
  for (const heap of heapsOf(store)) {
    const root = read(anchorOf(heap), () => heap.wrap(heap, heap.root, ARRAY), 0, 0);
    verify(root);
    dispose(holderOf(root)!);
  }
  const keys = store.keys();
  expect([keys.filter((key) => !store.has(key)), new Set(keys).size]).toEqual([[], store.size]);
}
