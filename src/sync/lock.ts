/** The heap's one lock. Its word names the holder, so whoever finds the holder dead can take over and repair. */
import { HUNGRY, LOCK, MAYBE_GARBAGE, OVERCOUNTED, SUSPECTS, VERSION } from "../memory/header";
import { undo } from "../memory/journal";
import { type Attachment, UNSEEN } from "./attachment";
import { takeSeat } from "./threads";
import { becomeFrozen, catchUp, CLEAN, fence, FROZEN, LOCKED, NEEDS_FENCE } from "./version";

const { compareExchange, load, store } = Atomics;

/** Takes the lock, if its word is still `word`. */
export function enter(attachment: Attachment, word: number, dirty: boolean): boolean {
  const own = dirty ? attachment.signature : attachment.signature | CLEAN;
  if (compareExchange(attachment.control, LOCK, word, own) !== word) return false;
  attachment.owned = true;
  attachment.dirty = dirty;
  attachment.seen = own;
  // A reader that sees any of our writes must also see the lock taken.
  if (NEEDS_FENCE) fence();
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

/** Lets readers go on again beside a holder whose writes are all committed. */
export function makeClean(attachment: Attachment): void {
  if (!attachment.dirty || !attachment.owned) return;
  const { control } = attachment;
  attachment.dirty = false;
  control[VERSION] = ((control[VERSION] & ~LOCKED) + 2) | 0;
  store(control, LOCK, (attachment.seen = attachment.signature | CLEAN));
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

/** Takes the lock from a dead holder. */
export function takeOver(attachment: Attachment, word: number): boolean {
  try {
    if (!enter(attachment, word, true)) return false;
    if ((word & CLEAN) === 0) repair(attachment);
  } catch (error) {
    // The write is not undone yet, so the lock goes back to the dead and the next waiter tries again.
    if (attachment.owned) store(attachment.control, LOCK, word);
    attachment.owned = attachment.dirty = false;
    attachment.seen = UNSEEN;
    throw error;
  }
  return true;
}
