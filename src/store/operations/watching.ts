/** Following one key's value. */
import type { Heap } from "../../seam/heaps";
import { ABSENT } from "../../seam/values";
import {
  checkWatchOptions,
  SelectedSlot,
  type Source,
  type Watch,
  type WatchOptions,
  watchSource,
} from "../../seam/watching";
import { expiryOf } from "../policies/expiry";
import * as at from "../table/layout";
import type { Access } from "./access";

function readEntry(heap: Heap, record: number): [value: SelectedSlot, expiresAt: number] {
  return [new SelectedSlot(record + at.VALUE), expiryOf(heap, record)];
}

/** The key stays in one shard, so every change to it is a commit there. Only its expiry comes with none. */
export function watchKey(access: Access, key: string, options: WatchOptions | undefined): Watch<unknown> {
  access.checkOpen();
  let expiresAt = Infinity;
  const source: Source = {
    heap: access.shardOf(key).heap,
    check: () => access.checkOpen(),
    select(record) {
      const entry = access.look(key, readEntry, false);
      expiresAt = entry === ABSENT ? Infinity : entry[1];
      return record(entry === ABSENT ? undefined : entry[0]);
    },
    validUntil: () => expiresAt,
  };
  // As a callback of `map`, it is given an index.
  const checked = checkWatchOptions(typeof options === "number" ? undefined : options);
  const { subscribe, getSnapshot } = watchSource(source, checked);
  // Both may take the shard's lock.
  return {
    subscribe: (listener) => (access.checkUnlocked(), subscribe(listener)),
    getSnapshot: () => (access.checkUnlocked(), getSnapshot()),
  };
}
