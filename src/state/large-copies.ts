/** What a write tells the copy of its value, so that a large value can be built outside the lock. */
import { UnsupportedOperationError } from "../errors";
import type { Heap } from "./heap";

/** An object whose keys have been listed. Listing a dictionary takes long, so it is done once. */
export interface Listed {
  readonly object: object;
  readonly keys: string[];
}

/**
 * Goes with one write. A copy that uses up the allowance fills in `values` and `where`, and throws the plan itself. The
 * writer builds those values in a draft, sets `adopt`, and makes the write again.
 */
export interface CopyPlan {
  /** In the units of copy/allowance.ts. */
  allowance: number;
  listed: Listed | undefined;
  /** The thread's count of writes as this one began. If user code has written since, starting again would undo that. */
  writes: number;
  /** The arguments of the `stageValues` that gave up, and the heap's `onWrapper` for it. */
  values: readonly unknown[] | undefined;
  where: unknown;
  onWrapper: Heap["onWrapper"];
  /** Takes the place of that `stageValues`. */
  adopt: ((heap: Heap) => number[]) | undefined;
}

/** Gives a plan to the copies of the change in progress, or takes it away. A change that throws loses its plan too. */
export function followPlan(heap: Heap, plan: CopyPlan | undefined): void {
  if (plan !== undefined) plan.writes = heap.operation.writes;
  heap.plan = plan;
}

/** A copy into a draft. Getters run during it with no lock held, so the write could not undo what they write. */
export interface Drafting {
  /** The draft. Its frame is open for as long as the copy runs. */
  readonly heap: Heap;
  /** A getter has tried to write, so the value must be copied in under the lock after all. */
  isInterrupted: boolean;
}

/** For a write that finds `heap.drafting` set, and has called `noticeStops`. It throws unless the copy was stopped. */
export function interruptDrafting(heap: Heap): void {
  const drafting = heap.drafting!;
  if (drafting.heap.operation.savepoints === 0) return (heap.drafting = undefined);
  drafting.isInterrupted = true;
  throw new UnsupportedOperationError(
    "a getter wrote to the heap while a large value was built outside the lock. The write starts again under the " +
      "lock, and runs the getter again.",
  );
}
