/**
 * A value to be stored may have wrappers in it, and copying one takes its heap's lock. Under a shard's lock that could
 * deadlock. So the write is undone, the value is copied with no lock held, and the write starts again.
 */
import { UnsupportedOperationError } from "../../errors";
import { sharedSymbol } from "../../per-thread";
import { flavorOf, type Heap } from "../../seam/heaps";
import { SHARD_FLAVOR } from "./layout";

/** Thrown to `Access.change`, and never seen by users. */
export const HAS_WRAPPERS = sharedSymbol("has wrappers");

/** A write's `onWrapper`, unless it has run a user's function. */
export function startAgain(): never {
  throw HAS_WRAPPERS;
}

/** The `onWrapper` of `update` and `modify`, which cannot start again, since the user's function runs only once. */
export function refuseViews({ heap }: { heap: Heap }): void {
  if (flavorOf(heap) !== SHARD_FLAVOR) return;
  throw new UnsupportedOperationError(
    "update and modify cannot store a view, as they hold a lock already. Use a copy from get.",
  );
}
