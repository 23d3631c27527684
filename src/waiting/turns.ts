/**
 * Gives the event loop its turn. A loop of waits that all succeed at once would be one endless task, in which no timer
 * fires, no message arrives, and no dropped wrapper is collected.
 */
import { inNextTask } from "../clock";
import { perThread } from "../per-thread";

/** In milliseconds. A browser may take 4 to begin the next task. */
const LONGEST_TASK = 16;

const task = perThread("task of waits", () => ({ isTimed: false, start: 0 }));

/** Whether this was first asked long ago, and the event loop has had no turn since. */
export function isTaskLong(now: number): boolean {
  if (task.isTimed) return now - task.start > LONGEST_TASK;
  inNextTask(() => (task.isTimed = false));
  task.isTimed = true;
  task.start = now;
  return false;
}
