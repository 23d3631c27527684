/**
 * Holding the lock together, to read. The lock word is then SHARED, and each reader has a bit for its seat, so that a
 * dead one can be told from the rest. A writer that finds the lock free need not look at the bits.
 *
 * A reader sets its bit and then loads the lock word. A thread that takes the lock from SHARED then loads the
 * bits, so one of the two sees the other. If bits stand, it may change no data, and soon gives the lock back.
 */
import { LOCK, READER_BITS, THREAD_COUNT } from "../memory/header";
import { type Attachment, UNSEEN } from "./attachment";
import { take, release } from "./lock";
import { readerBit, indexOfSeat, type SeatState, stateOfSeat, clearReaderBit, wordOfReader } from "./threads";
import { catchUp, LOCKED, SHARED } from "./version";

const { compareExchange, load, or } = Atomics;

/** The index of the first reader's seat from `start` on, or -1. */
function nextReader(control: Int32Array, start: number): number {
  for (let index = start; index < THREAD_COUNT; index = (index | 31) + 1) {
    const bits = control[wordOfReader(index)] & -readerBit(index);
    if (bits !== 0) return (index | 31) - Math.clz32(bits & -bits);
  }
  return -1;
}

export function hasReaders({ control }: Attachment): boolean {
  let bits = 0;
  for (let word = 0; word < THREAD_COUNT / 32; word++) bits |= control[READER_BITS + word];
  return bits !== 0;
}

/** Becomes a reader, if the lock is free or has only readers. The thread has a seat. */
export function tryJoinReaders(attachment: Attachment): boolean {
  const { control } = attachment;
  const index = indexOfSeat(attachment.seatAddress);
  or(control, wordOfReader(index), readerBit(index));
  let word = load(control, LOCK);
  if ((word & LOCKED) === 0 && compareExchange(control, LOCK, word, SHARED) === word) word = SHARED;
  // The lock's owner may have cleared the bit meanwhile, taking it for that of the seat's last thread.
  if (word !== SHARED || (load(control, wordOfReader(index)) & readerBit(index)) === 0) {
    leaveReaders(attachment);
    return false;
  }
  catchUp(attachment);
  attachment.isReader = true;
  attachment.seen = SHARED;
  return true;
}

/** The last reader to leave frees the lock. If it dies first, or two miss each other, the next writer does. */
export function leaveReaders(attachment: Attachment): void {
  const { control } = attachment;
  attachment.isReader = false;
  attachment.seen = UNSEEN;
  clearReaderBit(control, indexOfSeat(attachment.seatAddress));
  if (!hasReaders(attachment) && load(control, LOCK) === SHARED && takeFromReaders(attachment)) release(attachment);
}

/** Whether this thread's bit stands, as it may after a join that was cut off. */
export function hasReaderBit({ control, seatAddress: seat }: Attachment): boolean {
  return seat !== 0 && (control[wordOfReader(indexOfSeat(seat))] & readerBit(indexOfSeat(seat))) !== 0;
}

/** Takes a SHARED lock, whether or not readers are left. */
export function takeAmongReaders(attachment: Attachment): boolean {
  attachment.isAmongReaders = true;
  return take(attachment, SHARED, false) || (attachment.isAmongReaders = false);
}

/** Takes a SHARED lock, if its readers have all left or died. */
export function takeFromReaders(attachment: Attachment): boolean {
  return takeAmongReaders(attachment) && keepIfAlone(attachment);
}

/** Clears the bits of the dead. If others stand, it gives the lock back to them and returns false. */
export function keepIfAlone(attachment: Attachment): boolean {
  const { control } = attachment;
  for (let index = nextReader(control, 0); index >= 0; index = nextReader(control, index + 1)) {
    if (stateOfReader(attachment, index) !== "dead") {
      release(attachment);
      return false;
    }
    clearReaderBit(control, index);
  }
  attachment.isAmongReaders = false;
  return true;
}

function stateOfReader(attachment: Attachment, index: number): SeatState {
  if (index === indexOfSeat(attachment.seatAddress)) return attachment.isReader ? "alive" : "dead";
  return stateOfSeat(attachment, index);
}

/** The state of the first reader. While that reader lives, the others do not matter. */
export function stateOfReaders(attachment: Attachment): SeatState {
  const index = nextReader(attachment.control, 0);
  return index < 0 ? "dead" : stateOfReader(attachment, index);
}
