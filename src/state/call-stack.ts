/**
 * Asks the engine which of the library's calls are still running. A script that is stopped, as by a `vm` time-out, runs
 * no `finally`, so the stack itself is the only record that cannot be stale.
 */
import { perThread } from "../per-thread";

type Call = <H, K, A, B, T>(run: (heap: H, block: K, a: A, b: B) => T, heap: H, block: K, a: A, b: B) => T;

const IN_FRAME = "objectheap transaction";
const UNDER_LOCK = "objectheap lock";

// The names are keys, since those outlast a minifier.
const markers: Record<string, Call> = {
  "objectheap transaction"(run, heap, block, a, b) {
    const result = run(heap, block, a, b);
    return result;
  },
  "objectheap lock"(run, heap, block, a, b) {
    const result = run(heap, block, a, b);
    return result;
  },
};

/** Calls `run`, so that `countFrames` counts it. */
export const callInFrame = markers[IN_FRAME];
/** Calls `run`, so that `isAnyLockInUse` sees it. */
export const callUnderLock = markers[UNDER_LOCK];

type Formatter = typeof Error.prepareStackTrace;

/** The program's own settings, while they are set aside. */
const settings = perThread("stack settings", () => ({ areAside: false, limit: 0, format: undefined as unknown }));

function restoreSettings(): void {
  if (!settings.areAside) return;
  Reflect.set(Error, "stackTraceLimit", settings.limit);
  Reflect.set(Error, "prepareStackTrace", settings.format);
  settings.areAside = false;
}

function countCalls(name: string): number {
  const probe: { stack?: unknown } = {};
  const format: Formatter = (error, sites) => {
    if (error === probe) return sites.filter((site) => site.getFunctionName() === name).length;
    // The count itself was stopped, and this is some later error of the program's.
    restoreSettings();
    return Error.prepareStackTrace?.(error, sites) ?? [error, ...sites].join("\n    at ");
  };
  restoreSettings();
  settings.limit = Error.stackTraceLimit;
  settings.format = Error.prepareStackTrace;
  settings.areAside = true;
  try {
    if (!Reflect.set(Error, "stackTraceLimit", Infinity) || !Reflect.set(Error, "prepareStackTrace", format)) return 0;
    Error.captureStackTrace?.(probe);
    return typeof probe.stack === "number" ? probe.stack : 0;
  } finally {
    restoreSettings();
  }
}

/** The calls of a marker that are running, or -1 where the engine does not tell: one more call is made as a check. */
function count(name: string): number {
  return markers[name](countCalls, name, 0, 0, 0) - 1;
}

/** The calls of `callInFrame` that are running, or -1 if that cannot be learnt. */
export function countFrames(): number {
  return count(IN_FRAME);
}

/** Whether an operation is known to be running. A microtask meets one if a callback has run the event loop by hand. */
export function isAnyLockInUse(): boolean {
  return count(IN_FRAME) > 0 || count(UNDER_LOCK) > 0;
}

/** Whether it is known that no operation is running. Where the engine does not tell, this is false as well. */
export function isNoLockInUse(): boolean {
  return count(IN_FRAME) === 0 && count(UNDER_LOCK) === 0;
}
