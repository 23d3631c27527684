/**
 * Raising a heap's format version, which happens only when no older release can be using it.
 *
 * A file that has been raised shuts the older release out for good. So a file is raised only for a feature that a program
 * asks for, and never because the library is merely faster in version 2.
 */
import { UnsupportedOperationError } from "../errors";
import { FORMAT, FORMAT_VERSION, LOCK } from "../memory/header";
import type { Attachment } from "./attachment";
import { FROZEN } from "./version";

/** Whether the features of version 2 may be used. This raises the version only of a heap that is not shared. */
export function allowsFormat2(attachment: Attachment): boolean {
  return attachment.control[FORMAT] === FORMAT_VERSION || (!attachment.backing.sharing && tryFormat2(attachment));
}

/** Raises the version if it can, for a feature that the program asked for and version 1 has only in part. */
export function tryFormat2({ backing, control, frozen }: Attachment): boolean {
  if (control[FORMAT] === FORMAT_VERSION) return true;
  if (backing.readOnly !== undefined || frozen) return false;
  const raise = (): void => {
    // A process that maps a frozen heap leaves no trace, so it may be of release 0.1.
    if (Atomics.load(control, LOCK) !== FROZEN) Atomics.store(control, FORMAT, FORMAT_VERSION);
  };
  if (backing.sharing === undefined) raise();
  else backing.withoutOlderUsers?.(raise);
  return control[FORMAT] === FORMAT_VERSION;
}

/** Raises the version or throws, for a value or a feature that has no form in version 1. */
export function requireFormat2(attachment: Attachment, what: string): void {
  if (tryFormat2(attachment)) return;
  const { readOnly, withoutOlderUsers } = attachment.backing;
  const remedy = readOnly
    ? "a mapping with readOnly never changes that. Map it without readOnly."
    : withoutOlderUsers
      ? "a process of objectheap 0.1 may still have the file mapped. Upgrade that process first."
      : "threads of objectheap 0.1 may share its buffer. Copy it into a new heap with createObjectBuffer.";
  throw new UnsupportedOperationError(`${what} needs format version 2. This heap has version 1, and ${remedy}`);
}
