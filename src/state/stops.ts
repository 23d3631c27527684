/**
 * Tells which of a thread's open frames are still running. A script that is stopped, as by a `vm` time-out, runs no
 * `finally`, so the engine's stack is the only record that cannot be stale.
 *
 * Each frame runs under the sentinel, a sloppy-mode function. The sentinel's `arguments` property is null unless it is
 * running, and then has the arguments of its innermost call. Reading that property walks the stack, which is exact
 * but takes microseconds. So the walk is left out where a stop is impossible: see `findRunning`.
 *
 * Only `node:vm` can stop a script and let its caller go on. Without it, a frame can outlive its script only until the
 * task ends.
 */
import { currentTime } from "../clock";
import { UnsupportedOperationError } from "../errors";
import { perThread } from "../per-thread";
import { serverProcess } from "../sync/platform";

type Sentinel = <H, K, A, B, T>(
  level: number,
  run: (heap: H, block: K, a: A, b: B) => T,
  heap: H,
  block: K,
  a: A,
  b: B,
) => T;

const vm = serverProcess()?.getBuiltinModule("node:vm");

const SENTINEL_SOURCE = "(function (level, run, heap, block, a, b) { return run(heap, block, a, b); })";

/**
 * Defines and calls `search`, which tells whether a call that can stop a script is on the stack. It runs in a context of
 * its own, whose `Error` no program has touched. It first recurses, to show up an engine that cuts stack traces short.
 */
const STOPPER_SEARCH_SOURCE = `Error.stackTraceLimit = Infinity;
Error.prepareStackTrace = (_, sites) => sites.some((site) =>
  /^node:(vm|repl|inspector|internal.vm.module)|_node.vm|runIn.*Context$|code]evaluate$/.test(site.getFileName() + site.getFunctionName()));
function search(depth) { return depth ? [search(depth - 1)][0] : new Error().stack; }
search(12);`;

/** In milliseconds. To stop a script, the runtime joins a thread and makes an error, which takes tens of microseconds. */
const LONGEST_QUIET_TIME = 0.01;
/** Costs, in readings of the clock. A frame that has spent its budget is worth a search of the whole stack. */
const WALK_COST = 256;
const BUDGET = 64 * WALK_COST;
/** In place of a frame's cost so far: nothing on the stack beneath it can stop a script. */
const UNSTOPPABLE = -1;

/** The level of the sentinel's innermost call, 0 if it is not running, or undefined if the engine does not tell. */
function levelOf(sentinel: Sentinel): unknown {
  const values = sentinel.arguments as IArguments | null | undefined;
  return values === null ? 0 : values?.[0];
}

/** Unlike `new Function`, `vm` compiles under --disallow-code-generation-from-strings. */
function compileSentinel(): Sentinel | undefined {
  let sentinel: Sentinel | undefined;
  // A hardened program may have taken `arguments` from this context's functions.
  for (const method of ["runInThisContext", "runInNewContext"] as const) {
    try {
      sentinel = new vm!.Script(SENTINEL_SOURCE, { filename: "objectheap" })[method]() as Sentinel;
      if (sentinel(1, levelOf, sentinel, 0, 0, 0) === 1) break;
    } catch {
      // There is no `vm`, or it is only a stub, as on some hosting platforms.
    }
  }
  return sentinel;
}

class Stops {
  readonly sentinel = compileSentinel();
  /** When every open frame was last known to be running. */
  lastSeen = -Infinity;
  /** A time in which no script can be stopped, by the clock that this thread has. NaN until it is measured. */
  quietTime = NaN;
  searchStack: (() => boolean) | undefined = undefined;
}

const stops = perThread("stops", () => new Stops());
const { sentinel } = stops;

/** Calls `run` as the body of the frame at `level`. The outermost frame has level 1. */
export const callAtLevel: Sentinel = sentinel ?? ((_level, run, heap, block, a, b) => run(heap, block, a, b));

function walkStack(): number {
  const level = levelOf(sentinel!);
  if (typeof level === "number") return level;
  throw new UnsupportedOperationError(
    "cannot tell whether a script was stopped in a transaction, as this program's functions have no `arguments` " +
      "property. Leave Function.prototype.arguments in place, or remove it before importing objectheap.",
  );
}

/**
 * The time of four walks, which is less than any stop takes on the same machine. A clock that stands still, is
 * rounded, or only counts its readings gives a time that none of its gaps is below, so it is never trusted.
 */
function measureQuietTime(): number {
  let least = LONGEST_QUIET_TIME;
  for (let round = 0; round < 4; round++) {
    const start = currentTime();
    for (let count = 0; count < 8; count++) walkStack();
    least = Math.min(least, (currentTime() - start) / 2);
  }
  return least;
}

function compileStopperSearch(): () => boolean {
  const context = vm!.createContext();
  const script = new vm!.Script(STOPPER_SEARCH_SOURCE);
  // A search that misses the call of `runInContext` would miss the program's too.
  return () => script.runInContext(context) !== true || context.search(12) !== false;
}

/** Whether a call that can stop a script may be on the stack. */
function mayBeStopped(): boolean {
  try {
    return (stops.searchStack ??= compileStopperSearch())();
  } catch {
    return true;
  }
}

/** Spares the first write of an outermost transaction a walk. */
export function noteNoFrameIsOpen(): void {
  if (sentinel !== undefined) stops.lastSeen = currentTime();
}

/**
 * How many of the `open` frames are running. Those are the outermost, provided that this is asked before each new frame
 * is opened. `innermost.cost` must be 0 when its frame opens.
 */
export function findRunning(open: number, innermost: { cost: number }): number {
  if (sentinel === undefined || innermost.cost === UNSTOPPABLE) return open;
  const time = currentTime();
  const gap = time - stops.lastSeen;
  if (!(gap > 0 && gap < stops.quietTime && ++innermost.cost !== BUDGET)) return walkAndCharge(open, innermost);
  stops.lastSeen = time;
  return open;
}

function walkAndCharge(open: number, innermost: { cost: number }): number {
  const running = walkStack();
  if (running < open) return running;
  const { cost } = innermost;
  innermost.cost += WALK_COST;
  if (cost <= BUDGET && innermost.cost > BUDGET && !mayBeStopped()) innermost.cost = UNSTOPPABLE;
  if (Number.isNaN(stops.quietTime)) stops.quietTime = measureQuietTime();
  stops.lastSeen = currentTime();
  return open;
}

/** For a microtask, beneath which a frame can be running only in a runtime that has `vm`. */
export function isAnyFrameRunning(): boolean {
  return sentinel !== undefined && walkStack() > 0;
}
