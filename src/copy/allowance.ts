/**
 * Tells a large value from a small one, by the work of copying it. A unit of work is about the time that a number in an
 * array takes.
 */
import { perThread } from "../per-thread";
import { classOfInstance } from "../state/classes";
import { anyHolderOf, standInOf } from "../state/holder-lookup";
import type { CopyPlan } from "../state/large-copies";
import { isObject } from "./classify";
import { Visited } from "./visited";

export const OBJECT_WORK = 16;
export const KEY_WORK = 4;
export const ENTRY_WORK = 16;
/** The characters or bytes that are copied in one unit. */
export const BYTES_IN_A_UNIT = 32;
/** A shorter string costs little more than its slot. */
export const LONG_TEXT = 1024;
/** An allowance that no copy uses up. Renewing it keeps it a small integer. */
export const AMPLE = 2 ** 30 - 1;

/** `allowance` is the work that a write does under the lock: a millisecond or two. Only tests change it. */
export const limits = perThread("copy limits", () => ({ allowance: 1 << 15 }));

export function mayBeLarge(value: unknown): boolean {
  return typeof value === "string" ? value.length > LONG_TEXT : isObject(value);
}

/**
 * Takes the allowance away from a plan whose values look large. It runs before the lock is taken and calls no getter.
 * The copy would find out too, but `Object.keys` of a huge dictionary is a single step that takes very long.
 * If the last value `wasLarge`, it takes less to convince.
 */
export function glanceAt(values: unknown[], plan: CopyPlan, wasLarge: boolean): void {
  const visited = new Visited();
  let left = plan.allowance >> (wasLarge ? 4 : 1);
  while (values.length > 0 && left >= 0) {
    const value = values.pop();
    if (!isObject(value) || ArrayBuffer.isView(value) || anyHolderOf(value) !== undefined) continue;
    if (visited.meet(value) !== 0) continue;
    visited.assign(value, 1);
    // Nothing tells how much a lazy copy stands for.
    if (standInOf(value) !== undefined) left = -1;
    else if (classOfInstance(value)?.encode === undefined) left = addParts(value, values, left - OBJECT_WORK, plan);
  }
  if (left < 0) plan.allowance = 0;
}

/** Adds the objects in `value` to `found`, unless its keys alone use up `left`. Returns the work that is left. */
function addParts(value: object, found: unknown[], left: number, plan: CopyPlan): number {
  const keys = Array.isArray(value) ? undefined : Object.keys(value);
  const count = (keys ?? (value as unknown[])).length;
  const rest = left - (keys ? KEY_WORK * count : count);
  if (rest < 0 && keys) plan.listed = { object: value, keys };
  for (let index = 0; index < count && rest >= 0; index++) {
    const part: unknown = keys ? Object.getOwnPropertyDescriptor(value, keys[index])?.value : elementOf(value, index);
    if (isObject(part)) found.push(part);
  }
  return rest;
}

function elementOf(array: object, index: number): unknown {
  return Object.getOwnPropertyDescriptor(array, index)?.value;
}
