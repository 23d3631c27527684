/** Removing many entries. */
import { stringAt } from "../../seam/values";
import { removeExpired, SWEEP_SLICE } from "../policies/expiry";
import { oldestRecord, stampOf } from "../policies/recency";
import { evictRecord } from "../policies/removal";
import { removeAll } from "../table/key-index";
import * as at from "../table/layout";
import { endAbandonedLeases, endAllLeases, leasedKeys } from "../table/leases";
import { type Shard, step } from "../table/shard";
import { copyValue } from "../table/value-copies";
import { type Access, WILL_WRITE } from "./access";
import { remove } from "./key-changes";
import type { Matcher } from "./key-patterns";
import { keysIn } from "./scanning";

function emptyShard(shard: Shard): void {
  removeAll(shard);
  endAllLeases(shard);
}

/** Removes every entry and lease. */
export function clear(access: Access): void {
  for (const shard of access.shards) access.changeShard(shard, () => step(shard, () => emptyShard(shard), 0));
}

/** Deletes the keys that match, those being loaded included. All are matched first, so a throw deletes none. */
export function deleteMatching(access: Access, matches: Matcher): number {
  const keys = access.shards
    .flatMap((shard) => [...access.read(shard, leasedKeys, 0), ...keysIn(access, shard)])
    .filter(matches);
  return keys.filter((key) => access.change(key, WILL_WRITE, remove, 0)).length;
}

/**
 * Removes a shard's expired entries, and lets the lock go between slices. Entries may expire as fast as they are
 * removed, so the sweep stops after as many as the shard had at first.
 */
function sweepShard(access: Access, shard: Shard): number {
  access.changeShard(shard, endAbandonedLeases);
  const size = shard.word(at.SIZE);
  for (let count = 0; ;) {
    const removed = access.changeShard(shard, removeExpired);
    count += removed;
    if (removed < SWEEP_SLICE || count >= size) return count;
  }
}

/** Removes the expired, and returns how many. */
export function sweep(access: Access): number {
  try {
    return access.shards.reduce((count, shard) => count + sweepShard(access, shard), 0);
  } finally {
    access.report();
  }
}

function oldestStamp(shard: Shard): number {
  while (removeExpired(shard) >= SWEEP_SLICE);
  const record = oldestRecord(shard);
  return record === 0 ? Infinity : stampOf(shard, record);
}

/** Evicts up to `count` entries of the whole store, the oldest first, that have not been used for `age`. */
export function evictOldest(access: Access, count: number, age: number): Map<string, unknown> {
  const { shards, clock } = access;
  const evicted = new Map<string, unknown>();
  // Stamps within one millisecond differ by their fractions.
  const before = age === 0 ? Infinity : Math.floor(clock.read() - age) + 1;
  const evictUnlessUsed = (shard: Shard, stamp: number): number => {
    if (oldestStamp(shard) <= stamp) {
      const record = oldestRecord(shard);
      const entry = [stringAt(shard.heap, record + at.KEY), copyValue(shard.heap, record)] as const;
      step(shard, evictRecord, record);
      evicted.set(...entry);
    }
    return oldestStamp(shard);
  };
  try {
    const stamps = shards.map((shard) => access.changeShard(shard, oldestStamp));
    // Other threads may add entries as fast as these are evicted, so the count is bounded by the size at the start.
    const most = Math.min(
      count,
      shards.reduce((size, shard) => size + shard.word(at.SIZE), 0),
    );
    for (let stamp = Math.min(...stamps); stamp < before && evicted.size < most; stamp = Math.min(...stamps)) {
      const index = stamps.indexOf(stamp);
      stamps[index] = access.changeShard(shards[index], (shard) => evictUnlessUsed(shard, stamp));
    }
    return evicted;
  } finally {
    access.report();
  }
}
