/**
 * The one copy that a lazy copy has of each stored value, found by the value's block and serial.
 *
 * While the heap is unchanged and no copy has been let go of, a value with one parent is met only through that parent. So
 * the copies inside a piece, and those in a run, are left out of the index until `disturb` is first called.
 *
 * The places from `confirmed` to `next` belong to the piece in progress. If that piece is torn, throws or is stopped, the
 * next one takes its copies out. A script that is stopped just after a piece leaves copies that nobody has been given, so
 * of two entries for a value the later one counts.
 */
import { confirm, type Heap } from "../../state/heap";
import { AddressIndex } from "./address-index";
import type { ForgottenValues } from "./forgotten-values";
import { ENTRY_MASK, Group, GROUP_SHIFT, GROUP_SIZE } from "./groups";
import { type Origin, origins } from "./origins";
import { WeakCopies } from "./weak-copies";

/** Up to this many copies are searched one by one, which spares a small read the making of an index. */
const FEW = 16;

let tables = 0;

export class CopyTable {
  readonly number = ++tables;
  /** It changes whenever a piece in progress would lose its copies. */
  turn = 0;
  isDisturbed = false;
  /** The lists in which deferred arrays keep their first elements, until the table is disturbed. */
  readonly runs: object[][] = [];
  /** It is there once a copy has been forgotten. */
  forgotten: ForgottenValues | undefined = undefined;
  /** By number. The table holds these strongly. */
  groups: Group[] = [];

  private weak: WeakCopies | undefined = undefined;
  private index: AddressIndex | undefined = undefined;
  private confirmed = 0;
  private next = 0;
  /** The place from which copies may lack their origins. */
  private unlinked = 0;
  private emptiedGroups = 0;

  constructor(private readonly heap: Heap) {}

  /** The copy of a value, or undefined. It may be one of the piece in progress. */
  find(block: number, serial: number): object | undefined {
    const place = this.placeOf(block);
    const copy = place < 0 ? undefined : this.groups[place >> GROUP_SHIFT].get(place & ENTRY_MASK, block, serial);
    return copy ?? this.weak?.find(block, serial);
  }

  /** The same outside a piece, where the copies of one that did not end must not be found. */
  findConfirmed(block: number, serial: number): object | undefined {
    return this.confirmed === this.next ? this.find(block, serial) : undefined;
  }

  private placeOf(block: number): number {
    return this.index === undefined ? this.placeWithoutIndex(block) : this.index.get(block);
  }

  private placeWithoutIndex(block: number): number {
    if (this.next > FEW) return this.reindex().get(block);
    let place = this.next - 1;
    while (place >= 0 && this.groups[0].blockOf(place) !== block) place--;
    return place;
  }

  /** The caller is in a read, and `find` has given nothing. */
  add(copy: object, block: number, serial: number, isKept: boolean): void {
    // A torn read must not displace the copy of the value that is really there.
    if (this.placeOf(block) >= 0) confirm(this.heap);
    this.forgotten?.warnIfAmong(block, serial);
    this.addInner(copy, block, serial, isKept);
    this.index?.set(block, this.next - 1);
  }

  /** Adds a copy that need not be found until the table is disturbed. */
  addInner(copy: unknown, block: number, serial: number, isKept: boolean): void {
    const place = this.next;
    (this.groups[place >> GROUP_SHIFT] ??= new Group()).set(place & ENTRY_MASK, copy, block, serial, isKept);
    this.next = place + 1;
  }

  /** Lets the copy that was added last be found, if it is of `block`. */
  indexLast(block: number): void {
    const place = this.next - 1;
    if (this.groups[place >> GROUP_SHIFT]?.blockOf(place & ENTRY_MASK) === block) this.index?.set(block, place);
  }

  /** From now on any value may be met by another way. */
  disturb(): void {
    if (!this.isDisturbed) this.index = undefined;
    this.isDisturbed = true;
    while (this.runs.length > 0) this.runs.pop()!.length = 0;
  }

  /** Takes out the copies of a piece that did not end. */
  beginPiece(): void {
    this.turn++;
    for (; this.confirmed < this.next; this.confirmed++) {
      this.groups[this.confirmed >> GROUP_SHIFT].clear(this.confirmed & ENTRY_MASK);
    }
  }

  /** Ends a piece whose copies are whole and of one state. */
  confirmPiece(): void {
    this.confirmed = this.next;
  }

  /** Closes the groups that were still open, and gives them. The next copy begins a new group. */
  closeGroups(): Group[] {
    let first = this.groups.length;
    while (first > 0 && !this.groups[first - 1].isClosed) this.groups[--first].isClosed = true;
    this.confirmed = this.next = this.groups.length << GROUP_SHIFT;
    return this.groups.slice(first);
  }

  /** Drops a closed group of a disturbed table, unless it has many copies left. A few move to the newest group. */
  retire(group: Group): void {
    const staying = group.entries();
    if (staying.length > GROUP_SIZE / 4) return;
    for (const entry of staying) {
      const block = group.blockOf(entry);
      const place = this.placeOf(block);
      if (this.groups[place >> GROUP_SHIFT] !== group || (place & ENTRY_MASK) !== entry) continue;
      this.addInner(group.copies[entry], block, group.serialOf(entry), group.isKept(entry));
      this.confirmed = this.next;
      this.index?.set(block, this.next - 1);
    }
    for (const entry of staying) group.clear(entry);
    group.end = 0;
    if (++this.emptiedGroups > FEW + this.groups.length / 2) this.reindex();
  }

  /** Numbers the groups that are not empty afresh, and makes their index. */
  private reindex(): AddressIndex {
    const groups = this.groups.filter((group) => group.end > 0 || !group.isClosed);
    const index = new AddressIndex(groups.reduce((count, group) => count + group.end, 0));
    groups.forEach((group, number) => group.addTo(index, number));
    // The groups that are gone all lay before the piece in progress.
    const shift = (this.groups.length - groups.length) << GROUP_SHIFT;
    this.next -= shift;
    this.confirmed -= shift;
    this.unlinked = this.emptiedGroups = 0;
    this.groups = groups;
    return (this.index = index);
  }

  private linkAll(): void {
    this.beginPiece();
    for (let at = this.unlinked >> GROUP_SHIFT; at < this.groups.length; at++) this.groups[at].link(this.number);
    this.unlinked = this.next;
  }

  /** Undefined for an object that is no copy of this table's. */
  originOf(value: object): Origin | undefined {
    if (origins.get(value) === undefined) this.linkAll();
    const origin = origins.get(value);
    return origin?.table === this.number ? origin : undefined;
  }

  /** From now on, the table's copies last only while the program has them. */
  weaken(): void {
    this.disturb();
    this.linkAll();
    (this.weak ??= new WeakCopies()).add(this.groups);
    this.groups = [];
    this.index = undefined;
    this.confirmed = this.next = this.unlinked = this.emptiedGroups = 0;
  }
}
