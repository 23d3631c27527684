/** The blocks that a thread has yet to free in one heap, and when it may next run the collector. */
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
  /** Has a later task finish `postponed`, in case this thread makes no other operation. The layer above supplies it. */
  finishLater: (() => void) | undefined = undefined;
  /** This thread stores a large value, so its next clean-up frees all that it can, however long that takes. */
  needsRoom = false;
  /** The last collection lost the lock in a pause, so the next makes no pause. */
  hasLostLock = false;
  /**
   * The words that other threads put in use during this thread's pauses. Only differences of this sum have a meaning.
   */
  addedByOthers = 0;
  /** A table that could not grow since the lock was taken, or 0. */
  crowded = 0;
  /** When this thread may next run the collector without being sure that there is garbage. */
  nextHunch = 0;
}
