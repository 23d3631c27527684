/** The part of each method that changes a key, under the lock of its shard. */
import { describe } from "../../errors";
import { callSynchronous } from "../../seam/arguments";
import type { Heap } from "../../seam/heaps";
import { makeClean } from "../../seam/locks";
import { isDeeplyEqual, isObject } from "../../seam/values";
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
import { isMeantInPlace } from "./update-guessing";

/** A user's function for `update` or `modify`. */
export type Change = (value: unknown) => unknown;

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

/** Stores a value if the old one is as expected. `write.value` is the pair of both, since either may have wrappers. */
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

/** Calls the user's function of `update` or `modify`. */
function callChange(shard: Shard, write: Write, change: Change, value: unknown, caller: string): unknown {
  // Removing an expired entry made the lock dirty, but the function of an update in another shard must be able to read.
  makeClean(shard.heap);
  write.onWrapper = refuseViews;
  return callSynchronous(() => change(value), caller);
}

/** Stores and returns the result of a user's function of the old value. */
export function update(shard: Shard, write: Write, change: Change): unknown {
  const old = oldValue(shard, write);
  let value = callChange(shard, write, change, old, "update");
  if (value === undefined && isObject(old)) {
    const hasChanged = (): boolean => !isDeeplyEqual(shard.heap, valueSlot(write), old, () => false);
    if (isMeantInPlace(change, hasChanged)) value = old;
  }
  setKeepingTimes(shard, write, value);
  return value;
}

/** The error for a value that `modify` cannot change in place. */
export function notModifiable(subject: string, value: unknown): TypeError {
  return new TypeError(
    `modify changes an object in place, but ${subject} is ${describe(value)}. Use update, and return the new value.`,
  );
}

/**
 * Lets a user's function change a copy of the old value, and stores and returns that copy. For an absent key the function
 * gets `write.value`, which the caller has copied. If there is none, nothing is stored.
 */
export function modify(shard: Shard, write: Write, change: Change): object | undefined {
  if (write.record === 0 && write.value === undefined) return undefined;
  const value = write.record === 0 ? write.value : copyValue(shard.heap, write.record);
  if (!isObject(value)) throw notModifiable(`the value of ${JSON.stringify(write.key)}`, value);
  callChange(shard, write, change, value, "modify");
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
