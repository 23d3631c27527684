/** Following one key's value. */
import type { Heap } from "../../seam/heaps";
import { ABSENT } from "../../seam/values";
import { type Watch, watchSource } from "../../seam/watching";
import { expiryOf } from "../policies/expiry";
import { copyValue } from "../table/value-copies";
import type { Access } from "./access";

function readEntry(heap: Heap, record: number): [value: unknown, expiresAt: number] {
  return [copyValue(heap, record), expiryOf(heap, record)];
}

/** The key stays in one shard, so every change to it is a commit there. Only its expiry comes with none. */
export function watchKey(access: Access, key: string): Watch<unknown> {
  access.checkOpen();
  let expiresAt = Infinity;
  const { subscribe, getSnapshot } = watchSource({
    heap: access.shardOf(key).heap,
    check: () => access.checkOpen(),
    select() {
      const entry = access.look(key, readEntry, false);
      expiresAt = entry === ABSENT ? Infinity : entry[1];
      return entry === ABSENT ? undefined : entry[0];
    },
    validUntil: () => expiresAt,
  });
  // Both may take the shard's lock.
  return {
    subscribe: (listener) => (access.checkUnlocked(), subscribe(listener)),
    getSnapshot: () => (access.checkUnlocked(), getSnapshot()),
  };
}
