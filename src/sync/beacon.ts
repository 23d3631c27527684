/**
 * A sign of life that needs no event loop at either end. A worker leaves `Atomics.waitAsync` waiters on a word, the
 * engine removes them once the worker has stopped, and `Atomics.notify` says whether it found one. Each look uses a
 * waiter up, so the word's low bits count them, and looks are kept for a lock that has stood still.
 */
import { currentTime } from "../clock";
import { THREAD_COUNT } from "../memory/header";

export const BEACON_BITS = 9;
const WAITERS = (1 << BEACON_BITS) - 1;
/** Never counted on: each other thread may be in the middle of a look that it paid for under the last owner. */
const SPARE = THREAD_COUNT;

const FIRST_LOOK = 100;
const LONGEST_GAP = 1000;

/** Lights the beacon of a word whose low bits are zero, if the engine can. */
export function light(control: Int32Array, at: number): void {
  if (!Atomics.waitAsync) return;
  const unlit = Atomics.load(control, at);
  for (let waiter = 0; waiter <= WAITERS; waiter++) Atomics.waitAsync(control, at, unlit);
  if (Atomics.notify(control, at, 1) === 1) Atomics.store(control, at, unlit | WAITERS);
}

/** Ends this thread's waiters, which would keep the buffer alive. The count goes first, or this would look like death. */
export function putOut(control: Int32Array, at: number): void {
  if (Atomics.and(control, at, ~WAITERS) & WAITERS) Atomics.notify(control, at);
}

/** True only if the thread that lit the beacon has died. `word` is the value last read at `at`. */
export function hasGoneOut(control: Int32Array, at: number, word: number): boolean {
  if ((word & WAITERS) <= SPARE || Atomics.compareExchange(control, at, word, word - 1) !== word) return false;
  if (Atomics.notify(control, at, 1) === 1) return false;
  const now = Atomics.load(control, at);
  return now >> BEACON_BITS === word >> BEACON_BITS && (now & WAITERS) !== 0;
}

/** Spaces one thread's looks at the owner of one lock. */
export class Lookout {
  private owner = 0;
  private version = 0;
  private since = 0;
  private next = 0;

  /** Whether the lock has had this owner and version for long enough to spend a look. */
  isDue(owner: number, version: number): boolean {
    const now = currentTime();
    if (owner !== this.owner || version !== this.version) {
      Object.assign(this, { owner, version, since: now, next: now + FIRST_LOOK });
    }
    if (now < this.next) return false;
    this.next = now + Math.min(now - this.since, LONGEST_GAP);
    return true;
  }
}
