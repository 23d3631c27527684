/**
 * Writes that store a user's value. A small value is copied in under the lock. A large one is built in a draft while
 * other threads go on, moved into room that was reserved for it, and then linked by the same change as a small one.
 */
import { currentTime, inBackground } from "../clock";
import { glanceAt, limits, mayBeLarge } from "../copy/allowance";
import { tryDrafting } from "../copy/drafts";
import { type Operation, write } from "../operations/read-write";
import { perThread } from "../per-thread";
import { UNUSED } from "../specimens";
import { type Heap, limitOf } from "../state/heap";
import type { Holder } from "../state/holder";
import { type CopyPlan, followPlan } from "../state/large-copies";
import type { Limit } from "../sync/limit";
import { type Adopt, Move } from "./moving-in";

/** A glance costs a good part of a small write, so a thread takes only this many in a period of milliseconds. */
const MOST_GLANCES = 16;
const GLANCE_PERIOD = 10;

const glances = perThread("glances", () => ({ count: 0, spentAt: 0, timerIsSet: false, wasLarge: false }));

function mayGlance({ operation }: Heap): boolean {
  // The clock is read only by the first operation of a task.
  if (glances.count === MOST_GLANCES && (operation.hasBackstop || currentTime() < glances.spentAt + GLANCE_PERIOD)) {
    return false;
  }
  glances.count = (glances.count % MOST_GLANCES) + 1;
  if (glances.count < MOST_GLANCES) return true;
  glances.spentAt = currentTime();
  if (!glances.timerIsSet) inBackground(GLANCE_PERIOD, () => ((glances.count = 0), (glances.timerIsSet = false)));
  return (glances.timerIsSet = true);
}

/** Makes a write, by the plan if one is given. */
type Attempt<T> = (plan: Plan | undefined, limit: Limit | undefined) => T;

/** The plan of one write, through all of its tries. */
export class Plan implements CopyPlan {
  static readonly specimen = new Plan(UNUSED, 0);

  allowance = limits.allowance;
  listed: CopyPlan["listed"] = undefined;
  writes = 0;
  values: CopyPlan["values"] = undefined;
  where: unknown = undefined;
  onWrapper: Heap["onWrapper"] = undefined;
  adopt: Adopt | undefined = undefined;
  /** Set once the first try has given up. It is null if there is no draft either. */
  private move: Move | null | undefined = undefined;

  /** `a` and `b` are the values that the write may copy in. */
  constructor(heap: Heap, a: unknown, b?: unknown) {
    if (heap === UNUSED || !mayGlance(heap)) return;
    glanceAt([a, b], this, glances.wasLarge);
    glances.wasLarge = false;
  }

  /** Under `withoutBlocking` this is called again after each wait. The caller must call `end`, whatever happens. */
  carryOut<T>(holder: Holder, attempt: Attempt<T>, limit?: Limit): T {
    if (this.move === undefined) {
      try {
        return attempt(this, limit);
      } catch (error) {
        if (error !== this) throw error;
      }
      limit ??= limitOf(holder.heap);
      const draft = tryDrafting(holder.heap, this);
      this.move = draft === undefined ? null : new Move(holder, draft);
      glances.count = 0;
      glances.wasLarge = draft !== undefined && draft.size > limits.allowance >> 1;
    }
    if (this.move === null) return attempt(undefined, limit);
    return this.move.run((adopt) => ((this.adopt = adopt), attempt(this, limit)), limit!);
  }

  end(): void {
    this.move?.end();
  }
}

/** As `write`, for a change that copies `a` or `b` in, and has no effect outside the heap until it has done so. */
export function writeValue<A, B, T>(holder: Holder, change: Operation<A, B, T>, a: A, b: B, limit?: Limit): T {
  return mayBeLarge(b) || mayBeLarge(a) ? writeByPlan(holder, change, a, b, limit) : write(holder, change, a, b, limit);
}

/** As `writeValue`, for a change that may also find its value elsewhere. */
export function writeByPlan<A, B, T>(holder: Holder, change: Operation<A, B, T>, a: A, b: B, limit?: Limit): T {
  if (holder.heap.quiet) return write(holder, change, a, b, limit);
  const plan = new Plan(holder.heap, a, b);
  const planned = (heap: Heap, block: number, followed: Plan | undefined): T => {
    followPlan(heap, followed);
    const result = change(heap, block, a, b);
    followPlan(heap, undefined);
    return result;
  };
  try {
    return plan.carryOut(holder, (followed, left) => write(holder, planned, followed, 0, left), limit);
  } finally {
    plan.end();
  }
}
