/** Telling whether anything has been committed since a waiter last looked, and blocking until it has. */
import { currentTime } from "../clock";
import { SIGNAL } from "../memory/header";
import type { Heap } from "../state/heap";
import { arm, ARMED } from "../sync/commit-signal";
import { tryFormat2 } from "../sync/format-version";
import { spin } from "../sync/version";

/** Stands for the last commit that a waiter has seen. */
export type CommitStamp = number;

/** It is older than any commit. */
export const NO_STAMP: CommitStamp = 0;
/** The stamp in a heap whose writers may be of release 0.1, which wake nobody. Its waiters look at intervals. */
export const UNANNOUNCED: CommitStamp = 2;
export const POLL_INTERVAL = 25;
/** A thread that is about to answer does so sooner than this one could fall asleep and be woken. */
const SPIN_ROUNDS = 400;

/** The caller keeps writers out. */
export function takeStamp(heap: Heap): CommitStamp {
  if (heap.frozen) return NO_STAMP;
  return heap.quiet || tryFormat2(heap) ? arm(heap) : UNANNOUNCED;
}

export function signalOf({ control, quiet }: Heap): number {
  // An unshared buffer may have been transferred away.
  return quiet ? control[SIGNAL] : Atomics.load(control, SIGNAL);
}

export function isNews(signal: number, stamp: CommitStamp): boolean {
  return (signal | ARMED) !== stamp;
}

/** Blocks until there may have been a commit since `stamp`, or until `deadline`. */
export function blockUntilNews(heap: Heap, stamp: CommitStamp, deadline: number, maySpin: boolean): void {
  const sleep = (signal: number, time: number): void => {
    if (time > 0) heap.backing.sharing!.waiter.wait(heap.control, SIGNAL, signal, time);
  };
  if (stamp === UNANNOUNCED) return sleep(signalOf(heap), Math.min(deadline - currentTime(), POLL_INTERVAL));
  for (let round = 0; maySpin && round < SPIN_ROUNDS; round++) {
    if (isNews(signalOf(heap), stamp)) return;
    spin(8);
  }
  for (let signal = signalOf(heap); !isNews(signal, stamp) && currentTime() < deadline; signal = signalOf(heap)) {
    sleep(signal, deadline - currentTime());
  }
}
