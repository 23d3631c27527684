/** Naming a thread so that others can ask whether it is alive. */

/**
 * A thread's identity is 63 bits, so that one compare-and-swap both claims a place and says who claimed it.
 *
 *   bits 56-62   the way to learn whether the thread is alive
 *   bits 0-55    the data that this way needs
 */
export interface Liveness {
  /** This thread. Never 0. It changes once in a browser's worker, when its Web Lock is granted. */
  identity(): bigint;
  /** True only when that thread will never run again. A thread that cannot be checked counts as alive. */
  isDead(identity: bigint): boolean;
  /** Whether `isDead` learns its answers between tasks, so that a blocked thread needs others to ask for it. */
  readonly needsEventLoop?: boolean;
  /** Whether this thread can die before `isDead` could ever tell, and so must light a beacon. */
  readonly needsBeacon?: boolean;
  /** Resolves when `identity` has taken its final value. */
  readonly identityReady?: Promise<void>;
  /** Where no death can be proved: sentences that say so and name the remedy, to end a time-out's message. */
  readonly caveat?: string;
}

export const UNCHECKABLE = 1;
export const LINUX_TASK = 2;
export const DESCRIPTOR = 3;
export const WEB_LOCK_REQUESTED = 4;
export const WEB_LOCK_HELD = 5;
export const FILE_LOCK = 6;

export function makeIdentity(method: number, high: number, low: number): bigint {
  return (BigInt(method) << 56n) | (BigInt(high & 0xffffff) << 32n) | BigInt(low >>> 0);
}

export function splitIdentity(identity: bigint): { method: number; high: number; low: number } {
  return {
    method: Number(identity >> 56n),
    high: Number((identity >> 32n) & 0xffffffn),
    low: Number(identity & 0xffffffffn),
  };
}

export function randomIdentity(method: number): bigint {
  const [high, low] = crypto.getRandomValues(new Uint32Array(2));
  return makeIdentity(method, high, low);
}
