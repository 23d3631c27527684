/**
 * A value to be stored may have wrappers in it, and copying one takes its heap's lock. Under a shard's lock that could
 * wait for a thread that waits for us. So the write is undone, the value is copied with no lock held, and it starts again.
 */
import { UnsupportedOperationError } from "../../errors";
import { sharedSymbol } from "../../per-thread";
import { flavorOf, type Heap } from "../../seam/heaps";
import { SHARD_FLAVOR } from "./layout";

/** Thrown to `Access.change`, and never seen by users. */
export const HAS_WRAPPERS = sharedSymbol("has wrappers");

/** What a write does on meeting a wrapper. */
export function startAgain(): never {
  throw HAS_WRAPPERS;
}

/** What `update` does instead, since its function runs only once. */
export function refuseViews({ heap }: { heap: Heap }): void {
  if (flavorOf(heap) !== SHARD_FLAVOR) return;
  throw new UnsupportedOperationError("update cannot store a view, as it holds a lock already. Use a copy from get.");
}
