/** What a write tells the copy of its value, so that a large value can be built outside the lock. */
import type { Heap } from "./heap";

/** An object whose keys have been listed. Listing a dictionary takes long, so it is done once. */
export interface Listed {
  readonly object: object;
  readonly keys: string[];
}

/**
 * Lets the copies of one write give up by throwing `TooLarge`. User code in the middle that writes to the heap or disposes
 * a wrapper takes the plan away, since starting again would undo that write, or meet that wrapper.
 */
export interface CopyPlan {
  /** The work after which a copy gives up, in the units of copy/allowance.ts. */
  allowance: number;
  readonly listed: Listed | undefined;
  /** For the write that is made again: the values that were given up on, and what gives their slots. */
  readonly built: { readonly values: readonly unknown[]; readonly adopt: (heap: Heap) => number[] } | undefined;
}
