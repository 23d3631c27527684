/**
 * The heap's one lock. Its word names the owner, so a thread that finds the owner dead can take over and repair.
 *
 * A script can be stopped just before any call, even of Atomics. So the thread's own record of the lock changes just
 * after the word does, and never before.
 */
import {
  HUNGRY,
  JOURNAL,
  JOURNAL_START,
  LOCK,
  MAYBE_GARBAGE,
  OVERCOUNTED,
  SIGNAL,
  SUSPECTS,
  VERSION,
} from "../memory/header";
import { undo } from "../memory/journal";
import { type Attachment, UNSEEN } from "./attachment";
import { ARMED } from "./commit-signal";
import { ABANDONED, catchUp, CLEAN, fence, FROZEN, LOCKED, NEEDS_FENCE, SHARED } from "./version";

const { compareExchange, store } = Atomics;

/** Takes the lock, if its word is still `word`. */
export function take(attachment: Attachment, word: number, dirty: boolean): boolean {
  const own = dirty ? attachment.signature : attachment.signature | CLEAN;
  if (compareExchange(attachment.control, LOCK, word, own) !== word) return false;
  attachment.owned = true;
  attachment.dirty = dirty;
  finishTaking(attachment);
  return true;
}

/** A script may be stopped before this, with the lock taken. `seen` comes last, so that no read then trusts short views. */
export function finishTaking(attachment: Attachment): void {
  // A reader that sees any of our writes must also see the lock taken.
  if (NEEDS_FENCE) fence();
  catchUp(attachment);
  attachment.seen = attachment.dirty ? attachment.signature : attachment.signature | CLEAN;
}

/** Takes the lock if nobody has taken it since `seen`, and nobody is waiting. */
export function tryTakeFree(attachment: Attachment, dirty: boolean): boolean {
  const { seen } = attachment;
  if ((seen & LOCKED) !== 0 || attachment.signature === 0 || attachment.control[HUNGRY] !== 0) return false;
  return take(attachment, seen, dirty);
}

/** Tells readers that the owner is about to write. */
export function makeDirty(attachment: Attachment): void {
  if (attachment.dirty) return;
  if (attachment.owned) {
    store(attachment.control, LOCK, attachment.signature);
    attachment.seen = attachment.signature;
  } else {
    // An unshared buffer can be copied or transferred in the middle of a write, and `loadObjectBuffer` must then repair it.
    attachment.control[LOCK] = LOCKED;
  }
  attachment.dirty = true;
  if (NEEDS_FENCE && attachment.owned) fence();
}

/** Lets readers go on again beside a owner whose writes are all committed. */
export function makeClean(attachment: Attachment): void {
  if (!attachment.dirty || !attachment.owned) return;
  const { control } = attachment;
  control[VERSION] = ((control[VERSION] & ~LOCKED) + 2) | 0;
  store(control, LOCK, attachment.signature | CLEAN);
  attachment.seen = attachment.signature | CLEAN;
  attachment.dirty = false;
}

/**
 * The only way in which an operation lets the lock go. If it leaves a write in the journal, or `hasFailed` while it was
 * writing, the lock passes for a dead thread's, and its next owner repairs the heap.
 */
export function release(attachment: Attachment, hasFailed = false): void {
  const { control, dirty, owned } = attachment;
  const isBroken = (dirty && hasFailed) || ((dirty || owned) && control[JOURNAL] > JOURNAL_START);
  if (!owned) {
    // An unshared heap has no next owner but this thread, which repairs a heap that it finds dirty.
    if (dirty && !isBroken) control[LOCK] = attachment.frozen ? FROZEN : 0;
    attachment.dirty = isBroken;
    attachment.isAmongReaders = false;
    return;
  }
  const version = ((control[VERSION] & ~LOCKED) + (dirty ? 2 : 0)) | 0;
  const word = isBroken ? ABANDONED : attachment.frozen ? FROZEN : attachment.isAmongReaders ? SHARED : version;
  control[VERSION] = version;
  store(control, LOCK, word);
  attachment.owned = attachment.dirty = attachment.isAmongReaders = false;
  attachment.seen = attachment.isReader ? SHARED : word === version ? version : UNSEEN;
  if (control[HUNGRY] !== 0) attachment.backing.sharing!.waiter.wake(control, LOCK);
}

/**
 * Stores one number under the lock, provided that nothing was written since `seen`. One store cannot be cut in half,
 * so it needs no journal. It leaves waking sleepers to a full write. The caller has a backstop queued, which lets the
 * lock go if the script is stopped here.
 */
export function tryStoreAlone(attachment: Attachment, address: number, value: number): boolean {
  const { control, seen, signature } = attachment;
  if ((seen & LOCKED) !== 0 || signature === 0 || control[HUNGRY] !== 0) return false;
  if (compareExchange(control, LOCK, seen, signature) !== seen) return false;
  attachment.owned = attachment.dirty = true;
  if (NEEDS_FENCE) fence();
  if (control[SIGNAL] & ARMED) {
    store(control, LOCK, seen);
    return (attachment.owned = attachment.dirty = false);
  }
  attachment.floats[address >> 1] = value;
  const version = (seen + 2) | 0;
  control[VERSION] = version;
  store(control, LOCK, version);
  attachment.owned = attachment.dirty = false;
  attachment.seen = version;
  if (control[HUNGRY] !== 0) attachment.backing.sharing!.waiter.wake(control, LOCK);
  return true;
}

/** Undoes a write that will never be finished. Its writer's list of blocks to free is lost, so counts may be high. */
export function repair(attachment: Attachment): void {
  attachment.words[SUSPECTS] = MAYBE_GARBAGE | OVERCOUNTED;
  undo(attachment);
}

/** Takes the lock from a dead owner. That may have been among readers, so the caller must look for them. */
export function takeOver(attachment: Attachment, word: number): boolean {
  attachment.isAmongReaders = true;
  try {
    if (!take(attachment, word, true)) return (attachment.isAmongReaders = false);
    // A clean owner may have allocated, which no reader sees.
    if ((word & CLEAN) === 0 || attachment.control[JOURNAL] !== JOURNAL_START) repair(attachment);
  } catch (error) {
    // The write is not undone yet, so the lock goes back to the dead and the next waiter tries again.
    if (attachment.owned) store(attachment.control, LOCK, word);
    attachment.owned = attachment.dirty = attachment.isAmongReaders = false;
    attachment.seen = UNSEEN;
    throw error;
  }
  return true;
}
