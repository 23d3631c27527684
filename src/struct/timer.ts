/** Time-outs of any length. */

/** A timer with a longer delay fires at once. */
const LONGEST_DELAY = 2 ** 31 - 1;

/** Calls `expire` after `timeout`, or never if that is over 24 days. Returns a function that cancels it. */
export function startTimer(timeout: number, expire: () => void): () => void {
  const timer = timeout <= LONGEST_DELAY ? setTimeout(expire, timeout) : undefined;
  return () => clearTimeout(timer);
}
