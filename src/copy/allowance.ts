/**
 * Tells a large value from a small one, by the work of copying it. A unit of work is about the time that a number in an
 * array takes.
 */
import { JOURNAL, JOURNAL_START } from "../memory/header";
import { perThread } from "../per-thread";
import { classOfInstance } from "../state/classes";
import type { Heap } from "../state/heap";
import { anyHolderOf, standInOf } from "../state/holder-lookup";
import type { CopyPlan, Listed } from "../state/large-copies";
import { makeClean } from "../sync/lock";
import { mayShowUnchanged } from "../values/beside-readers";
import { isObject } from "./classify";
import type { Step } from "./paths";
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

/** The plan of most writes. Its allowance is a millisecond or two of work, and only tests change it. */
export const usualPlan = perThread("usual plan", (): CopyPlan => ({
  allowance: 1 << 15,
  listed: undefined,
  built: undefined,
}));

/** Thrown to the writer by a copy that gives up, with the arguments of its `stageValues`. Users never see it. */
export class TooLarge {
  constructor(
    readonly values: readonly unknown[],
    readonly where: Step | Step[] | undefined,
    readonly onWrapper: Heap["onWrapper"],
    readonly listed: Listed | undefined,
  ) {}
}

/** A copy in progress, with the arguments of its `stageValues`. */
export interface Spender {
  readonly heap: Heap;
  readonly values: readonly unknown[];
  readonly where: Step | Step[] | undefined;
  readonly onWrapper: Heap["onWrapper"];
  /** The work that is left before the value counts as large. It starts as AMPLE. */
  allowance: number;
  /** The thread's count of writes at the start, if the write had changed nothing by then, or else -1. */
  writesIfUnchanged: number;
}

/** A copy into a heap that other threads use gets the allowance of its write's plan. */
export function grantAllowance(copy: Spender): void {
  const { heap } = copy;
  if (heap.quiet) return;
  copy.allowance = (heap.plan ?? usualPlan).allowance;
  if (heap.words[JOURNAL] === JOURNAL_START) copy.writesIfUnchanged = heap.operation.writes;
}

/** Whether the write can be undone, and made again once its value is built in a draft. */
export function mayGiveUp({ plan, operation }: Heap): boolean {
  return plan !== undefined && plan.built === undefined && operation.depth === 1 && operation.agent === 0;
}

export function tooLarge({ heap, values, where, onWrapper }: Spender): TooLarge {
  return new TooLarge(values, where, onWrapper, heap.plan!.listed);
}

/** Counts work that is about to be done. */
export function spend(copy: Spender, work: number): void {
  if ((copy.allowance -= work) < 0) noteLarge(copy);
}

/** A large value is built in a draft, or else beside readers, where that can be. */
function noteLarge(copy: Spender): void {
  const { heap } = copy;
  copy.allowance = AMPLE;
  heap.garbage.needsRoom = true;
  if (mayGiveUp(heap)) throw tooLarge(copy);
  if (copy.writesIfUnchanged === heap.operation.writes && mayShowUnchanged(heap)) makeClean(heap);
}

export function mayBeLarge(value: unknown): boolean {
  return typeof value === "string" ? value.length > LONG_TEXT : isObject(value);
}

/**
 * The plan for `values`, which has no allowance if they look large. It runs before the lock is taken and calls no getter.
 * The copy would find out too, but `Object.keys` of a huge dictionary is a single step that takes very long.
 * If the last value `wasLarge`, it takes less to convince.
 */
export function glanceAt(values: unknown[], wasLarge: boolean): CopyPlan {
  const visited = new Visited();
  let listed: Listed | undefined;
  let left = usualPlan.allowance >> (wasLarge ? 4 : 1);
  while (values.length > 0 && left >= 0) {
    const value = values.pop();
    if (!isObject(value) || ArrayBuffer.isView(value) || anyHolderOf(value) !== undefined) continue;
    if (visited.meet(value) !== 0 || classOfInstance(value)?.encode !== undefined) continue;
    visited.assign(value, 1);
    // Nothing tells how much a lazy copy stands for.
    if (standInOf(value) !== undefined) return { allowance: 0, listed, built: undefined };
    const keys = Array.isArray(value) ? undefined : Object.keys(value);
    const count = (keys ?? (value as unknown[])).length;
    left -= OBJECT_WORK + (keys ? KEY_WORK * count : count);
    if (left < 0 && keys) listed = { object: value, keys };
    for (let index = 0; index < count && left >= 0; index++) {
      const part: unknown = Object.getOwnPropertyDescriptor(value, keys ? keys[index] : index)?.value;
      if (isObject(part)) values.push(part);
    }
  }
  return left < 0 ? { allowance: 0, listed, built: undefined } : usualPlan;
}
