/**
 * The two ways to wait. Each wait is written once, as a generator of naps, and a driver takes the naps.
 *
 * An operation is written once too, as synchronous code that calls `block`. Under `withoutBlocking`, `block` throws in
 * place of its first nap. `driveAsync` then takes the rest of the naps between tasks, and runs the operation again.
 */
import type { Attachment } from "./attachment";
import type { Limit } from "./limit";
import { spin } from "./version";
import { LONGEST_SPIN } from "./waiting";

/** A sleep of at most `time`, while the header's word at `address` is `value`. */
export type Nap = readonly [address: number, value: number, time: number];

export type Wait<T = void> = Generator<Nap, T, void>;

const SPIN_PER_NAP = 256;

/** Thrown out of an operation that must not block. It comes before any change, and never passes through user code. */
export class Handover {
  constructor(
    readonly limit: Limit,
    /** The wait to finish before the operation runs again, if there is one. */
    readonly rest?: { readonly attachment: Attachment; readonly wait: Wait<unknown>; readonly nap: Nap },
  ) {}
}

export function isHandover(error: unknown, limit: Limit | undefined): error is Handover {
  return limit !== undefined && (error as Handover | undefined)?.limit === limit;
}

/** Blocks the thread until `wait` ends, and returns its result. A page's main thread cannot sleep, so it spins. */
export function block<T>(attachment: Attachment, wait: Wait<T>, limit: Limit): T {
  const waiter = attachment.backing.sharing?.waiter;
  const mustSpin = !limit.isAsync && waiter?.canBlock() === false;
  if (mustSpin) limit.timeout = Math.min(limit.timeout, LONGEST_SPIN);
  for (let step = wait.next(); ; step = wait.next()) {
    if (step.done) return step.value;
    if (limit.isAsync) throw new Handover(limit, { attachment, wait, nap: step.value });
    if (mustSpin) spin(SPIN_PER_NAP);
    else waiter!.wait(attachment.control, ...step.value);
  }
}

/**
 * Finishes the wait that was handed over, between tasks, and runs `attempt` again until that needs no more waits. `check`
 * is called after each nap, and may throw.
 */
export async function driveAsync<T>({ limit, rest }: Handover, check: () => void, attempt: () => T): Promise<T> {
  for (;;) {
    if (rest !== undefined) {
      const { attachment, wait } = rest;
      const { waiter } = attachment.backing.sharing!;
      try {
        for (let nap: Nap | undefined = rest.nap; nap !== undefined;) {
          await waiter.waitAsync(attachment.control, ...nap, limit.signal);
          check();
          const step = wait.next();
          nap = step.done ? undefined : step.value;
        }
      } finally {
        wait.return(undefined);
      }
    }
    try {
      // No `await` may come between the end of the wait and this call: the backstop would let the lock go.
      return attempt();
    } catch (error) {
      if (!isHandover(error, limit)) throw error;
      rest = error.rest;
    }
  }
}
