/**
 * Copies that were made one after another, and that a table keeps or lets go of together. A WeakRef costs more than a
 * copy, so a group shares one. Each entry has a copy, and two numbers in a slab:
 *
 *   block + KEPT   serial
 *
 * An entry that is no longer in use has 0 for its block.
 */
import { origins } from "./origins";
import { reserve, slab } from "./slabs";

export const GROUP_SHIFT = 6;
export const GROUP_SIZE = 1 << GROUP_SHIFT;
/** Added to a block, which is even, if its copy is never to be forgotten. */
export const KEPT = 1;

export class Group {
  static readonly specimen = new Group();

  copies: unknown[] = new Array(GROUP_SIZE);
  private readonly first = reserve(2 * GROUP_SIZE);
  private readonly numbers = slab;
  /** By entry, the fingerprints that stand in for serials. They do not fit in 32 bits. */
  fingerprints: number[] | undefined = undefined;
  /** The end of the entries, and the end of the entries whose copies have their origins. */
  end = 0;
  private linkedEnd = 0;
  /** An estimate for the copies that may be forgotten, and one for all. */
  looseBytes = 0;
  bytes = 0;
  /** If so, each entry has a WeakRef in place of its copy. */
  private isSplit = false;

  /** `block` may have KEPT added. */
  set(entry: number, copy: unknown, block: number, serial: number): void {
    this.copies[entry] = copy;
    if (serial !== (serial | 0)) (this.fingerprints ??= [])[entry] = serial;
    this.numbers[this.first + 2 * entry] = block;
    this.numbers[this.first + 2 * entry + 1] = serial;
    this.end = entry + 1;
  }

  clear(entry: number): void {
    this.copies[entry] = this.numbers[this.first + 2 * entry] = 0;
  }

  blockOf(entry: number): number {
    return this.numbers[this.first + 2 * entry] & ~KEPT;
  }

  isKept(entry: number): boolean {
    return (this.numbers[this.first + 2 * entry] & KEPT) !== 0;
  }

  serialOf(entry: number): number {
    return this.fingerprints?.[entry] ?? this.numbers[this.first + 2 * entry + 1];
  }

  /** Gives each copy its origin. */
  link(table: number): void {
    for (let entry = this.linkedEnd; entry < this.end; this.linkedEnd = ++entry) {
      const block = this.blockOf(entry);
      if (block === 0) continue;
      origins.set(this.copies[entry] as object, { table, block, serial: this.serialOf(entry), group: this });
    }
  }

  /** Holds each copy weakly, so that one which the program has kept does not keep the others; or strongly again. */
  setSplit(isSplit: boolean): void {
    if (isSplit === this.isSplit) return;
    const copies = this.copies.slice(0, this.end);
    for (let entry = 0; entry < copies.length; entry++) {
      if (this.blockOf(entry) === 0) continue;
      copies[entry] = isSplit ? new WeakRef(copies[entry] as object) : (copies[entry] as WeakRef<object>).deref();
      if (copies[entry] === undefined) this.clear(entry);
    }
    this.copies = copies;
    this.isSplit = isSplit;
  }
}
