/** Raising a heap's format version, which happens only when something needs it and no older release can be using it. */
import { UnsupportedOperationError } from "../errors";
import { FORMAT, FORMAT_VERSION } from "../memory/header";
import type { Attachment } from "./attachment";

/** The least time between two searches for processes of an older release. */
const RETRY_INTERVAL = 250;

/** Whether what version 2 adds may be used in this heap. Otherwise the caller keeps to version 1. */
export function allowsFormat2(attachment: Attachment): boolean {
  return attachment.control[FORMAT] === FORMAT_VERSION || tryToRaise(attachment, false);
}

/** For what has no form in version 1. */
export function requireFormat2(attachment: Attachment, what: string): void {
  if (attachment.control[FORMAT] === FORMAT_VERSION || tryToRaise(attachment, true)) return;
  const remedy = attachment.backing.withoutOlderUsers
    ? "a process of objectheap 0.1 still has the file mapped. Upgrade that process first."
    : "threads of objectheap 0.1 may share its buffer. Copy it into a new heap with createObjectBuffer.";
  throw new UnsupportedOperationError(`${what} needs format version 2. This heap has version 1, and ${remedy}`);
}

function tryToRaise(attachment: Attachment, isUrgent: boolean): boolean {
  const { backing, control } = attachment;
  if (backing.readOnly !== undefined || attachment.frozen) return false;
  const raise = (): void => void Atomics.store(control, FORMAT, FORMAT_VERSION);
  if (backing.sharing === undefined) {
    raise();
  } else if (backing.withoutOlderUsers && (isUrgent || performance.now() >= attachment.nextRaise)) {
    attachment.nextRaise = performance.now() + RETRY_INTERVAL;
    backing.withoutOlderUsers(raise);
  }
  return control[FORMAT] === FORMAT_VERSION;
}
