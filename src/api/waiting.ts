/** Waiting for a change, and watching one. */
import { plainCopyOf } from "../copy/plain-copy";
import type { AbortSignalLike } from "../platform-types";
import { checkTimeout } from "../sync/waiting";
import { waitBlocking, waitWithoutBlocking } from "../waiting/wait-for";
import { type Watch, watchSource } from "../waiting/watch";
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
export async function waitForAsync(wrapper: object, run: () => unknown, options?: AsyncWaitOptions): Promise<unknown> {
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
export function watch<T extends object>(wrapper: T): Watch<Lazy<T>>;
export function watch<T>(wrapper: object, select: () => T & Synchronous<T>): Watch<Lazy<T>>;
export function watch(wrapper: object, select = (): unknown => wrapper): Watch<unknown> {
  const heap = requireHeap(wrapper, "watch");
  checkSynchronous(select, "watch");
  keepBeyondScopes(requireHolder(wrapper, "watch"));
  const copy = (): unknown => plainCopyOf(callSynchronous(select, "watch"));
  return watchSource({
    heap,
    check: () => requireHeap(wrapper, "watch"),
    select: () => inTrialScope(copy, () => true),
  });
}
