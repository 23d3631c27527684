/** Waiting for a change, and watching one. */
import { isObject } from "../copy/classify";
import { describe } from "../errors";
import type { AbortSignalLike } from "../platform-types";
import { unboxed } from "../state/promising";
import { checkTimeout } from "../sync/waiting";
import { waitBlocking, waitWithoutBlocking } from "../waiting/wait-for";
import { type Source, type Watch, type WatchOptions, watchSource } from "../waiting/watch";
import { inTrialScope, keepBeyondScopes } from "../wrappers/scopes";
import { callSynchronous, checkOptions, checkSignal, checkSynchronous, requireHeap, requireHolder } from "./arguments";
import type { Lazy } from "./reading";
import type { Synchronous } from "./transactions";

/** Options of {@link waitFor}. */
export interface WaitOptions {
  /** How long to wait before giving `undefined`. By default, for ever. */
  timeout?: number;
}

/** Options of {@link waitForAsync}. */
export interface AsyncWaitOptions extends WaitOptions {
  /** Ends the wait. The promise then rejects with the signal's reason. */
  signal?: AbortSignalLike;
}

/** A result that ends a wait. */
type Success<T> = Exclude<T, undefined | void | false>;

/**
 * Runs `run` as a transaction. If it returns `undefined` or `false`, its writes are undone, and the thread sleeps until
 * another commit and tries again. Any other result commits and is returned. At the time-out it returns `undefined`.
 */
export function waitFor<T>(
  wrapper: object,
  run: () => T & Synchronous<T>,
  options?: { timeout?: undefined },
): Success<T>;
export function waitFor<T>(
  wrapper: object,
  run: () => T & Synchronous<T>,
  options?: WaitOptions,
): Success<T> | undefined;
export function waitFor(wrapper: object, run: () => unknown, options?: WaitOptions): unknown {
  requireHeap(wrapper, "waitFor");
  checkSynchronous(run, "waitFor");
  const timeout = checkTimeout("timeout", checkOptions(options, "waitFor", ["timeout"]).timeout);
  return waitBlocking(requireHolder(wrapper, "waitFor"), () => callSynchronous(run, "waitFor"), timeout ?? Infinity);
}

/** As {@link waitFor}, without blocking. This thread's own commits wake it too. The function is still synchronous. */
export function waitForAsync<T>(
  wrapper: object,
  run: () => T & Synchronous<T>,
  options?: AsyncWaitOptions & { timeout?: undefined },
): Promise<Success<T>>;
export function waitForAsync<T>(
  wrapper: object,
  run: () => T & Synchronous<T>,
  options?: AsyncWaitOptions,
): Promise<Success<T> | undefined>;
export function waitForAsync(wrapper: object, run: () => unknown, options?: AsyncWaitOptions): Promise<unknown> {
  return unboxed(checkAndWait(wrapper, run, options));
}

async function checkAndWait(wrapper: object, run: () => unknown, options?: AsyncWaitOptions): Promise<[unknown]> {
  requireHeap(wrapper, "waitForAsync");
  checkSynchronous(run, "waitForAsync");
  const { timeout, signal } = checkOptions(options, "waitForAsync", ["timeout", "signal"]);
  checkTimeout("timeout", timeout);
  checkSignal(signal);
  const holder = requireHolder(wrapper, "waitForAsync");
  keepBeyondScopes(holder);
  return waitWithoutBlocking(holder, () => callSynchronous(run, "waitForAsync"), timeout ?? Infinity, signal);
}

/**
 * Follows a wrapper's value, or what `select` reads in its heap, through the commits of every thread and process. The
 * snapshot is a frozen plain copy, whose unchanged parts stay the same objects.
 */
export function watch<T extends object>(wrapper: T, select?: undefined, options?: WatchOptions): Watch<Lazy<T>>;
export function watch<T>(wrapper: object, select: () => T & Synchronous<T>, options?: WatchOptions): Watch<Lazy<T>>;
export function watch(wrapper: object, select = (): unknown => wrapper, options?: WatchOptions): Watch<unknown> {
  const heap = requireHeap(wrapper, "watch");
  if (isObject(select)) {
    throw new TypeError("watch takes its options third. With no select function, write watch(w, undefined, options).");
  }
  checkSynchronous(select, "watch");
  const checked = checkWatchOptions(options);
  keepBeyondScopes(requireHolder(wrapper, "watch"));
  const source: Source = {
    heap,
    check: () => requireHeap(wrapper, "watch"),
    select: (record) =>
      inTrialScope(
        () => record(callSynchronous(select, "watch")),
        () => true,
      ),
  };
  return watchSource(source, checked);
}

export function checkWatchOptions(options: WatchOptions | undefined): WatchOptions {
  const { sync, interval } = checkOptions(options, "watch", ["sync", "interval"]);
  if (sync !== undefined && typeof sync !== "boolean") {
    throw new TypeError(`sync must be true or false, but is ${describe(sync)}.`);
  }
  if (checkTimeout("interval", interval) === Infinity) throw new RangeError("interval must be finite.");
  return { sync, interval };
}
