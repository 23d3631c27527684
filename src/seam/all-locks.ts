/** Having the locks of several heaps at once, without waiting for a thread that is waiting for this one. */
import { enter, exit, LOOK } from "../operations/gate";
import { checkAttached } from "../operations/recovery";
import { whenIdle } from "../operations/transactions";
import type { Heap } from "../state/heap";
import { callUnderLock, isInOperation } from "../state/operation";
import { Limit } from "../sync/limit";

/** How long the locks already taken are kept while waiting for another, whose owner may be waiting for one of them. */
const FIRST_PATIENCE = 0.1;
const LAST_PATIENCE = 160;

/** Each round waits in earnest only for its first lock, which is the one that the last round found busy. */
class Rounds<T> {
  private first = 0;
  private patience = FIRST_PATIENCE;

  constructor(
    private readonly heaps: readonly Heap[],
    private readonly limit: Limit,
    private readonly run: () => T,
  ) {}

  untilDone(): T {
    for (;;) {
      const done = this.takeAndRun(0);
      if (done !== undefined) return done.result;
      this.patience = Math.min(2 * this.patience, LAST_PATIENCE);
    }
  }

  /** Takes the locks that are left after the round's first `taken`, and runs. Undefined if one of them is busy. */
  private takeAndRun(taken: number): { result: T } | undefined {
    const { heaps } = this;
    if (taken === heaps.length) return { result: this.run() };
    const heap = heaps[(this.first + taken) % heaps.length];
    if (taken === 0) enter(heap, LOOK, this.limit);
    else if (!this.tryAnother(heap)) return undefined;
    try {
      // Without a frame for each heap, a wait for a later lock would take the earlier operations for stopped.
      return callUnderLock(heap, () => this.takeAndRun(taken + 1), 0, 0, 0, 0);
    } finally {
      exit(heap);
    }
  }

  private tryAnother(heap: Heap): boolean {
    const { limit } = this;
    limit.beginWait();
    try {
      return enter(heap, LOOK, new Limit(Math.min(this.patience, limit.left)));
    } catch (error) {
      if ((error as Error).name !== "LockTimeoutError" || limit.timeLeft() <= 0) throw error;
      this.first = this.heaps.indexOf(heap);
      return false;
    } finally {
      limit.timeLeft();
    }
  }
}

/** Runs `run` under the locks of all `heaps`. It blocks for the first heap's `lockTimeout` at most. */
export function underAllLocks<T>(heaps: readonly Heap[], run: () => T): T {
  return new Rounds(heaps, new Limit(heaps[0].lockTimeout), run).untilDone();
}

/** As `underAllLocks`, but the long waits are between tasks. */
export function underAllLocksAsync<T>(heaps: readonly Heap[], run: () => T): Promise<T> {
  const limit = new Limit(heaps[0].lockTimeout, true);
  const rounds = new Rounds(heaps, limit, run);
  const check = (): void => heaps.forEach(checkAttached);
  return whenIdle(heaps.find(isInOperation) ?? heaps[0], limit, check, () => rounds.untilDone());
}
