/** Time-outs of any length. */
import { after, type Cancel, LONGEST_TIMER } from "../clock";

/** Calls `expire` after `timeout`. A time-out of over 24 days never expires, and does not keep the process alive. */
export function startTimer(timeout: number, expire: () => void): Cancel {
  return timeout <= LONGEST_TIMER ? after(timeout, expire) : () => {};
}
