/** A heap's host, and one thread's standing with the heap's lock. */
import { type Cancel } from "../clock";
import { LOCK_TIMEOUT } from "../memory/header";
import { type Backing, Memory } from "../memory/memory";
import type { Lookout } from "./beacon";
import type { Liveness } from "./identity";
import type { Waiter } from "./waiting";

/** How the threads or processes that share a buffer wait for each other and learn of deaths. */
export interface Sharing {
  readonly waiter: Waiter;
  readonly liveness: () => Liveness;
}

/** A buffer, and how this thread may use it. */
export interface Host extends Backing {
  /** Undefined when nobody else can write to the buffer. */
  readonly sharing?: Sharing;
  /** "data": the lock and holds work, but values cannot be changed. "bytes": nothing may be written at all. */
  readonly readOnly?: "data" | "bytes";
  /** Shows the same bytes in memory where a write changes nothing for others, as a typed array cannot refuse one. */
  shield?(bytes: Uint8Array): Uint8Array;
  /** Runs `raise` if no process of an older release has the heap, and keeps such processes out meanwhile. */
  withoutOlderUsers?(raise: () => void): void;
  /** Why the heap is frozen, as a sentence, where the cause need not be a call of `freeze`. */
  whyFrozen?(): string | undefined;
  /** Called once, when this thread has no wrapper and no view of the heap left. */
  release?(): void;
}

/** No lock word has this value, so a thread that has it as `seen` must look again. */
export const UNSEEN = 1;

/** One thread's standing with a heap's lock and its table of threads. */
export class Attachment extends Memory<Host> {
  /** The lock word for which this thread's views, and any read since, are right. */
  seen = UNSEEN;
  /** Nobody else writes, as the heap is unshared or frozen: reads need no check and values no holds. */
  quiet: boolean;
  frozen: boolean;
  /** This thread has the lock. */
  owned = false;
  /** It has told readers that it may be writing. */
  dirty = false;
  /** It shares the lock with other readers. */
  isReader = false;
  /** It has taken the lock while readers may be in, so it changes no data, and gives the lock back to them. */
  isAmongReaders = false;
  /** Where this thread's seat is in the table of threads, or 0 before it needs one. */
  seatAddress = 0;
  /** The lock word that names this thread as a writer, or 0 without a seat. */
  signature = 0;
  /** The block that lists this thread's holds, or 0. */
  directory = 0;
  /** The seat was a dead thread's, and its holds are still to be dropped. */
  inherited = false;
  stopWatching: Cancel | undefined = undefined;
  lookout: Lookout | undefined = undefined;
  lockTimeout: number;
  /** This thread's waits that do not block. Stirring runs no user code, and makes each look again in a later task. */
  sleepers: { stir(): void } | undefined = undefined;

  constructor(host: Host) {
    super(host);
    this.frozen = host.readOnly === "bytes";
    this.quiet = this.frozen || host.sharing === undefined;
    this.lockTimeout = this.words[LOCK_TIMEOUT] < 0 ? Infinity : this.words[LOCK_TIMEOUT];
  }
}
