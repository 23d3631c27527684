/** Sleeping on a word of shared memory, with or without blocking the thread. */
import { after } from "../clock";
import { describe } from "../errors";
import { runtime } from "./platform";
import { Poller } from "./polling";

/** How a thread sleeps on a word of shared memory. A mapped file brings its own, as `Atomics.wait` refuses it. */
export interface Waiter {
  /** False on a browser's main thread, which must never call `wait`. */
  canBlock(): boolean;
  /** Sleeps while `words[index]` is `value`, for at most `timeout`. It may return early. */
  wait(words: Int32Array, index: number, value: number, timeout: number): void;
  /**
   * The same without blocking. The process stays alive until it resolves. `timeout` may be Infinity. An abort resolves
   * it at once, and leaves no timer behind.
   */
  waitAsync(words: Int32Array, index: number, value: number, timeout: number, signal?: AbortSignal): Promise<void>;
  /** Wakes every sleeper, since the one that it chose might be dying. */
  wake(words: Int32Array, index: number): void;
}

/** How long a waiter waits for a lock unless told otherwise. */
export const DEFAULT_LOCK_TIMEOUT = 30_000;

/** The longest that a thread which cannot sleep will spin, whatever its time-out. */
export const LONGEST_SPIN = 1000;

let mayBlock: boolean | undefined;

/** Waits through `Atomics`, for a SharedArrayBuffer. */
export const atomicsWaiter: Waiter = {
  canBlock() {
    if (mayBlock === undefined) {
      const isPage = runtime() === "browser" && !("WorkerGlobalScope" in globalThis);
      mayBlock = !isPage && waitIsAllowed();
    }
    return mayBlock;
  },
  wait(words, index, value, timeout) {
    Atomics.wait(words, index, value, timeout);
  },
  waitAsync(words, index, value, timeout, signal) {
    if (signal?.aborted) return Promise.resolve();
    if (!Atomics.waitAsync) return new Poller().waitAsync(words, index, value, timeout, signal);
    return new Promise((resolve) => {
      const wait = Atomics.waitAsync(words, index, value, timeout);
      const end = (): void => {
        cancel();
        signal?.removeEventListener("abort", abort);
        resolve();
      };
      const abort = (): void => {
        // Only a notify takes the engine's waiter away, which would keep the buffer alive. Others just wake early.
        Atomics.notify(words, index);
        end();
      };
      // A pending waitAsync does not keep the process alive; the timer does.
      const cancel = after(timeout, end);
      signal?.addEventListener("abort", abort);
      void Promise.resolve(wait.value).then(end);
    });
  },
  wake(words, index) {
    Atomics.notify(words, index);
  },
};

/** Worklets and service workers are no page, and may not block either. */
function waitIsAllowed(): boolean {
  try {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 1, 0);
    return true;
  } catch {
    return false;
  }
}

/** Returns `timeout` if it is a number of milliseconds, or undefined. */
export function checkTimeout(name: string, timeout: number | undefined): number | undefined {
  if (timeout === undefined || (typeof timeout === "number" && timeout >= 0)) return timeout;
  const given = typeof timeout === "number" ? timeout : describe(timeout);
  throw new RangeError(`${name} must be zero or more milliseconds, but is ${given}.`);
}
