/**
 * The one copy that a lazy copy has of each stored value, found by the value's block and serial.
 *
 * Copies are added in groups. A group is strong at first. Some time after its task it is made weak, and then lasts while
 * the program has one of its copies. A WeakRef keeps its target until the task ends, so a task that copies more than
 * its limit cannot weaken its groups, and forgets the oldest.
 *
 * While the heap is unchanged and every group is strong, a value with one parent is met only through that parent. So the
 * copies inside a piece, and those that a part remembers, are left out of the index until `disturb` is first called.
 *
 * A place is a group's number times GROUP_SIZE, plus the number of an entry. The copies from `confirmed` to `next` belong
 * to the piece in progress. If that piece is torn, throws or is stopped, the next one takes them out. A script that is
 * stopped just after a piece leaves copies that nobody has been given, so of two entries for a value the later one counts.
 */
import { COUNT, SERIAL } from "../../memory/blocks";
import { USED } from "../../memory/header";
import { confirm, type Heap } from "../../state/heap";
import { AddressIndex } from "./address-index";
import { BYTES_PER_SLOT } from "./appetite";
import { ForgottenValues } from "./forgotten-values";
import { Group, GROUP_SHIFT, GROUP_SIZE, KEPT } from "./groups";
import { type Origin, origins } from "./origins";
import { currentTask, defaultLimit, measureRoom, type Weakenable, weakening, weakenLater } from "./weakening";

/** With a `maxBytes` of 0 this much is still kept, since `list[i].x + list[i].y` asks for one element twice. */
const RECENT_BYTES = 1 << 19;
/** Up to this many copies are searched one by one, which spares a small read the making of an index. */
const FEW = 16;
/** In groups. */
const FIRST_PRUNING = 256;

const ENTRY_MASK = GROUP_SIZE - 1;

let tables = 0;

export class CopyTable implements Weakenable {
  readonly number = ++tables;
  /** The bytes that one task may keep. */
  limit: number;
  /** The bytes in the strong groups. */
  bytes = 0;
  /** It changes whenever a piece in progress would lose its copies. */
  turn = 0;
  /** The place of the next copy. */
  next = 0;
  isDisturbed = false;
  /** Until this is set, copies are kept for good, so that arrays and Maps of them can search by identity alone. */
  mayForget = false;
  hasForgotten = false;
  /** The lists in which deferred arrays keep their first elements, until the table is disturbed. */
  readonly runs: object[][] = [];
  listedIn = 0;
  hasTimer = false;

  /** By number. A group that is in neither list has been forgotten. */
  private strong: (Group | undefined)[] = [];
  private weak: (WeakRef<Group> | undefined)[] = [];
  private index: AddressIndex | undefined = undefined;
  private confirmed = 0;
  /** The place from which copies may lack their origins. */
  private unlinked = 0;

  private task = 0;
  /** The first group that this task may forget, and the bytes of its copies that count against the limit. */
  private oldest = 0;
  private taskBytes = 0;
  private forgottenGroups = 0;
  private nextPruning = FIRST_PRUNING;
  private forgotten: ForgottenValues | undefined = undefined;

  constructor(
    private readonly heap: Heap,
    private readonly maxBytes: number | undefined,
  ) {
    this.limit = maxBytes === 0 ? RECENT_BYTES : (maxBytes ?? defaultLimit());
  }

  /** The copy of a value, or undefined. It may be one of the piece in progress. */
  find(block: number, serial: number): object | undefined {
    const place = this.placeOf(block);
    if (place < 0) return undefined;
    const group = this.strong[place >> GROUP_SHIFT] ?? this.revive(place >> GROUP_SHIFT);
    const entry = place & ENTRY_MASK;
    if (group === undefined || group.blockOf(entry) !== block || group.serialOf(entry) !== serial) return undefined;
    return group.copies[entry] as object;
  }

  /** The copy at a place that was noted while the table was undisturbed, as it must still be. */
  at(place: number): object {
    return this.strong[place >> GROUP_SHIFT]!.copies[place & ENTRY_MASK] as object;
  }

  private placeOf(block: number): number {
    return this.index === undefined ? this.placeWithoutIndex(block) : this.index.get(block) - 1;
  }

  private placeWithoutIndex(block: number): number {
    if (this.next > FEW) return this.reindex().get(block) - 1;
    let place = this.next - 1;
    while (place >= 0 && this.strong[0]!.blockOf(place) !== block) place--;
    return place;
  }

  /** The caller is in a read, and `find` has given nothing. */
  add(copy: object, block: number, serial: number, isKept: boolean): void {
    // A torn read must not displace the copy of the value that is really there.
    if (this.placeOf(block) >= 0) confirm(this.heap);
    this.forgotten?.warnIfAmong(block, serial, this.limit);
    this.addInner(copy, isKept ? block + KEPT : block, serial);
    this.index?.set(block, this.next);
  }

  /** Adds a copy that need not be found until the table is disturbed. `block` may have KEPT added. */
  addInner(copy: unknown, block: number, serial: number): void {
    const place = this.next;
    (this.strong[place >> GROUP_SHIFT] ??= new Group()).set(place & ENTRY_MASK, copy, block, serial);
    this.next = place + 1;
  }

  /** Lets the inner copies from `place` on, which are of the piece in progress, be found. */
  indexFrom(place: number): void {
    for (; place < this.next && !this.isDisturbed; place++) {
      this.index?.set(this.strong[place >> GROUP_SHIFT]!.blockOf(place & ENTRY_MASK), place + 1);
    }
  }

  /** From now on any value may be met by another way. */
  disturb(): void {
    if (!this.isDisturbed) this.index = undefined;
    this.isDisturbed = true;
    while (this.runs.length > 0) this.runs.pop()!.length = 0;
  }

  get isBetweenPieces(): boolean {
    return this.confirmed === this.next;
  }

  dropUnconfirmed(): void {
    this.turn++;
    for (; this.confirmed < this.next; this.confirmed++) {
      this.strong[this.confirmed >> GROUP_SHIFT]!.clear(this.confirmed & ENTRY_MASK);
    }
  }

  /** Called before a piece. Copies may have to be forgotten if the heap is large, or if they take more than its size suggests. */
  checkRoom(): void {
    this.mayForget ||= (this.heap.words[USED] / 2) * BYTES_PER_SLOT > this.limit || 2 * this.taskBytes > this.limit;
  }

  /** Ends a piece whose copies are whole and of one state. */
  confirmPiece(bytes: number, isKept: boolean): void {
    const first = this.confirmed >> GROUP_SHIFT;
    if (this.confirmed === this.next) return;
    const last = (this.next - 1) >> GROUP_SHIFT;
    const task = currentTask();
    if (task !== this.task) {
      // A group that has copies of an earlier task is not forgotten.
      this.oldest = (this.confirmed + GROUP_SIZE - 1) >> GROUP_SHIFT;
      this.taskBytes = 0;
      this.task = task;
    }
    // The next piece must not join a group that refers to an earlier one, or one copy could keep a chain of them alive.
    if (last > first || (this.next & ENTRY_MASK) > GROUP_SIZE - 8) this.next = (last + 1) << GROUP_SHIFT;
    this.confirmed = this.next;
    // A share of 0 would pass for a group that has nothing to forget.
    const share = Math.ceil((bytes + 0.5) / (last - first + 1));
    for (let number = first; number <= last; number++) {
      const group = this.strong[number]!;
      const loose = this.mayForget && !isKept && number >= this.oldest ? share : 0;
      group.bytes += share;
      group.looseBytes += loose;
      this.taskBytes += loose;
    }
    if (!this.mayForget && !isKept) this.taskBytes += bytes;
    this.noteStrong(bytes);
    if (this.taskBytes > this.limit && this.mayForget) this.forgetBefore(first);
    if (this.strong.length > this.nextPruning && this.isDisturbed) this.prune();
  }

  /** Drops the groups whose values have all been freed, or one long task on a changing heap would keep them for ever. */
  private prune(): void {
    const { words } = this.heap;
    this.strong.slice(0, -1).forEach((group, number) => {
      if (group === undefined) return;
      for (let entry = 0; entry < group.end; entry++) {
        const [block, serial] = [group.blockOf(entry), group.serialOf(entry)];
        // A fingerprint is no 32-bit integer, and cannot be checked outside a read.
        if (block !== 0 && (serial !== (serial | 0) || serial === words[block + SERIAL])) return;
      }
      this.bytes -= group.bytes;
      if (number >= this.oldest) this.taskBytes -= group.looseBytes;
      this.strong[number] = this.weak[number] = undefined;
      this.forgottenGroups++;
    });
    if (this.forgottenGroups > 0) this.reindex();
    this.nextPruning = FIRST_PRUNING + 2 * this.strong.length;
  }

  private noteStrong(bytes: number): void {
    const before = this.bytes;
    if ((this.bytes += bytes) < weakening.smallTable) return;
    if (before < weakening.smallTable && this.maxBytes === undefined && this.limit < Infinity)
      this.limit = measureRoom();
    weakenLater(this);
  }

  private forgetBefore(end: number): void {
    if (this.oldest >= end) return;
    this.disturb();
    // No group is missing when the table is first disturbed, so the groups keep their numbers.
    if (this.index === undefined) this.reindex();
    for (; this.oldest < end && this.taskBytes > this.limit; this.oldest++) this.forget(this.oldest);
    if (this.forgottenGroups > FEW + this.strong.length / 2) this.reindex();
  }

  /** The copies that must stay move to the newest group, unless they are many. */
  private forget(number: number): void {
    const group = this.strong[number];
    if (group === undefined || group.looseBytes === 0) return;
    group.link(this.number);
    this.hasForgotten = true;
    if (this.maxBytes !== 0) this.forgotten ??= new ForgottenValues();
    const staying: number[] = [];
    for (let entry = 0; entry < group.end; entry++) {
      const block = group.blockOf(entry);
      if (block === 0) continue;
      // A writer may have given the value a second parent since it was copied.
      if (group.isKept(entry) || this.heap.words[block + COUNT] > 1) {
        staying.push(entry);
      } else {
        this.forgotten?.add(block, group.serialOf(entry));
        group.clear(entry);
      }
    }
    this.taskBytes -= group.looseBytes;
    this.bytes -= group.looseBytes;
    group.bytes -= group.looseBytes;
    group.looseBytes = 0;
    if (staying.length > GROUP_SIZE / 4) return;
    for (const entry of staying) {
      const block = group.blockOf(entry);
      if (this.placeOf(block) !== number * GROUP_SIZE + entry) continue;
      this.addInner(group.copies[entry], group.isKept(entry) ? block + KEPT : block, group.serialOf(entry));
      this.index!.set(block, this.next);
      this.confirmed = this.next;
    }
    for (const entry of staying) group.clear(entry);
    group.copies = [];
    this.strong[number] = undefined;
    this.forgottenGroups++;
  }

  /** Numbers the groups that are left afresh, and makes their index. */
  private reindex(): AddressIndex {
    const count = (this.next + GROUP_SIZE - 1) >> GROUP_SHIFT;
    const groups = Array.from({ length: count }, (_, number) => this.strong[number] ?? this.weak[number]?.deref());
    const index = new AddressIndex(groups.reduce((count, group) => count + (group?.end ?? 0), 0));
    const strong: (Group | undefined)[] = [];
    const weak: (WeakRef<Group> | undefined)[] = [];
    let oldest = 0;
    for (const [number, group] of groups.entries()) {
      if (group === undefined) continue;
      for (let entry = 0; entry < group.end; entry++) {
        if (group.blockOf(entry) !== 0) index.set(group.blockOf(entry), strong.length * GROUP_SIZE + entry + 1);
      }
      strong.push(this.strong[number]);
      weak.push(this.weak[number]);
      if (number < this.oldest) oldest++;
    }
    // The groups that are gone all lay before the piece in progress.
    const shift = (count - strong.length) << GROUP_SHIFT;
    this.next -= shift;
    this.confirmed -= shift;
    this.unlinked = this.forgottenGroups = 0;
    this.oldest = oldest;
    this.strong = strong;
    this.weak = weak;
    this.index = index;
    if (weak.some(Boolean)) weakenLater(this);
    return index;
  }

  private revive(number: number): Group | undefined {
    const group = this.weak[number]?.deref();
    if (group === undefined) return undefined;
    group.setSplit(false);
    this.noteStrong(group.bytes);
    return (this.strong[number] = group);
  }

  private linkAll(): void {
    this.dropUnconfirmed();
    for (let number = this.unlinked >> GROUP_SHIFT; number < this.strong.length; number++) {
      this.strong[number]?.link(this.number);
    }
    this.unlinked = this.next;
  }

  /** Undefined for an object that is no copy of this table's. */
  originOf(value: object): Origin | undefined {
    if (origins.get(value) === undefined) this.linkAll();
    const origin = origins.get(value);
    return origin?.table === this.number ? origin : undefined;
  }

  weaken(): void {
    this.disturb();
    this.linkAll();
    this.strong.forEach((group, number) => group && (this.weak[number] ??= new WeakRef(group)));
    this.confirmed = this.next = this.strong.length << GROUP_SHIFT;
    this.strong.fill(undefined);
    this.index = undefined;
    this.bytes = this.task = 0;
  }

  split(from: number, count: number): boolean {
    for (let number = from; number < from + count; number++) {
      const group = this.strong[number] === undefined ? this.weak[number]?.deref() : undefined;
      if (group !== undefined) group.setSplit(true);
      else if (this.strong[number] === undefined && number < this.weak.length) this.weak[number] = undefined;
    }
    return from + count < this.weak.length;
  }
}
