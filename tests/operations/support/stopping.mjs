// Ways to stop a script with no `finally`, while its thread lives on.
import { createContext, Script } from "node:vm";

const context = createContext({});
const script = new Script("run()");

function wasStopped(run, options, code) {
  context.run = run;
  try {
    script.runInContext(context, options);
    return false;
  } catch (error) {
    if (error?.code !== code) throw error;
    return true;
  }
}

/** Whether `run` was stopped by a time-out. On a busy machine that may be before it began. */
export function timesOut(run, timeout = 1) {
  return wasStopped(run, { timeout }, "ERR_SCRIPT_EXECUTION_TIMEOUT");
}

/** Stops this process's script here, as Ctrl-C does in the REPL. The engine treats that as it does a time-out. */
export function stopHere() {
  process.kill(process.pid, "SIGINT");
  for (;;);
}

/** Whether `run` was stopped by `stopHere`. */
export function isStopped(run) {
  return wasStopped(run, { breakOnSigint: true }, "ERR_SCRIPT_EXECUTION_INTERRUPTED");
}

/** Stops `run` at the library's stop point of that number, from 1. It needs the hook of `stop-points.mjs`. */
export function stopAt(point, run) {
  const { stopPoints } = globalThis;
  stopPoints.stop = stopHere;
  return isStopped(() => {
    stopPoints.left = point;
    try {
      run();
    } finally {
      stopPoints.left = -1;
    }
  });
}

/** The stop points that `run` passes. */
export function countPoints(run) {
  const { stopPoints } = globalThis;
  stopPoints.left = -1;
  run();
  return -1 - stopPoints.left;
}
