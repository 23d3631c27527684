/**
 * Waiting for the heap's lock. A waiter first backs off, which lets a busy thread work in bursts. Then it draws a
 * ticket. The oldest ticket stands in HUNGRY, and all others give way to it, so nobody starves.
 *
 * Only that next in line is woken by a release. The rest sleep in proportion to their place in the queue: hundreds of
 * threads that all woke at each release would leave the holder no time to run.
 */
import { figure, LockTimeoutError, UnsupportedOperationError } from "../errors";
import { HUNGRY, LOCK, TICKETS, VERSION } from "../memory/header";
import type { Attachment } from "./attachment";
import { enter, takeOver, tryAcquire } from "./lock";
import { stateOfHolder } from "./threads";
import { FROZEN, LOCKED, pause } from "./version";
import { LONGEST_SPIN } from "./waiting";

const { compareExchange, load } = Atomics;

/** Rounds of backing off, each twice as long as the last, before a waiter draws a ticket. */
const POLITE_ROUNDS = 5;
const FIRST_PAUSE = 256;
/** Short looks that the next in line takes before it sleeps. */
const EAGER_ROUNDS = 200;
/** How long a free lock is left for the next in line, who may have died or be busy. */
const COURTESY = 2;
/** How long one holder keeps the lock before the next in line, or any other waiter, asks whether it is alive. */
const NEXT_SUSPECTS_AFTER = 1;
const OTHERS_SUSPECT_AFTER = 50;
const SLEEP_PER_PLACE = 0.2;
const LONGEST_SLEEP = 20;

const ACQUIRED = -1;

class Contender {
  /** What to sleep on. */
  address = LOCK;
  value = 0;
  private rounds = 0;
  private ticket = 0;
  private readonly start = performance.now();
  /** The state of the lock at the last look, and how long this thread had waited when it first saw that state. */
  private state = "";
  private stateSince = 0;

  constructor(
    private readonly attachment: Attachment,
    private readonly dirty: boolean,
    private readonly timeout: number,
    private readonly blocking: boolean,
  ) {}

  /** Tries until it has the lock, or returns how long to sleep. */
  advance(): number {
    const { attachment } = this;
    const mayWait = this.timeout > 0;
    while (mayWait && this.rounds < POLITE_ROUNDS) {
      pause(FIRST_PAUSE << this.rounds++);
      if (tryAcquire(attachment, this.dirty)) return ACQUIRED;
    }
    for (;;) {
      const word = load(attachment.control, LOCK);
      if (word === FROZEN && tryAcquire(attachment, this.dirty)) return ACQUIRED;
      const place = this.queue();
      if ((word & LOCKED) === 0 && (place === 0 || !mayWait)) {
        if (enter(attachment, word, this.dirty)) return ACQUIRED;
      } else if (place === 0 && mayWait && this.rounds++ < EAGER_ROUNDS) {
        pause(8);
      } else {
        return this.consider(word, place);
      }
    }
  }

  /** Roughly how many waiters are ahead of this one. */
  private queue(): number {
    const { control } = this.attachment;
    this.ticket ||= Atomics.add(control, TICKETS, 2) | 1;
    const hungry = load(control, HUNGRY);
    const place = hungry === 0 ? -1 : (this.ticket - hungry) >> 1;
    if (place >= 0) return hungry === this.ticket ? 0 : Math.max(1, place);
    return compareExchange(control, HUNGRY, hungry, this.ticket) === hungry ? 0 : 1;
  }

  private consider(word: number, place: number): number {
    const { attachment } = this;
    const { control } = attachment;
    const waited = performance.now() - this.start;
    const hungry = load(control, HUNGRY);
    const state = `${word} ${load(control, VERSION)} ${word & LOCKED ? 0 : hungry}`;
    if (state !== this.state) [this.state, this.stateSince] = [state, waited];
    const unchangedFor = waited - this.stateSince;
    const isOver = waited >= this.timeout;

    if ((word & LOCKED) === 0) {
      if (unchangedFor >= COURTESY) compareExchange(control, HUNGRY, hungry, this.ticket);
      if (isOver && enter(attachment, word, this.dirty)) return ACQUIRED;
    } else if (isOver || unchangedFor >= (place === 0 ? NEXT_SUSPECTS_AFTER : OTHERS_SUSPECT_AFTER)) {
      const holder = stateOfHolder(attachment, word);
      if (holder === "dead" && takeOver(attachment, word)) return ACQUIRED;
      if (holder === "self" && this.blocking) {
        throw new UnsupportedOperationError(
          "this thread already holds the heap's lock through another copy of objectheap, so waiting would never end.",
        );
      }
      if (place > 0) this.stateSince = waited;
    }
    if (isOver) {
      throw new LockTimeoutError(
        `another thread held the heap's lock for all of ${figure(this.timeout)} ms. ` +
          "Shorten its transactions, raise the time-out, or wait with transactionAsync.",
      );
    }
    [this.address, this.value] = place === 0 ? [LOCK, word] : [HUNGRY, hungry];
    const sleep = place === 0 ? Math.max(NEXT_SUSPECTS_AFTER, unchangedFor) : place * SLEEP_PER_PLACE + waited / 32;
    return Math.min(sleep, LONGEST_SLEEP + place * SLEEP_PER_PLACE, 4 * LONGEST_SLEEP, this.timeout - waited);
  }

  leave(): void {
    if (this.ticket !== 0) compareExchange(this.attachment.control, HUNGRY, this.ticket, 0);
  }
}

export function acquire(attachment: Attachment, dirty: boolean, timeout: number): void {
  if (tryAcquire(attachment, dirty)) return;
  const { waiter } = attachment.backing.sharing!;
  const canBlock = waiter.canBlock();
  const contender = new Contender(attachment, dirty, canBlock ? timeout : Math.min(timeout, LONGEST_SPIN), true);
  try {
    for (let sleep = contender.advance(); sleep !== ACQUIRED; sleep = contender.advance()) {
      if (canBlock) waiter.wait(attachment.control, contender.address, contender.value, sleep);
      else pause(FIRST_PAUSE);
    }
  } finally {
    contender.leave();
  }
}

/**
 * Waits for the lock without blocking, and calls `run` in the same task that took it. `needsLock` is asked after each
 * sleep, since the thread does other things meanwhile; it may throw.
 */
export async function acquireThen<T>(
  attachment: Attachment,
  timeout: number,
  needsLock: () => boolean,
  run: () => T,
): Promise<T> {
  if (needsLock() && !tryAcquire(attachment, false)) {
    const { waiter } = attachment.backing.sharing!;
    const contender = new Contender(attachment, false, timeout, false);
    try {
      for (let sleep = contender.advance(); sleep !== ACQUIRED; sleep = contender.advance()) {
        await waiter.waitAsync(attachment.control, contender.address, contender.value, sleep);
        if (!needsLock()) break;
      }
    } finally {
      contender.leave();
    }
  }
  return run();
}
