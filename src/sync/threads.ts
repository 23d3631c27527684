/**
 * The table of attached threads. A seat is claimed without the lock, since the lock word names a seat.
 *
 *   word 0-1    word 2    word 3
 *   identity    holds     generation, and in its low bits a beacon
 */
import { inBackground } from "../clock";
import { UnsupportedOperationError } from "../errors";
import { READER_BITS, THREAD_COUNT, THREAD_WORDS, THREADS, VERSION } from "../memory/header";
import type { Attachment } from "./attachment";
import { BEACON_BITS, hasGoneOut, light, Lookout, putOut } from "./beacon";
import type { Liveness } from "./identity";

export const SEAT_HOLDS = 2;
const GENERATION = 3;

const EMPTY = 0n;
/** Replaces the identity of a dead thread, for threads that cannot learn of the death themselves. */
const GONE = 1n;

const WATCH_INTERVAL = 50;

export function seatAt(index: number): number {
  return THREADS + index * THREAD_WORDS;
}

export function indexOfSeat(seat: number): number {
  return (seat - THREADS) / THREAD_WORDS;
}

export function wordOfReader(index: number): number {
  return READER_BITS + (index >> 5);
}

export function readerBit(index: number): number {
  return 1 << (index & 31);
}

/** Clears the bit which says that a seat's thread is a reader. */
export function clearReaderBit(control: Int32Array, index: number): void {
  Atomics.and(control, wordOfReader(index), ~readerBit(index));
}

function identities(attachment: Attachment): BigInt64Array {
  return new BigInt64Array(attachment.backing.buffer, THREADS * 4, THREAD_COUNT * 2);
}

function livenessOf(attachment: Attachment): Liveness {
  return attachment.backing.sharing!.liveness();
}

function isDead(attachment: Attachment, identity: bigint): boolean {
  const liveness = livenessOf(attachment);
  return identity === GONE || (identity !== liveness.identity() && liveness.isDead(identity));
}

/**   bit 0 locked | 1 clean | 2-10 seat | 11-30 generation, never 0   */
function signatureOf(index: number, generation: number): number {
  return 1 | (index << 2) | ((((generation >>> BEACON_BITS) % 0xfffff) + 1) << 11);
}

/** Takes an empty seat, or else a dead thread's. */
export function takeSeat(attachment: Attachment): void {
  const table = identities(attachment);
  const liveness = livenessOf(attachment);
  const own = liveness.identity();
  for (let turn = 0; turn < 2 * THREAD_COUNT; turn++) {
    const index = turn % THREAD_COUNT;
    const identity = Atomics.load(table, 2 * index);
    if (identity !== EMPTY && (turn < THREAD_COUNT || !isDead(attachment, identity))) continue;
    if (Atomics.compareExchange(table, 2 * index, identity, own) !== identity) continue;
    const seat = seatAt(index);
    // A lock word that names this seat's last thread now fails to match, which shows that thread to be dead.
    const generation = ((Atomics.load(attachment.control, seat + GENERATION) >> BEACON_BITS) + 1) << BEACON_BITS;
    Atomics.store(attachment.control, seat + GENERATION, generation);
    clearReaderBit(attachment.control, index);
    attachment.signature = signatureOf(index, generation);
    attachment.seatAddress = seat;
    attachment.inherited = identity !== EMPTY;
    void liveness.identityReady?.then(() => Atomics.compareExchange(table, 2 * index, own, liveness.identity()));
    if (liveness.needsBeacon) light(attachment.control, seat + GENERATION);
    watchSeats(attachment);
    return;
  }
  throw new UnsupportedOperationError(
    `${THREAD_COUNT} threads are using this heap, which is the most. Call closeObjectBuffer in one that has finished.`,
  );
}

/** In browsers only a thread between tasks learns of deaths. So each one, seated or not, tells the others on a timer. */
export function watchSeats(attachment: Attachment): void {
  if (attachment.quiet || !livenessOf(attachment).needsEventLoop) return;
  attachment.stopWatching ??= inBackground(WATCH_INTERVAL, () => publishDeaths(attachment));
}

function publishDeaths(attachment: Attachment): void {
  attachment.stopWatching = undefined;
  watchSeats(attachment);
  const table = identities(attachment);
  for (const [seat, identity] of deadSeats(attachment)) {
    Atomics.compareExchange(table, 2 * indexOfSeat(seat), identity, GONE);
  }
}

/** Gives up this thread's seat. Holds that it leaves there are dropped later, as a dead thread's are. */
export function leaveSeat(attachment: Attachment, hasHolds = false): void {
  attachment.stopWatching?.();
  attachment.stopWatching = undefined;
  if (attachment.seatAddress !== 0 && livenessOf(attachment).needsBeacon)
    putOut(attachment.control, attachment.seatAddress + GENERATION);
  if (attachment.seatAddress !== 0 && !attachment.frozen) {
    Atomics.store(identities(attachment), 2 * indexOfSeat(attachment.seatAddress), hasHolds ? GONE : EMPTY);
  }
  attachment.seatAddress = attachment.signature = 0;
}

/** Empty while this thread only shares the lock, since freeing dead threads' holds needs the lock alone. */
export function deadSeats(attachment: Attachment): [seat: number, identity: bigint][] {
  if (attachment.isReader) return [];
  const table = identities(attachment);
  const { control } = attachment;
  const dead: [number, bigint][] = [];
  for (let index = 0; index < THREAD_COUNT; index++) {
    const seat = seatAt(index);
    if (seat === attachment.seatAddress || (control[seat] | control[seat + 1]) === 0) continue;
    const identity = Atomics.load(table, 2 * index);
    if (identity !== EMPTY && isDead(attachment, identity)) dead.push([seat, identity]);
  }
  return dead;
}

/** Empties a dead thread's seat, unless a new thread has just taken it over. */
export function clearSeat(attachment: Attachment, seat: number, identity: bigint): void {
  Atomics.compareExchange(identities(attachment), 2 * indexOfSeat(seat), identity, EMPTY);
}

/** "self" is another attachment in this very thread. */
export type SeatState = "alive" | "dead" | "self";

/** The state of the owner that a lock word names. */
export function stateOfOwner(attachment: Attachment, word: number): SeatState {
  const index = (word >> 2) & 511;
  if (index >= THREAD_COUNT || seatAt(index) === attachment.seatAddress) return "dead";
  return stateOfSeat(attachment, index, word & ~2);
}

/** The state of the thread in another seat, or of the one that had `signature` there. */
export function stateOfSeat(attachment: Attachment, index: number, signature?: number): SeatState {
  const { control } = attachment;
  const identity = Atomics.load(identities(attachment), 2 * index);
  const generation = Atomics.load(control, seatAt(index) + GENERATION);
  const owner = signatureOf(index, generation);
  if (identity === EMPTY || owner !== (signature ?? owner)) return "dead";
  if (identity === livenessOf(attachment).identity()) return "self";
  if (isDead(attachment, identity)) return "dead";
  if (!livenessOf(attachment).needsEventLoop) return "alive";
  const isDue = (attachment.lookout ??= new Lookout()).isDue(owner, control[VERSION]);
  if (!isDue || !hasGoneOut(control, seatAt(index) + GENERATION, generation)) return "alive";
  Atomics.compareExchange(identities(attachment), 2 * index, identity, GONE);
  return "dead";
}

/** Forgets every thread, in a buffer that is known to have none. */
export function clearThreads(words: Int32Array): void {
  words.fill(0, THREADS, seatAt(THREAD_COUNT));
  words.fill(0, READER_BITS, wordOfReader(THREAD_COUNT));
}
