/**
 * The clock and the timers of every wait. They run in real time even under a test's fake timers, since other threads do.
 * A timer that a program waits for also fires when the fake timers reach it, and the clock then jumps ahead to match.
 */
import { perThread } from "./per-thread";

/** A timer that is set for longer fires at once. */
export const LONGEST_TIMER = 2 ** 31 - 1;

/** Stops a timer. */
export type Cancel = () => void;

type Globals = typeof globalThis;

/** Jest, Vitest and Sinon keep the original of each fake on their clock. Jest also leaves Node's modules alone. */
function original<Name extends keyof Globals & string>(name: Name, module = ""): Globals[Name] {
  const found = (module && globalThis.process?.getBuiltinModule?.(module)?.[name as never]) || globalThis[name];
  return found?.clock?.[`_${name}`] ?? found;
}

const realPerformance = original("performance", "node:perf_hooks");
const realNow = realPerformance.now.bind(realPerformance);
const [realTimeout, realClear, realImmediate] = [
  original("setTimeout", "node:timers"),
  original("clearTimeout", "node:timers"),
  original("setImmediate", "node:timers") as Globals["setImmediate"] | undefined,
];
/** The milliseconds that fake timers have skipped. */
const skipped = perThread("skipped time", () => new Float64Array(1));

/** As `Date.now`, for times that other threads and processes read. */
export const wallTime: () => number = original("Date").now;

/** In milliseconds. It never goes back. */
export function currentTime(): number {
  return realNow() + skipped[0];
}

function areTimersFake(): boolean {
  return "clock" in setTimeout || "_isMockFunction" in setTimeout;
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
    skipped[0] += Math.max(0, due - currentTime());
    fire();
  };
  const real = realTimeout(fire, time);
  const clearFake = clearTimeout;
  const fake = delay !== Infinity && areTimersFake() ? setTimeout(skipAhead, time) : undefined;
  const cancel = (): void => {
    realClear(real);
    if (fake !== undefined) clearFake(fake);
  };
  return cancel;
}

/** Calls `run` after `delay` of real time, unless the process has nothing else to do and ends first. */
export function inBackground(delay: number, run: () => void): Cancel {
  const timer = realTimeout(run, delay);
  (timer as { unref?(): void }).unref?.();
  return () => realClear(timer);
}

export function inNextTask(run: () => void): void {
  if (realImmediate === undefined || areTimersFake()) after(0, run);
  else realImmediate(run);
}

export function nextTask(): Promise<void> {
  return new Promise(inNextTask);
}
