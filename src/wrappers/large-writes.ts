/**
 * Writes that store a user's value. A small value is copied in under the lock. A large one is built in a draft while
 * other threads go on, moved into room that was reserved for it, and then linked by the same change as a small one.
 */
import { inBackground } from "../clock";
import { glanceAt, mayBeLarge, TooLarge, usualPlan } from "../copy/allowance";
import { build, Draft } from "../copy/drafts";
import { checkWritable } from "../operations/gate";
import { type Operation, write, writeAside } from "../operations/read-write";
import { perThread } from "../per-thread";
import { type Heap, limitOf } from "../state/heap";
import type { Holder } from "../state/holder";
import type { CopyPlan } from "../state/large-copies";
import { isAside } from "../state/operation";
import { isOutOfMemory } from "../state/savepoints";
import type { Limit } from "../sync/limit";
import { makeDirty } from "../sync/lock";
import { type Adopt, copyBlocks, Move } from "./moving-in";

/** A glance costs a good part of a small write, so a thread takes only this many in a period of milliseconds. */
const MOST_GLANCES = 16;
const GLANCE_PERIOD = 10;

const glances = perThread("glances", () => ({ left: MOST_GLANCES, timerIsSet: false, wasLarge: false }));

function renewGlances(): void {
  glances.left = MOST_GLANCES;
  glances.timerIsSet = false;
}

/** The plan for the first try of a write that may copy `a` and `b` in. */
export function planFor(a: unknown, b?: unknown): CopyPlan {
  if (glances.left === 0) return usualPlan;
  if (glances.left === 1 && !glances.timerIsSet) {
    inBackground(GLANCE_PERIOD, renewGlances);
    glances.timerIsSet = true;
  }
  glances.left--;
  const { wasLarge } = glances;
  glances.wasLarge = false;
  return glanceAt([a, b], wasLarge);
}

/** Makes the write again. */
export type Attempt<T> = (plan: CopyPlan | undefined, limit: Limit) => T;

/**
 * A write whose first try has given up. Its maker calls `build` and then `run`, and must call `end`, whatever happens.
 */
export class LargeWrite {
  private readonly limit: Limit;
  private draft: Draft | undefined = undefined;
  /** Undefined if the value is to be copied in under the lock after all. */
  private move: Move | undefined = undefined;

  constructor(
    private readonly holder: Holder,
    private readonly copy: TooLarge,
  ) {
    this.limit = limitOf(holder.heap);
    glances.left = MOST_GLANCES;
  }

  /**
   * Builds the draft. If a getter has used the heap, and so has taken the lock, `finish` makes the rest of the same write,
   * and its result is returned in a box. Without `finish`, what the getters wrote is committed by itself.
   */
  build<T>(finish?: (heap: Heap, block: number) => T): [T] | undefined {
    const { holder } = this;
    try {
      const draft = (this.draft = new Draft(holder.heap));
      const change = (heap: Heap, block: number): [T] | undefined => {
        build(draft, this.copy);
        glances.wasLarge = draft.size > usualPlan.allowance >> 1;
        if (finish === undefined || isAside(heap)) return undefined;
        checkWritable(heap);
        makeDirty(heap);
        heap.plan = this.planWith(() => copyBlocks(heap, draft));
        return [finish(heap, block)];
      };
      const finished = writeAside(holder, change, this.limit);
      if (finished === undefined) this.move = new Move(holder, draft);
      return finished;
    } catch (error) {
      // An ordinary write may still find room, by sharing strings or by collecting.
      if (!isOutOfMemory(error)) throw error;
      this.end();
      return undefined;
    }
  }

  /** Under `withoutBlocking` this is called again after each wait. */
  run<T>(attempt: Attempt<T>): T {
    const { limit, move } = this;
    if (move === undefined) return attempt(undefined, limit);
    return move.run((adopt) => attempt(this.planWith(adopt), limit), limit);
  }

  private planWith(adopt: Adopt): CopyPlan {
    return { allowance: usualPlan.allowance, listed: undefined, built: { values: this.copy.values, adopt } };
  }

  end(): void {
    if (this.move === undefined) this.draft?.discard();
    else this.move.end();
  }

  runToEnd<T>(attempt: Attempt<T>, finish?: (heap: Heap, block: number) => T): T {
    try {
      const finished = this.build(finish);
      return finished ? finished[0] : this.run(attempt);
    } finally {
      this.end();
    }
  }
}

/** As `write`, for a change that copies `a` or `b` in, and has no effect outside the heap until it has done so. */
export function writeValue<A, B, T>(holder: Holder, change: Operation<A, B, T>, a: A, b: B, limit?: Limit): T {
  const { heap } = holder;
  const plan = heap.quiet ? undefined : mayBeLarge(b) || mayBeLarge(a) ? planFor(a, b) : usualPlan;
  try {
    return write(holder, change, a, b, limit, plan);
  } catch (error) {
    if (!(error instanceof TooLarge)) throw error;
    return writeLarge(holder, change, a, b, error);
  }
}

/** A closure in `writeValue` itself would make every call allocate. */
function writeLarge<A, B, T>(holder: Holder, change: Operation<A, B, T>, a: A, b: B, copy: TooLarge): T {
  return new LargeWrite(holder, copy).runToEnd(
    (plan, limit) => write(holder, change, a, b, limit, plan),
    (heap, block) => change(heap, block, a, b),
  );
}
