/** What a thread has yet to free in one heap, and when it may next look for more. */
import { AddressList } from "../memory/address-list";

export class Garbage {
  /** Blocks that have lost a reference. Their counts fall after the commit. */
  readonly dropped = new AddressList();
  /** The sum of what other threads added to the words in use while this one paused. Only its changes have a meaning. */
  addedByOthers = 0;
  /** A table that could not grow since the lock was taken, or 0. */
  crowded = 0;
  /** When this thread may next run the collector on a hunch. */
  nextHunch = 0;
  /** When it may next prompt the engine's collector without need. */
  nextPrompt = 0;
}
