/**
 * How long one operation may wait, over all of its waits and tries.
 *
 * The deadline is set at the first wait, so an operation that never waits never reads the clock. The operation's own
 * work between two waits moves the deadline later, or a long collection would time out with nobody in its way.
 */
import { currentTime } from "../clock";
import type { AbortSignalLike } from "../platform-types";

export class Limit {
  /** The milliseconds of waiting up to the last call of `timeLeft`. */
  private waited = 0;
  private start = 0;
  hasWaited = false;
  /** How often the operation has found no room, and has had wrappers let go. */
  reliefs = 0;
  /** The operation needs the lock no more, so its long work may end at a pause: see `whileLockLasts`. */
  mayLoseLock = false;

  constructor(
    public timeout: number,
    /** The operation runs under `withoutBlocking`. */
    readonly isAsync = false,
    readonly signal: AbortSignalLike | undefined = undefined,
  ) {}

  /** Each wait calls this first, and `timeLeft` or `spareTime` last. */
  beginWait(): void {
    this.start = currentTime() - this.waited;
    this.hasWaited = true;
  }

  /** Reads the clock, so it is only for the time of a wait. */
  timeLeft(): number {
    this.waited = currentTime() - this.start;
    return this.left;
  }

  /** As `timeLeft`, for a wait that the operation could do without. Half of the time is kept for the lock. */
  spareTime(): number {
    this.timeLeft();
    return this.spare;
  }

  /** The time left at the end of the last wait. */
  get left(): number {
    return Math.max(0, this.timeout - this.waited);
  }

  get spare(): number {
    return this.timeout / 2 - this.waited;
  }
}
