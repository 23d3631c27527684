/**
 * Writes that store a user's value. A small value is copied in under the lock. A large one is built in a draft while
 * other threads go on, moved into room that was reserved for it, and then linked by the same change as a small one.
 */
import { glanceAt, limits, mayBeLarge } from "../copy/allowance";
import { BlockCopy } from "../copy/block-copy";
import { type Draft, tryDrafting } from "../copy/drafts";
import { Relocation } from "../copy/relocation";
import { ARRAY } from "../memory/blocks";
import { FIRST_BLOCK, TOP } from "../memory/header";
import { type Operation, write } from "../operations/read-write";
import { perThread } from "../per-thread";
import type { Heap } from "../state/heap";
import { addressOf, type Holder } from "../state/holder";
import { holderOf } from "../state/holder-lookup";
import type { CopyPlan } from "../state/large-copies";
import { isOutOfMemory } from "../state/savepoints";
import { type Limit } from "../sync/limit";
import { besideReaders, LONG_STEP, mayAdmitReaders } from "../values/beside-readers";
import { isRef } from "../values/slots";
import { freeReleased, retire } from "./lifetimes";

/** After a glance at so many values in a row, a task is taken for a loop of small writes, and is spared the glances. */
const MOST_GLANCES = 16;

const thread = perThread("large writes", () => ({
  glances: 0,
  /** The drafts that `moveIn` is at work on, or was stopped with. */
  moving: new Set<Draft>(),
  checkIsQueued: false,
}));

/** Gives the slots of a draft to the write that calls it. */
export type Adopt = (heap: Heap) => number[];

/** One write, with its plan. */
export class PlannedWrite<A, B, T> implements CopyPlan {
  static readonly specimen = new PlannedWrite(() => {}, 0, 0);

  allowance = limits.allowance;
  listed: CopyPlan["listed"] = undefined;
  values: CopyPlan["values"] = undefined;
  writes = 0;
  where: unknown = undefined;
  adopt: Adopt | undefined = undefined;

  constructor(
    readonly change: Operation<A, B, T>,
    readonly a: A,
    readonly b: B,
  ) {}
}

function runPlanned<A, B, T>(heap: Heap, block: number, plan: PlannedWrite<A, B, T>): T {
  plan.writes = heap.operation.writes;
  heap.plan = plan;
  const result = plan.change(heap, block, plan.a, plan.b);
  heap.plan = undefined;
  return result;
}

function resumeGlancing(): void {
  thread.glances = 0;
}

/** As `write`, for a change that copies `a` or `b` in, and has no effect outside the heap until it has done so. */
export function writeValue<A, B, T>(holder: Holder, change: Operation<A, B, T>, a: A, b: B, limit?: Limit): T {
  return mayBeLarge(b) || mayBeLarge(a)
    ? writeWithPlan(holder, change, a, b, limit)
    : write(holder, change, a, b, limit);
}

/** As `writeValue`, for a change that may also find its value elsewhere. */
export function writeWithPlan<A, B, T>(holder: Holder, change: Operation<A, B, T>, a: A, b: B, limit?: Limit): T {
  if (holder.heap.quiet) return write(holder, change, a, b);
  const plan = new PlannedWrite(change, a, b);
  if (thread.glances < MOST_GLANCES) {
    if (thread.glances === MOST_GLANCES - 1) void Promise.resolve().then(resumeGlancing);
    thread.glances++;
    glanceAt([a, b], plan);
  }
  try {
    return write(holder, runPlanned, plan, 0, limit) as T;
  } catch (error) {
    if (error !== plan) throw error;
  }
  const draft = tryDrafting(holder.heap, plan);
  if (draft === undefined) return write(holder, change, a, b);
  return moveIn(holder, draft, (adopt) => {
    plan.adopt = adopt;
    return write(holder, runPlanned, plan, 0) as T;
  });
}

/** Calls `link`, which makes the write that adopts the draft, and then discards the draft. */
export function moveIn<T>(holder: Holder, draft: Draft, link: (adopt: Adopt) => T): T {
  if (!thread.checkIsQueued) void Promise.resolve().then(releaseStopped);
  thread.checkIsQueued = true;
  thread.moving.add(draft);
  const steps = movingIn(holder, draft, link);
  for (;;) {
    const { done, value } = steps.next();
    if (done) return value;
  }
}

/** A stopped script runs no `finally`, and its room would stay reserved until the engine collected the keeper. */
function releaseStopped(): void {
  thread.checkIsQueued = false;
  thread.moving.forEach(release);
}

function release(draft: Draft): void {
  if (draft.keeper !== undefined) retire(draft.keeper, "the write that made it has ended.");
  thread.moving.delete(draft);
}

/** The steps of `moveIn`. Before each it yields whether that step takes the lock. */
export function* movingIn<T>(holder: Holder, draft: Draft, link: (adopt: Adopt) => T): Generator<boolean, T> {
  const size = draft.heap.words[TOP] - FIRST_BLOCK;
  try {
    try {
      if (size > limits.allowance >> 3) return yield* relocating(holder, draft, link);
    } catch (error) {
      // The value may still fit in the heap's small gaps, or by sharing strings with older values.
      if (!isOutOfMemory(error)) throw error;
      release(draft);
    }
    yield true;
    return link((heap) => copyBlocks(heap, draft, size));
  } finally {
    release(draft);
    draft.discard();
    freeReleased(holder.heap);
  }
}

function* relocating<T>(holder: Holder, draft: Draft, link: (adopt: Adopt) => T): Generator<boolean, T> {
  const relocation = new Relocation(draft);
  resumeGlancing();
  yield true;
  write(holder, holdKeeper, relocation, draft);
  yield true;
  write(draft.keeper!, reserve, relocation, 0);
  yield false;
  addressOf(draft.keeper!);
  relocation.fill(holder.heap);
  yield true;
  return link((heap) => (addressOf(draft.keeper!), relocation.adopt(heap)));
}

function holdKeeper(heap: Heap, _block: number, relocation: Relocation, draft: Draft): void {
  draft.keeper = holderOf(wrapUnlinked(heap, relocation.newKeeper(heap), ARRAY));
}

function reserve(heap: Heap, keeper: number, relocation: Relocation): void {
  relocation.reserve(heap, keeper);
}

function copyBlocks(heap: Heap, draft: Draft, size: number): number[] {
  const slots = draft.slots.slice();
  const copy = new BlockCopy(draft.heap, heap);
  draft.older.forEach(addressOf);
  besideReaders(heap, size > limits.allowance && mayAdmitReaders(heap, LONG_STEP), () => {
    for (let at = 0; at < slots.length; at += 2) if (isRef(slots[at + 1])) slots[at] = copy.copy(slots[at]);
  });
  return slots;
}

/** The wrapper for a block that nothing is to refer to. Its hold takes the place of the block's one reference. */
export function wrapUnlinked(heap: Heap, block: number, kind: number): object {
  heap.garbage.dropped.push(block);
  return heap.wrap(heap, block, kind);
}
