/** Finds the real clocks and timers, whatever a test has put in their places. Only clock.ts uses them. */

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
export const realNow = realPerformance.now.bind(realPerformance);
export const [realTimeout, realClear] = isNodeMock(original("setTimeout", "node:timers"))
  ? timersOfEngine()
  : [original("setTimeout", "node:timers"), original("clearTimeout", "node:timers")];
const immediate = original("setImmediate", "node:timers") as Globals["setImmediate"] | undefined;
export const realImmediate = immediate && isNodeMock(immediate) ? undefined : immediate;

/** As `Date.now`, for times that other threads and processes read. */
export const wallTime: () => number =
  "isMock" in Date ? () => Math.floor(realPerformance.timeOrigin + realNow()) : original("Date").now;

export function areTimersFake(): boolean {
  return "clock" in setTimeout || "_isMockFunction" in setTimeout || isNodeMock(setTimeout);
}
