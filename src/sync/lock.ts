/** The heap's one lock. Its word names the holder, so whoever finds the holder dead can take over and repair. */
import { figure, LockTimeoutError, UnsupportedOperationError } from "../errors";
import { HUNGRY, LOCK, MAYBE_GARBAGE, OVERCOUNTED, SUSPECTS, TICKETS, VERSION } from "../memory/header";
import { undo } from "../memory/journal";
import { type Attachment, UNSEEN } from "./attachment";
import { stateOfHolder, takeSeat } from "./threads";
import { becomeFrozen, catchUp, CLEAN, fence, FROZEN, LOCKED, NEEDS_FENCE, pause } from "./version";
import { LONGEST_SPIN } from "./waiting";

const { compareExchange, load, store } = Atomics;

/** Rounds of backing off, each twice as long as the last, before a waiter asks for its turn. */
const POLITE_ROUNDS = 7;
const FIRST_PAUSE = 64;
/** Short looks that the next in line takes before it sleeps. */
const EAGER_ROUNDS = 200;
/** How long a free lock is left for the next in line, who may have died or be busy. */
const COURTESY = 2;
const FIRST_DEATH_CHECK = 1;
const LONGEST_SLEEP = 20;
const SHORTEST_SLEEP = 0.2;

function enter(attachment: Attachment, word: number, dirty: boolean): boolean {
  const own = dirty ? attachment.signature : attachment.signature | CLEAN;
  if (compareExchange(attachment.control, LOCK, word, own) !== word) return false;
  // A reader that sees any of our writes must also see the lock taken.
  if (NEEDS_FENCE) fence();
  attachment.owned = true;
  attachment.dirty = dirty;
  attachment.seen = own;
  catchUp(attachment);
  return true;
}

/** Takes the lock if that needs no waiting. A frozen heap has no lock, and counts as taken. */
export function tryAcquire(attachment: Attachment, dirty: boolean): boolean {
  const { control } = attachment;
  const word = load(control, LOCK);
  if (word === FROZEN) {
    catchUp(attachment);
    becomeFrozen(attachment);
    return true;
  }
  if (attachment.seat === 0) takeSeat(attachment);
  return (word & LOCKED) === 0 && control[HUNGRY] === 0 && enter(attachment, word, dirty);
}

/** Tells readers that the holder is about to write. */
export function makeDirty(attachment: Attachment): void {
  if (attachment.dirty) return;
  attachment.dirty = true;
  if (attachment.owned) {
    store(attachment.control, LOCK, (attachment.seen = attachment.signature));
    if (NEEDS_FENCE) fence();
  } else {
    // An unshared buffer can be copied or transferred in the middle of a write, and whoever loads it must know.
    attachment.control[LOCK] = LOCKED;
  }
}

export function release(attachment: Attachment): void {
  const { control, dirty } = attachment;
  attachment.dirty = false;
  if (!attachment.owned) {
    if (dirty) control[LOCK] = attachment.frozen ? FROZEN : 0;
    return;
  }
  attachment.owned = false;
  const version = ((control[VERSION] & ~LOCKED) + (dirty ? 2 : 0)) | 0;
  control[VERSION] = version;
  attachment.seen = attachment.frozen ? UNSEEN : version;
  store(control, LOCK, attachment.frozen ? FROZEN : version);
  if (control[HUNGRY] !== 0) attachment.backing.sharing!.waiter.wake(control, LOCK);
}

/**
 * Stores one number under the lock, provided that nothing was written since `seen`. One store cannot be cut in half,
 * so it needs no journal.
 */
export function tryStoreAlone(attachment: Attachment, address: number, value: number): boolean {
  const { control, seen, signature } = attachment;
  if ((seen & LOCKED) !== 0 || signature === 0 || control[HUNGRY] !== 0) return false;
  if (compareExchange(control, LOCK, seen, signature) !== seen) return false;
  if (NEEDS_FENCE) fence();
  attachment.floats[address >> 1] = value;
  const version = (seen + 2) | 0;
  control[VERSION] = attachment.seen = version;
  store(control, LOCK, version);
  if (control[HUNGRY] !== 0) attachment.backing.sharing!.waiter.wake(control, LOCK);
  return true;
}

/** Undoes a write that will never be finished. Its writer's list of blocks to free is lost, so counts may be high. */
export function repair(attachment: Attachment): void {
  attachment.words[SUSPECTS] = MAYBE_GARBAGE | OVERCOUNTED;
  undo(attachment);
}

const ACQUIRED = -1;

/**
 * One wait for the lock. A waiter first backs off, which lets a busy thread work in bursts. Then it draws a ticket,
 * and the oldest ticket stands in HUNGRY, which all others give way to.
 */
class Contender {
  /** The lock word to sleep on. */
  word = 0;
  private rounds = 0;
  private ticket = 0;
  private readonly start = performance.now();
  private nextDeathCheck = 0;
  private courtesyTo = 0;
  private courtesyEnds = 0;

  constructor(
    private readonly attachment: Attachment,
    private readonly dirty: boolean,
    private readonly timeout: number,
    private readonly blocking: boolean,
  ) {}

  /** Tries until it has the lock, or returns how long to sleep. */
  advance(): number {
    const { attachment } = this;
    const { control } = attachment;
    for (;;) {
      if (this.rounds < POLITE_ROUNDS && this.timeout > 0) {
        pause(FIRST_PAUSE << this.rounds++);
        if (tryAcquire(attachment, this.dirty)) return ACQUIRED;
        continue;
      }
      const word = (this.word = load(control, LOCK));
      if (word === FROZEN && tryAcquire(attachment, this.dirty)) return ACQUIRED;
      const isNext = this.queue();
      if ((word & LOCKED) === 0 && (isNext || this.timeout === 0)) {
        if (enter(attachment, word, this.dirty)) return ACQUIRED;
      } else if (isNext && this.timeout > 0 && this.rounds++ < EAGER_ROUNDS) {
        pause(8);
      } else {
        return this.consider(word, isNext);
      }
    }
  }

  private queue(): boolean {
    const { control } = this.attachment;
    this.ticket ||= Atomics.add(control, TICKETS, 2) | 1;
    const hungry = load(control, HUNGRY);
    if (hungry === this.ticket) return true;
    const isOlder = hungry === 0 || ((this.ticket - hungry) | 0) < 0;
    return isOlder && compareExchange(control, HUNGRY, hungry, this.ticket) === hungry;
  }

  private consider(word: number, isNext: boolean): number {
    const { attachment } = this;
    const waited = performance.now() - this.start;
    if ((word & LOCKED) === 0) {
      this.limitCourtesy(waited);
    } else if (waited >= Math.min(this.timeout, this.nextDeathCheck + FIRST_DEATH_CHECK) && !attachment.owned) {
      this.nextDeathCheck = waited + Math.min(waited, LONGEST_SLEEP);
      const holder = stateOfHolder(attachment, word);
      if (holder === "dead" && takeOver(attachment, word)) return ACQUIRED;
      if (holder === "self" && this.blocking) {
        throw new UnsupportedOperationError(
          "this thread already holds the heap's lock through another copy of objectheap, so waiting would never end.",
        );
      }
    }
    if (waited >= this.timeout) {
      throw new LockTimeoutError(
        `another thread held the heap's lock for all of ${figure(this.timeout)} ms. ` +
          "Shorten its transactions, raise the time-out, or wait with transactionAsync.",
      );
    }
    // Those behind the next in line look often, so that the oldest of them is in place when its turn comes.
    const slice = isNext ? Math.max(FIRST_DEATH_CHECK, waited) : Math.max(SHORTEST_SLEEP, waited / 16);
    return Math.min(word & LOCKED ? slice : SHORTEST_SLEEP, LONGEST_SLEEP, this.timeout - waited);
  }

  private limitCourtesy(waited: number): void {
    const { control } = this.attachment;
    const hungry = load(control, HUNGRY);
    if (hungry !== this.courtesyTo) {
      this.courtesyTo = hungry;
      this.courtesyEnds = waited + COURTESY;
    } else if (waited >= this.courtesyEnds) {
      compareExchange(control, HUNGRY, hungry, this.ticket);
    }
  }

  leave(): void {
    if (this.ticket !== 0) compareExchange(this.attachment.control, HUNGRY, this.ticket, 0);
  }
}

function takeOver(attachment: Attachment, word: number): boolean {
  if (!enter(attachment, word, true)) return false;
  try {
    if ((word & CLEAN) === 0) repair(attachment);
  } catch (error) {
    release(attachment);
    throw error;
  }
  return true;
}

export function acquire(attachment: Attachment, dirty: boolean, timeout: number): void {
  if (tryAcquire(attachment, dirty)) return;
  const { waiter } = attachment.backing.sharing!;
  const canBlock = waiter.canBlock();
  const contender = new Contender(attachment, dirty, canBlock ? timeout : Math.min(timeout, LONGEST_SPIN), true);
  try {
    for (let sleep = contender.advance(); sleep !== ACQUIRED; sleep = contender.advance()) {
      if (canBlock) waiter.wait(attachment.control, LOCK, contender.word, sleep);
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
        await waiter.waitAsync(attachment.control, LOCK, contender.word, sleep);
        if (!needsLock()) break;
      }
    } finally {
      contender.leave();
    }
  }
  return run();
}
