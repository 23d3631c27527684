/**
 * Copies that were made one after another, and that a table keeps or lets go of together. A WeakRef costs more than a
 * copy, so a group shares one.
 *
 *   entries:   copy   block + KEPT   serial   copy   block + KEPT   serial   ...
 *
 * An entry that is no longer in use has 0 for its block.
 */
import { origins } from "./origins";

export const GROUP_SHIFT = 6;
export const GROUP_SIZE = 1 << GROUP_SHIFT;
export const BLOCK = 1;
export const ENTRY_SERIAL = 2;
export const ENTRY_SIZE = 3;
/** Added to a block, which is even, if its copy is never to be forgotten. */
export const KEPT = 1;

export class Group {
  static readonly specimen = new Group();

  entries: unknown[] = new Array(ENTRY_SIZE * GROUP_SIZE);
  /** The end of the entries, and the end of the entries whose copies have their origins. */
  end = 0;
  linkedEnd = 0;
  /** An estimate for the copies that may be forgotten, and one for all. */
  looseBytes = 0;
  bytes = 0;
  /** If so, each entry has a WeakRef in place of its copy. */
  isSplit = false;

  /** Gives each copy its origin. */
  link(table: number): void {
    const { entries } = this;
    for (let at = this.linkedEnd; at < this.end; this.linkedEnd = at += ENTRY_SIZE) {
      const block = (entries[at + BLOCK] as number) & ~KEPT;
      const serial = entries[at + ENTRY_SERIAL] as number;
      if (block !== 0) origins.set(entries[at] as object, { table, block, serial, group: this });
    }
  }

  /** Holds each copy weakly, so that one which the program has kept does not keep the others; or strongly again. */
  setSplit(isSplit: boolean): void {
    if (isSplit === this.isSplit) return;
    const entries = this.entries.slice(0, this.end);
    for (let at = 0; at < entries.length; at += ENTRY_SIZE) {
      if (entries[at + BLOCK] === 0) continue;
      entries[at] = isSplit ? new WeakRef(entries[at] as object) : (entries[at] as WeakRef<object>).deref();
      if (entries[at] === undefined) entries[at + BLOCK] = 0;
    }
    this.entries = entries;
    this.isSplit = isSplit;
  }
}
