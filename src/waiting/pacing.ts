/**
 * Keeps a waiter from slowing a busy writer. Each look takes the lock, and makes the next commit wake the waiter again.
 * So when commits follow its looks closely, it rests between them, for longer each time.
 */
import { currentTime } from "../clock";

const FIRST_REST = 0.05;
const LONGEST_REST = 1;
/** A rest may be this many times as long as the look before it, beyond `LONGEST_REST`. */
const COST_FACTOR = 10;
/** A look that was held up, or ran a collection, says little of the next. */
const LONGEST_COST = 25;

export class Pacing {
  private looks = 0;
  private rest = 0;
  private cost = 0;
  private lastEnd = -Infinity;

  /** With an `interval`, that is the rest between any two looks. */
  constructor(private readonly interval?: number) {}

  /** Notes a look that began at `start`, and has just ended. */
  noteLook(start: number): void {
    this.lastEnd = currentTime();
    this.cost = Math.min(this.lastEnd - start, LONGEST_COST);
    this.looks++;
  }

  /** Whether the waiter has not yet been woken in vain. */
  get isEager(): boolean {
    return this.looks < 2;
  }

  /** How long to rest before the next look, after a wake-up. `isAlone` says that no other thread can write. */
  nextRest(isAlone = false): number {
    const slept = currentTime() - this.lastEnd;
    if (this.interval !== undefined) return Math.max(0, this.interval - slept);
    if (this.isEager || isAlone) return 0;
    const longest = LONGEST_REST + COST_FACTOR * this.cost;
    this.rest = slept >= longest ? 0 : Math.min(4 * this.rest || FIRST_REST, longest);
    return Math.max(0, this.rest - slept);
  }
}
