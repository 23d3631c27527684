/** Waiting without blocking for a word that `Atomics.waitAsync` cannot watch, by looking at it less and less often. */
import { after, type Cancel, currentTime } from "../clock";

const SHORTEST_GAP = 1;
const LONGEST_GAP = 50;
/** A change is seen late by at most this share of the time for which the word had stood still. */
const LATENESS = 1 / 16;

interface Sleeper {
  readonly index: number;
  end(): void;
}

/** Polls the words of one buffer for one thread. */
export class Poller {
  private readonly sleepers = new Set<Sleeper>();
  /** The sleep that last timed out, so that a wait which is made of many short ones backs off too. */
  private last = { index: -1, value: 0, since: 0, until: 0 };

  /** As `Waiter.waitAsync`. */
  waitAsync(words: Int32Array, index: number, value: number, timeout: number, signal?: AbortSignal): Promise<void> {
    if (signal?.aborted) return Promise.resolve();
    const start = currentTime();
    const { last, sleepers } = this;
    const goesOn = last.index === index && last.value === value && start - last.until < LONGEST_GAP;
    const since = goesOn ? last.since : start;
    return new Promise((resolve) => {
      let cancel: Cancel | undefined;
      const end = (): void => {
        cancel?.();
        sleepers.delete(sleeper);
        signal?.removeEventListener("abort", end);
        resolve();
      };
      const look = (): void => {
        if (Atomics.load(words, index) !== value) return end();
        const now = currentTime();
        const left = start + timeout - now;
        // Even the shortest sleep lets other tasks run, or a caller's loop would starve them.
        if (left < SHORTEST_GAP && cancel !== undefined) {
          this.last = { index, value, since, until: now };
          return end();
        }
        cancel = after(Math.max(SHORTEST_GAP, Math.floor(Math.min((now - since) * LATENESS, LONGEST_GAP, left))), look);
      };
      const sleeper = { index, end };
      sleepers.add(sleeper);
      signal?.addEventListener("abort", end);
      look();
    });
  }

  /** Ends this thread's sleeps on a word, which need not wait for their next look. */
  wake(index: number): void {
    if (this.sleepers.size === 0) return;
    for (const sleeper of this.sleepers) if (sleeper.index === index) sleeper.end();
  }
}
