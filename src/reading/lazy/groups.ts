/**
 * Copies that were made one after another, and that are kept or let go of together. A WeakRef costs more than a copy, so
 * a group shares one. Each entry has a copy, and two numbers in a slab:
 *
 *   block + KEPT   serial
 *
 * An entry that is not in use has 0 for its block. A place is a group's number times GROUP_SIZE, plus an entry's number.
 */
import type { AddressIndex } from "./address-index";
import { origins } from "./origins";
import { reserve, slab } from "./slabs";

export const GROUP_SHIFT = 6;
export const GROUP_SIZE = 1 << GROUP_SHIFT;
export const ENTRY_MASK = GROUP_SIZE - 1;
/** Added to a block, which is even, if its copy is never to be forgotten. */
const KEPT = 1;

export class Group {
  static readonly specimen = new Group();

  readonly copies: unknown[] = new Array(GROUP_SIZE);
  private readonly first = reserve(2 * GROUP_SIZE);
  private readonly numbers = slab;
  /** By entry, the fingerprints that stand in for serials. They do not fit in 32 bits. */
  private fingerprints: number[] | undefined = undefined;
  /** The end of the entries, and the end of the entries whose copies have their origins. */
  end = 0;
  private linkedEnd = 0;
  /** Whether it takes no more copies. */
  isClosed = false;
  /** An estimate for the copies that may be forgotten. */
  looseBytes = 0;
  /** If so, each entry has a WeakRef in place of its copy. */
  private isSplit = false;

  set(entry: number, copy: unknown, block: number, serial: number, isKept: boolean): void {
    this.copies[entry] = copy;
    if (serial !== (serial | 0)) (this.fingerprints ??= [])[entry] = serial;
    this.numbers[this.first + 2 * entry] = isKept ? block + KEPT : block;
    this.numbers[this.first + 2 * entry + 1] = serial;
    this.end = entry + 1;
  }

  /** An entry's copy, if it is of this value and has not been collected. */
  get(entry: number, block: number, serial: number): object | undefined {
    if (this.blockOf(entry) !== block || this.serialOf(entry) !== serial) return undefined;
    return this.isSplit ? (this.copies[entry] as WeakRef<object>).deref() : (this.copies[entry] as object);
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

  /** The entries that are in use. */
  entries(): number[] {
    const entries: number[] = [];
    for (let entry = 0; entry < this.end; entry++) if (this.blockOf(entry) !== 0) entries.push(entry);
    return entries;
  }

  addTo(index: AddressIndex, number: number): void {
    for (let entry = 0; entry < this.end; entry++) {
      if (this.blockOf(entry) !== 0) index.set(this.blockOf(entry), number * GROUP_SIZE + entry);
    }
  }

  /** Gives each copy its origin. */
  link(table: number): void {
    for (let entry = this.linkedEnd; entry < this.end; this.linkedEnd = ++entry) {
      const block = this.blockOf(entry);
      if (block === 0) continue;
      origins.set(this.copies[entry] as object, { table, block, serial: this.serialOf(entry), group: this });
    }
  }

  /** Holds each copy weakly, so that one which the program has kept does not keep the others. */
  split(): void {
    for (const entry of this.entries()) this.copies[entry] = new WeakRef(this.copies[entry] as object);
    this.isSplit = true;
  }
}
