/**
 * Waiting for the heap's lock. A waiter first backs off, which lets a busy thread work in bursts. Then it draws a
 * ticket. The oldest ticket stands in HUNGRY, and all others give way to it, so nobody starves. Readers queue like
 * writers, and one that gets in makes way for the next.
 *
 * Only that next in line is woken by a release. The rest sleep in proportion to their place in the queue: hundreds of
 * threads that all woke at each release would leave the owner no time to run.
 */
import { currentTime } from "../clock";
import { figure, LockTimeoutError, UnsupportedOperationError } from "../errors";
import { HUNGRY, LOCK, TICKETS, VERSION } from "../memory/header";
import type { Attachment } from "./attachment";
import { type Nap, type Wait } from "./drivers";
import { type Limit } from "./limit";
import { take, makeDirty, release, takeOver } from "./lock";
import { takeAmongReaders, hasReaders, keepIfAlone, stateOfReaders, takeFromReaders, tryJoinReaders } from "./readers";
import { stateOfOwner, takeSeat } from "./threads";
import { becomeFrozen, catchUp, CLEAN, FROZEN, LOCKED, spin, SHARED } from "./version";

const { compareExchange, load } = Atomics;

/** Rounds of backing off, each twice as long as the last, before a waiter draws a ticket. */
const POLITE_ROUNDS = 5;
const FIRST_SPIN = 256;
/** Short looks that the next in line takes before it sleeps. */
const EAGER_ROUNDS = 200;
/** How long a free lock is left for the next in line, who may have died or be busy. */
const COURTESY = 2;
/** How long one owner keeps the lock before the next in line, or any other waiter, asks whether it is alive. */
const NEXT_SUSPECTS_AFTER = 1;
const OTHERS_SUSPECT_AFTER = 50;
const SLEEP_PER_PLACE = 0.2;
const LONGEST_SLEEP = 20;

const ACQUIRED = undefined;

// The modes in which the lock is taken.
/** Readers without the lock go on until the owner writes. */
export const TO_WRITE = 0;
export const TO_WRITE_AT_ONCE = 1;
export const TO_READ = 2;
/** For a thread that is a reader already. Writers are waiting for that thread, so it does not queue behind them. */
export const AMONG_READERS = 3;

/** Whether a lock with this word can be had now. */
function isOpen(attachment: Attachment, word: number, mode: number): boolean {
  if (word !== SHARED) return (word & LOCKED) === 0 && mode !== AMONG_READERS;
  return mode >= TO_READ || !hasReaders(attachment);
}

function tryTake(attachment: Attachment, word: number, mode: number): boolean {
  if (mode === TO_READ) return tryJoinReaders(attachment);
  if (mode === AMONG_READERS) return takeAmongReaders(attachment);
  if (word !== SHARED) return take(attachment, word, mode === TO_WRITE_AT_ONCE);
  if (!takeFromReaders(attachment)) return false;
  if (mode === TO_WRITE_AT_ONCE) makeDirty(attachment);
  return true;
}

/** Takes the lock, whose owner or first reader has died. If other readers live, this only clears the bits of the dead. */
function trySucceed(attachment: Attachment, word: number, mode: number): boolean {
  if (!(word === SHARED ? takeAmongReaders(attachment) : takeOver(attachment, word))) return false;
  if (mode === AMONG_READERS) return true;
  if (!keepIfAlone(attachment)) return false;
  if (mode === TO_WRITE_AT_ONCE) makeDirty(attachment);
  if (mode !== TO_READ) return true;
  release(attachment);
  return tryJoinReaders(attachment);
}

/** Takes the lock if that needs no waiting. A frozen heap has no lock, and counts as taken. */
export function tryAcquire(attachment: Attachment, mode: number): boolean {
  const { control } = attachment;
  const word = load(control, LOCK);
  if (word === FROZEN) {
    catchUp(attachment);
    becomeFrozen(attachment);
    return true;
  }
  if (attachment.seatAddress === 0) takeSeat(attachment);
  if (control[HUNGRY] !== 0 && mode !== AMONG_READERS) return false;
  return isOpen(attachment, word, mode) && tryTake(attachment, word, mode);
}

class Contender {
  private rounds = 0;
  private ticket = 0;
  private readonly start = currentTime();
  /** The state of the lock at the last look, and how long this thread had waited when it first saw that state. */
  private state = "";
  private stateSince = 0;
  private lastWord = 0;

  constructor(
    private readonly attachment: Attachment,
    private readonly mode: number,
    private readonly limit: Limit,
  ) {}

  /** Tries until it has the lock, or returns the nap to take before the next try. */
  advance(): Nap | typeof ACQUIRED {
    const { attachment } = this;
    const mayWait = this.limit.left > 0;
    while (mayWait && this.rounds < POLITE_ROUNDS) {
      spin(FIRST_SPIN << this.rounds++);
      if (tryAcquire(attachment, this.mode)) return ACQUIRED;
    }
    for (;;) {
      const word = load(attachment.control, LOCK);
      if (word === FROZEN && tryAcquire(attachment, this.mode)) return ACQUIRED;
      const place = this.queue();
      if (this.isOpenAt(place, word) && (place === 0 || !mayWait)) {
        if (tryTake(attachment, word, this.mode)) return ACQUIRED;
      } else if (place === 0 && mayWait && this.rounds++ < EAGER_ROUNDS) {
        spin(8);
      } else {
        return this.consider(word, place);
      }
    }
  }

  /** A reader does not pass the next in line, who may be a writer that waits for other readers. */
  private isOpenAt(place: number, word: number): boolean {
    return isOpen(this.attachment, word, place === 0 ? this.mode : TO_WRITE);
  }

  /** Whether one owner has had the lock for a while, and has not written. */
  isBesideIdleWriter(): boolean {
    const word = load(this.attachment.control, LOCK);
    return (word & 3) === (LOCKED | CLEAN) && word !== SHARED && word === this.lastWord;
  }

  /** Roughly how many waiters are ahead of this one. */
  private queue(): number {
    const { control } = this.attachment;
    if (this.mode === AMONG_READERS) return 0;
    this.ticket ||= Atomics.add(control, TICKETS, 2) | 1;
    const hungry = load(control, HUNGRY);
    const place = hungry === 0 ? -1 : (this.ticket - hungry) >> 1;
    if (place >= 0) return hungry === this.ticket ? 0 : Math.max(1, place);
    return compareExchange(control, HUNGRY, hungry, this.ticket) === hungry ? 0 : 1;
  }

  private consider(word: number, place: number): Nap | typeof ACQUIRED {
    const { attachment, limit } = this;
    const { control } = attachment;
    const waited = currentTime() - this.start;
    const hungry = load(control, HUNGRY);
    const isFree = this.isOpenAt(place, word);
    const state = `${word} ${load(control, VERSION)} ${isFree ? hungry : 0}`;
    if (state !== this.state) [this.state, this.stateSince] = [state, waited];
    const unchangedFor = waited - this.stateSince;
    this.lastWord = word;
    const left = limit.timeLeft();
    const isOver = left <= 0;

    if (isFree) {
      if (unchangedFor >= COURTESY && place > 0) compareExchange(control, HUNGRY, hungry, this.ticket);
      if (isOver && tryTake(attachment, word, this.mode)) return ACQUIRED;
    } else if (isOver || unchangedFor >= (place === 0 ? NEXT_SUSPECTS_AFTER : OTHERS_SUSPECT_AFTER)) {
      const owner = word === SHARED ? stateOfReaders(attachment) : stateOfOwner(attachment, word);
      if (owner === "dead" && trySucceed(attachment, word, this.mode)) return ACQUIRED;
      if (owner === "self" && !limit.isAsync) {
        throw new UnsupportedOperationError(
          "this thread already holds the heap's lock through another copy of objectheap, so waiting would never end.",
        );
      }
      if (place > 0) this.stateSince = waited;
    }
    if (isOver) {
      throw new LockTimeoutError(
        `another thread held the heap's lock for all of ${figure(limit.timeout)} ms. ` +
          "Shorten its transactions, raise the time-out, or wait with transactionAsync." +
          (attachment.backing.sharing!.liveness().caveat ?? ""),
      );
    }
    const sleep = place === 0 ? Math.max(NEXT_SUSPECTS_AFTER, unchangedFor) : place * SLEEP_PER_PLACE + waited / 32;
    const time = Math.min(sleep, LONGEST_SLEEP + place * SLEEP_PER_PLACE, 4 * LONGEST_SLEEP, left);
    return place === 0 ? [LOCK, word, time] : [HUNGRY, hungry, time];
  }

  leave(): void {
    if (this.ticket !== 0) compareExchange(this.attachment.control, HUNGRY, this.ticket, 0);
  }
}

/**
 * Waits for the lock, and takes it. With `mayPass`, it returns false in place of that once the lock's owner is seen not to
 * be writing, as a read then needs no lock.
 */
export function* contend(attachment: Attachment, mode: number, limit: Limit, mayPass = false): Wait<boolean> {
  if (tryAcquire(attachment, mode)) return true;
  limit.beginWait();
  const contender = new Contender(attachment, mode, limit);
  try {
    for (let nap = contender.advance(); nap !== ACQUIRED; nap = contender.advance()) {
      yield nap;
      // Between tasks, this thread may have taken the lock through `acquireLock`.
      if (attachment.owned || attachment.quiet) break;
      if (mayPass && contender.isBesideIdleWriter()) return false;
    }
    return true;
  } finally {
    contender.leave();
    limit.timeLeft();
  }
}
