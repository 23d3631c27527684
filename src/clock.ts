/**
 * The clock and the timers of every wait. They run in real time even under a test's fake timers, since other threads do.
 * A timer that a program waits for also fires when the fake timers reach it, and the clock then jumps ahead to match.
 */
import { perThread } from "./per-thread";
import { areTimersFake, realClear, realImmediate, realNow, realTimeout } from "./real-timers";

export { wallTime } from "./real-timers";

/** A timer that is set for longer fires at once. */
export const LONGEST_TIMER = 2 ** 31 - 1;

/** Stops a timer. */
export type Cancel = () => void;

/** The milliseconds that fake timers have skipped. */
const skipped = perThread("skipped time", () => new Float64Array(1));

/** In milliseconds. It never goes back. */
export function currentTime(): number {
  return realNow() + skipped[0];
}

/**
 * A script that is stopped inside Node's timer functions leaves all of the thread's timers broken. So only microtasks set
 * and clear a real timer.
 */
function startTimer(delay: number, run: () => void, keepsAlive: boolean): Cancel {
  const start = realNow();
  let timer: ReturnType<typeof setTimeout> | undefined;
  let isWanted = true;
  const started = Promise.resolve().then(() => {
    if (!isWanted) return;
    timer = realTimeout(run, Math.max(0, delay - Math.floor(realNow() - start)));
    if (!keepsAlive) (timer as { unref?(): void }).unref?.();
  });
  return () => {
    isWanted = false;
    if (timer !== undefined) void started.then(() => realClear(timer));
  };
}

/** Calls `run` after `delay`, which may be Infinity. The process stays alive until then. */
export function after(delay: number, run: () => void): Cancel {
  const time = Math.min(Math.ceil(delay), LONGEST_TIMER);
  const due = currentTime() + time;
  const fire = (): void => {
    cancel();
    run();
  };
  const skipAhead = (): void => {
    if (fake === undefined) return;
    fake = undefined;
    skipped[0] += Math.max(0, due - currentTime());
    fire();
  };
  const cancel = (): void => {
    cancelReal();
    // Clearing a mock timer of `node:test` that has fired, or was reset, can remove another timer in its place.
    if (fake !== undefined && clearFake === clearTimeout) clearFake(fake);
    fake = undefined;
  };
  const clearFake = clearTimeout;
  let fake = delay !== Infinity && areTimersFake() ? setTimeout(skipAhead, time) : undefined;
  // No call follows this one, so a script that is stopped has either no timer or its `cancel` too.
  const cancelReal = startTimer(time, fire, true);
  return cancel;
}

/** Calls `run` after `delay` of real time, unless the process has nothing else to do and ends first. */
export function inBackground(delay: number, run: () => void): Cancel {
  return startTimer(delay, run, false);
}

/** The immediate is set at once, so that a program which writes and then awaits its own finds the listeners called. */
export function inNextTask(run: () => void): void {
  if (realImmediate === undefined || areTimersFake()) after(0, run);
  else realImmediate(run);
}

export function nextTask(): Promise<void> {
  return new Promise(inNextTask);
}
