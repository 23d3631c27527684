/**
 * Writes that store a user's value. A small value is copied in under the lock. A large one is built in a draft while
 * other threads go on, moved into room that was reserved for it, and then linked by the same change as a small one.
 */
import { inBackground } from "../clock";
import { glanceAt, mayBeLarge, TooLarge, usualPlan } from "../copy/allowance";
import { tryDrafting } from "../copy/drafts";
import { type Operation, write } from "../operations/read-write";
import { perThread } from "../per-thread";
import { limitOf } from "../state/heap";
import type { Holder } from "../state/holder";
import type { CopyPlan } from "../state/large-copies";
import type { Limit } from "../sync/limit";
import { Move } from "./moving-in";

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

/** A write whose first try has given up. Making it builds the draft. Its maker must call `end`, whatever happens. */
export class LargeWrite {
  private readonly limit: Limit;
  private readonly values: readonly unknown[];
  private readonly move: Move | undefined;

  constructor(holder: Holder, error: TooLarge) {
    this.limit = limitOf(holder.heap);
    this.values = error.values;
    const draft = tryDrafting(holder.heap, error);
    this.move = draft && new Move(holder, draft);
    glances.left = MOST_GLANCES;
    glances.wasLarge = draft !== undefined && draft.size > usualPlan.allowance >> 1;
  }

  /** Under `withoutBlocking` this is called again after each wait. */
  run<T>(attempt: Attempt<T>): T {
    const { limit, values, move } = this;
    if (move === undefined) return attempt(undefined, limit);
    const { allowance } = usualPlan;
    return move.run((adopt) => attempt({ allowance, listed: undefined, built: { values, adopt } }, limit), limit);
  }

  end(): void {
    this.move?.end();
  }

  runToEnd<T>(attempt: Attempt<T>): T {
    try {
      return this.run(attempt);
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
    return new LargeWrite(holder, error).runToEnd(writing(holder, change, a, b));
  }
}

/** A closure in `writeValue` itself would make every call allocate. */
function writing<A, B, T>(holder: Holder, change: Operation<A, B, T>, a: A, b: B): Attempt<T> {
  return (plan, limit) => write(holder, change, a, b, limit, plan);
}
