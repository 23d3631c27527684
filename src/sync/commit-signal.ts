/**
 * Wakes the threads that wait for a commit. A waiter arms the signal and sleeps on it, and the next writer wakes all sleepers.
 *
 *   signal:   bit 0 armed | 1-31 a count of the wakes
 *
 * The writer does so before it commits, while it has the lock. If it dies sooner, it has committed nothing and the signal
 * is still armed. If it dies later, the sleepers are awake, and repair the heap when they ask for the lock.
 */
import { SIGNAL } from "../memory/header";
import type { Attachment } from "./attachment";

export const ARMED = 1;

/** Returns the value to sleep on. Every commit that the caller has not seen by the end of its next read changes it. */
export function arm({ control }: Attachment): number {
  return Atomics.or(control, SIGNAL, ARMED) | ARMED;
}

/** The caller is about to commit, and has told readers that it is writing. */
export function announceCommit(attachment: Attachment): void {
  if (attachment.control[SIGNAL] & ARMED) wakeSleepers(attachment);
}

function wakeSleepers(attachment: Attachment): void {
  const { control } = attachment;
  Atomics.add(control, SIGNAL, 2);
  attachment.backing.sharing?.waiter.wake(control, SIGNAL);
  attachment.sleepers?.stir();
  Atomics.and(control, SIGNAL, ~ARMED);
}
