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

/** The mock timers of `node:test` replace those of `node:timers` too, and keep the originals to themselves. */
function isNodeMock(timer: { name: string }): boolean {
  return timer.name.startsWith("bound #");
}

/** Stand-ins for `setTimeout` and `clearTimeout`. Each timer is a wait that times out, with a port to keep Node alive. */
function timersOfEngine(): [Globals["setTimeout"], Globals["clearTimeout"]] {
  const set = (run: () => void, delay: number): object => {
    const word = new Int32Array(new SharedArrayBuffer(4));
    const port = new MessageChannel().port1 as unknown as { ref(): void; unref(): void; close(): void };
    let isSet = true;
    const clear = (): void => {
      isSet = false;
      port.close();
      Atomics.notify(word, 0);
    };
    port.ref();
    void Promise.resolve(Atomics.waitAsync(word, 0, 0, Math.max(delay, 1)).value).then(() => isSet && (clear(), run()));
    return { clear, unref: () => port.unref() };
  };
  return [set as never, ((timer: { clear(): void }) => timer.clear()) as never];
}

const realPerformance = original("performance", "node:perf_hooks");
const realNow = realPerformance.now.bind(realPerformance);
const [realTimeout, realClear] = isNodeMock(original("setTimeout", "node:timers"))
  ? timersOfEngine()
  : [original("setTimeout", "node:timers"), original("clearTimeout", "node:timers")];
const immediate = original("setImmediate", "node:timers") as Globals["setImmediate"] | undefined;
const realImmediate = immediate && isNodeMock(immediate) ? undefined : immediate;
/** The milliseconds that fake timers have skipped. */
const skipped = perThread("skipped time", () => new Float64Array(1));

/** As `Date.now`, for times that other threads and processes read. */
export const wallTime: () => number =
  "isMock" in Date ? () => Math.floor(realPerformance.timeOrigin + realNow()) : original("Date").now;

/** In milliseconds. It never goes back. */
export function currentTime(): number {
  return realNow() + skipped[0];
}

function areTimersFake(): boolean {
  return "clock" in setTimeout || "_isMockFunction" in setTimeout || isNodeMock(setTimeout);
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
  const real = realTimeout(fire, time);
  const clearFake = clearTimeout;
  let fake = delay !== Infinity && areTimersFake() ? setTimeout(skipAhead, time) : undefined;
  const cancel = (): void => {
    realClear(real);
    // Clearing a mock timer of `node:test` that has fired, or was reset, can remove another timer in its place.
    if (fake !== undefined && clearFake === clearTimeout) clearFake(fake);
    fake = undefined;
  };
  return cancel;
}

/**
 * Calls `run` after `delay` of real time, unless the process has nothing else to do and ends first. Writes call this, and
 * a script that is stopped inside Node's timer functions leaves all of the thread's timers broken. So only microtasks set
 * and clear the timer.
 */
export function inBackground(delay: number, run: () => void): Cancel {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const started = Promise.resolve().then(() => {
    timer = realTimeout(run, delay);
    (timer as { unref?(): void }).unref?.();
  });
  return () => void started.then(() => realClear(timer));
}

export function inNextTask(run: () => void): void {
  if (realImmediate === undefined || areTimersFake()) after(0, run);
  else realImmediate(run);
}

export function nextTask(): Promise<void> {
  return new Promise(inNextTask);
}
