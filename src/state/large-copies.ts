/** What a write tells the copy of its value, so that a large value can be built outside the lock. */
import { UnsupportedOperationError } from "../errors";
import type { Heap } from "./heap";

/** An object whose keys have been listed. Listing a dictionary takes long, so it is done once. */
export interface Listed {
  readonly object: object;
  readonly keys: string[];
}

/**
 * Lets the copies of one write give up by throwing `TooLarge`. A write by user code in the middle takes the plan away,
 * since starting again would undo that write.
 */
export interface CopyPlan {
  /** The work after which a copy gives up, in the units of copy/allowance.ts. */
  allowance: number;
  readonly listed: Listed | undefined;
  /** For the write that is made again: the values that were given up on, and what gives their slots. */
  readonly built: { readonly values: readonly unknown[]; readonly adopt: (heap: Heap) => number[] } | undefined;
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
