/** What a thread has yet to free in one heap, and when it may next look for more. */
import { AddressList } from "../memory/address-list";

/** Freeing or marking that a thread has broken off, and how the heap stood then. */
export interface Suspended {
  readonly dropped: AddressList;
  readonly collections: number;
  readonly pauses: number;
  readonly threshold: number;
  readonly wasOvercounted: number;
}

export class Garbage {
  /** Blocks that have lost a reference. Their counts fall after the commit. */
  readonly dropped = new AddressList();
  /** Freeing that was left for a later operation. */
  postponed: Suspended | undefined = undefined;
  /** The sum of what other threads added to the words in use while this one paused. Only its changes have a meaning. */
  addedByOthers = 0;
  /** A table that could not grow since the lock was taken, or 0. */
  crowded = 0;
  /** When this thread may next run the collector on a hunch. */
  nextHunch = 0;
}
