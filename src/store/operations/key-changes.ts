/** What each method that changes a key does under the lock. */
import { describe } from "../../errors";
import { callSynchronous } from "../../seam/arguments";
import type { Heap } from "../../seam/heaps";
import { makeClean } from "../../seam/locks";
import { isDeeplyEqual } from "../../seam/values";
import { warnOnce } from "../../warnings";
import { expiryOf, setExpiry, stalenessOf } from "../policies/expiry";
import { put, type Write } from "../policies/making-room";
import { removeRecord } from "../table/key-index";
import * as at from "../table/layout";
import { endLease } from "../table/leases";
import { checkDuration } from "../table/settings";
import { type Shard, step } from "../table/shard";
import { copyValue } from "../table/value-copies";
import { refuseViews, startAgain } from "../table/wrapper-values";
import type { SetOptions } from "../types";

/** Users' options, checked and with their defaults. */
export type Lifetime = Readonly<Required<SetOptions>>;

/** The lifetime that options ask for, in a store whose own is `usual`. */
export function lifetimeFrom({ ttl, staleAfter }: SetOptions, usual: Lifetime): Lifetime {
  return {
    ttl: ttl === undefined ? usual.ttl : checkDuration("ttl", ttl),
    staleAfter: staleAfter === undefined ? usual.staleAfter : checkDuration("staleAfter", staleAfter),
  };
}

function timeAfter(duration: number): number {
  return duration === Infinity ? Infinity : Date.now() + duration;
}

function valueSlot({ record }: Write): number {
  return record === 0 ? 0 : record + at.VALUE;
}

function oldValue({ heap }: Shard, { record }: Write): unknown {
  return record === 0 ? undefined : copyValue(heap, record);
}

/** Stores the value with a new lifetime. */
export function set(shard: Shard, write: Write, lifetime: Lifetime): void {
  write.expiresAt = timeAfter(lifetime.ttl);
  write.staleAt = timeAfter(lifetime.staleAfter);
  put(shard, write);
}

/** Stores the value if the key is absent. */
export function insert(shard: Shard, write: Write, lifetime: Lifetime): boolean {
  if (write.record !== 0) return false;
  set(shard, write, lifetime);
  return true;
}

/** Stores the value, and returns the old one. */
export function swap(shard: Shard, write: Write, lifetime: Lifetime): unknown {
  const old = oldValue(shard, write);
  set(shard, write, lifetime);
  return old;
}

/** Stores a value if the old one is as expected. The write brings the two as a pair, as either may have wrappers. */
export function compareAndSet(shard: Shard, write: Write, lifetime: Lifetime): boolean {
  const [expected, value] = write.value as [unknown, unknown];
  if (!isDeeplyEqual(shard.heap, valueSlot(write), expected, startAgain)) return false;
  write.value = value;
  set(shard, write, lifetime);
  return true;
}

function setKeepingTimes(shard: Shard, write: Write, value: unknown): void {
  const { record } = write;
  write.value = value;
  write.expiresAt = record === 0 ? timeAfter(shard.settings.ttl) : expiryOf(shard.heap, record);
  write.staleAt = record === 0 ? Infinity : stalenessOf(shard.heap, record);
  put(shard, write);
}

/** Matches the source of a function that may give a value: a short arrow with no `void`, a bound one, or one that returns one. */
const MAY_GIVE_VALUE = /^(\([^)]*\)|[\w$]+)\s*=>\s*(?!void\b\s*[^\s0])[^\s{]|\[native code]|\breturn\b\s*[^\s;}]/;

/**
 * Whether a function that returned undefined meant `argument` to be stored. It did if it changed that, or if it takes it
 * and never gives a value, though it found nothing to change this time. `(count) => count.left ? … : undefined` did not.
 */
function isMeantInPlace(shard: Shard, write: Write, change: (value: unknown) => unknown, argument: unknown): boolean {
  if (typeof argument !== "object" || argument === null) return false;
  if (change.length > 0 && !MAY_GIVE_VALUE.test(Function.prototype.toString.call(change))) return true;
  if (!isDeeplyEqual(shard.heap, valueSlot(write), argument, () => false)) return true;
  if (change.length > 0) {
    warnOnce(
      "update gave undefined",
      "the function of store.update changed nothing and gave undefined, so the value is now undefined. " +
        "Return the argument to keep it, or call delete to remove it.",
    );
  }
  return false;
}

/** Stores what a user's function makes of the old value. */
export function update(shard: Shard, write: Write, change: (value: unknown) => unknown): unknown {
  const old = oldValue(shard, write);
  // Expired entries may have been removed. The function of an update in another shard must be able to read this one.
  makeClean(shard.heap);
  const result = callSynchronous(() => change(old), "update");
  const value = result === undefined && isMeantInPlace(shard, write, change, old) ? old : result;
  write.onWrapper = refuseViews;
  setKeepingTimes(shard, write, value);
  return value;
}

/** Adds to the old value. */
export function increment(shard: Shard, write: Write, by: number): number {
  const old = write.record === 0 ? 0 : copyValue(shard.heap, write.record);
  if (typeof old !== "number") {
    throw new TypeError(`increment needs a number, but the value of ${JSON.stringify(write.key)} is ${describe(old)}.`);
  }
  setKeepingTimes(shard, write, old + by);
  return old + by;
}

function removeKey(heap: Heap, _block: number, shard: Shard, { key, record }: Write): void {
  if (record !== 0) removeRecord(shard, record);
  endLease(heap, 0, shard, key);
}

/** Removes the key, and returns whether it was there. */
export function remove(shard: Shard, write: Write): boolean {
  step(shard, removeKey, write);
  return write.record !== 0;
}

/** Gives the key a new expiry, and returns whether it is there. */
export function expire(shard: Shard, { record }: Write, ttl: number): boolean {
  if (record !== 0) step(shard, () => setExpiry(shard, record, timeAfter(ttl)), 0);
  return record !== 0;
}
