/** Telling whether anything has been committed since a waiter last looked, and blocking until it has. */
import { SIGNAL } from "../memory/header";
import type { Heap } from "../state/heap";
import { arm, ARMED } from "../sync/commit-signal";
import { allowsFormat2 } from "../sync/format-version";
import { pause } from "../sync/version";

/** Stands for the last commit that a waiter has seen. */
export type Mark = number;

/** It is older than any commit. */
export const NO_MARK: Mark = 0;
/** Writers of release 0.1 wake nobody, so beside them a waiter looks this often. */
const POLL_INTERVAL = 25;
/** A thread that is about to answer does so sooner than this one could fall asleep and be woken. */
const SPIN_ROUNDS = 400;

/** The caller keeps writers out. */
export function takeMark(heap: Heap): Mark {
  return heap.frozen ? NO_MARK : arm(heap);
}

export function signalOf({ control, quiet }: Heap): number {
  // An unshared buffer may have been transferred away.
  return quiet ? control[SIGNAL] : Atomics.load(control, SIGNAL);
}

export function isNews(signal: number, mark: Mark): boolean {
  return (signal | ARMED) !== mark;
}

/** Whether every writer of this heap announces its commits. */
export function isAnnounced(heap: Heap): boolean {
  return heap.quiet || allowsFormat2(heap);
}

export function longestSleep(heap: Heap): number {
  return isAnnounced(heap) ? Infinity : POLL_INTERVAL;
}

/** Blocks until there may have been a commit since `mark`, or until `deadline`. */
export function blockUntilNews(heap: Heap, mark: Mark, deadline: number, maySpin: boolean): void {
  for (let round = 0; maySpin && round < SPIN_ROUNDS; round++) {
    if (isNews(signalOf(heap), mark)) return;
    pause(8);
  }
  const end = Math.min(deadline, performance.now() + longestSleep(heap));
  for (let signal = signalOf(heap); !isNews(signal, mark); signal = signalOf(heap)) {
    const left = end - performance.now();
    if (left <= 0) return;
    heap.backing.sharing!.waiter.wait(heap.control, SIGNAL, signal, left);
  }
}
