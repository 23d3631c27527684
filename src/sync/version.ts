/**
 * Reading without the lock. The lock word is a version while the lock is free, and odd while it is held. A reader
 * remembers the version, reads, and then checks that the word is unchanged. It writes nothing that others read.
 *
 * A clean owner keeps writers out but has not written, so readers go on; VERSION then stands in for the lock word.
 */
import { CAPACITY, LOCK, VERSION } from "../memory/header";
import { renewViews } from "../memory/memory";
import { type Attachment, UNSEEN } from "./attachment";
import { serverProcess } from "./platform";

export const LOCKED = 1;
export const CLEAN = 2;
export const FROZEN = -1;
/** These name seats that do not exist: the lock of any number of readers, and one that passes for a dead writer's. */
export const SHARED = LOCKED | CLEAN | (510 << 2);
export const ABANDONED = LOCKED | (511 << 2);

const { load, store } = Atomics;
const scratch = new Int32Array(typeof SharedArrayBuffer === "function" ? new SharedArrayBuffer(4) : new ArrayBuffer(4));

/** Only x86 sets the sign of the NaN that a subtraction makes, and only x86 keeps loads in order, and stores. */
function keepsOrder(): boolean {
  const arch = serverProcess()?.arch;
  if (arch) return arch === "x64" || arch === "ia32";
  const float = new Float32Array([Infinity]);
  float[0] -= float[0];
  return new Uint8Array(float.buffer)[3] === 0xff;
}

export const NEEDS_FENCE = !keepsOrder();

/** Keeps earlier plain accesses before later ones: a releasing store and an acquiring load never pass each other. */
export function fence(): void {
  store(scratch, 0, 0);
  load(scratch, 0);
}

/** Burns a few nanoseconds for each of `rounds`, touching no shared line. */
export function spin(rounds: number): void {
  for (let round = 0; round < rounds; round++) load(scratch, 0);
}

/** Whether everything read since `seen` was taken is of one committed state. */
export function isCurrent(attachment: Attachment): boolean {
  if (attachment.quiet) return true;
  if (NEEDS_FENCE) fence();
  const word = load(attachment.control, LOCK);
  return word === attachment.seen || isOnlyRead(attachment, word);
}

function isOnlyRead({ control, seen, isReader }: Attachment, word: number): boolean {
  if (isReader) return true;
  return (word & 3) === (LOCKED | CLEAN) && word !== FROZEN && load(control, VERSION) === seen;
}

/** Catches up with the latest commit. False while another thread is writing. */
export function refresh(attachment: Attachment): boolean {
  if (attachment.quiet || attachment.owned || attachment.isReader) return true;
  const { control } = attachment;
  const word = load(control, LOCK);
  if (word === attachment.seen) return true;
  if ((word & 3) === LOCKED) return false;
  const version = word & LOCKED ? load(control, VERSION) & ~LOCKED : word;
  // A writer's VERSION can show before its other stores do, but not before it has taken the lock.
  if (word & LOCKED && (load(control, LOCK) & 3) === LOCKED) return false;
  catchUp(attachment);
  if (word === FROZEN) becomeFrozen(attachment);
  else attachment.seen = version;
  return true;
}

/** Renews the views if another thread has grown the buffer. */
export function catchUp(attachment: Attachment): void {
  if (attachment.control[CAPACITY] !== attachment.capacity) renewViews(attachment);
}

export function becomeFrozen(attachment: Attachment): void {
  attachment.frozen = attachment.quiet = true;
  attachment.seen = UNSEEN;
}
