/** Freeing by counts. It runs under the lock with the journal empty, and commits block by block. */
import { wallTime } from "../clock";
import type { AddressList } from "../memory/address-list";
import { free, stamp } from "../memory/allocator";
import {
  COUNT,
  hasSerial,
  hasWrapper,
  isData,
  isStill,
  kindOf,
  mayCycle,
  PINNED,
  SHAPE,
  STRING,
} from "../memory/blocks";
import { WRITERS_HOLD_OFF } from "../memory/collector-words";
import { FORMAT, MAYBE_GARBAGE, NEXT_REAP, SUSPECTS } from "../memory/header";
import { commit } from "../memory/journal";
import { blocksOfDirectory, forEachHold, hold, HAS_PINS, isHeldByOthers, pendingIn, setHolds } from "../sync/holds";
import { makeDirty } from "../sync/lock";
import { clearSeat, deadSeats, SEAT_HOLDS } from "../sync/threads";
import { fence } from "../sync/version";
import { type EdgeVisitor, visitEdges } from "./edges";
import { mustWritersWait, OVERTAKEN, resume, SLICE_TIME, Slices, STEPS, suspend } from "./slices";
import { UNUSED } from "../specimens";
import { dropSlots } from "../values/counts";
import type { Heap } from "../state/heap";
import { cacheIndexOfShape } from "../values/shapes";
import { cacheIndexOfString } from "../values/strings";

/** The least time between two searches for dead threads that nobody asked for. */
const REAP_INTERVAL = 50;
const LONGEST_REAP_INTERVAL = 2000;
/** How long a brief sweep takes. */
const BRIEF_TIME = 4;

class Sweep implements EdgeVisitor {
  static readonly specimen = new Sweep(UNUSED, UNUSED, UNUSED, false, false);

  /** The block whose edges are being listed. */
  private owner = 0;
  /** The length of `dropped` before the first of those edges, or -1 if the listing may not pause. */
  private listedFrom = 0;
  /** Another thread has taken over all that was left to free. */
  private isOvertaken = false;

  constructor(
    private readonly heap: Heap,
    private readonly dropped: AddressList,
    private readonly slices: Slices,
    /** It ends after one slice, or once it has listed the edges of the block that it was at. */
    private readonly isBrief: boolean,
    private readonly mayGiveWay: boolean,
  ) {}

  /** Lowers the count of each dropped block, and frees it if nothing refers to it and no thread holds it. */
  run(): void {
    const { heap, dropped, slices } = this;
    let blocked = false;
    makeDirty(heap);
    while (dropped.length > 0) {
      const { words } = heap;
      const block = dropped.pop();
      const kind = kindOf(words[block]);
      if (isData(kind)) words[WRITERS_HOLD_OFF] = 0;
      const count = words[block + COUNT];
      if ((words[block + COUNT] = count > 0 ? count - 1 : 0) > 0) {
        if (mayCycle(kind) || words[block + COUNT] === PINNED) words[SUSPECTS] |= MAYBE_GARBAGE;
      } else if (hasWrapper(kind) && heap.wrappers.byAddress.has(block)) {
        words[SUSPECTS] |= MAYBE_GARBAGE;
      } else if (hasWrapper(kind) && isHeldByOthers(heap, block) && isStillHeld(heap, block)) {
        words[SUSPECTS] |= MAYBE_GARBAGE;
        blocked = true;
      } else {
        forgetRecent(heap, block, kind);
        // A block comes with a count of 0 only if the lock was lost while its edges were listed.
        this.listedFrom = this.mayGiveWay && count > 0 ? dropped.length : -1;
        visitEdges(words, (this.owner = block), this);
        if (this.isOvertaken) break;
        free(heap, block);
        commit(heap, dropped);
      }
      if (!slices.isOver(1)) continue;
      if (dropped.length === 0) break;
      if (this.isBrief) heap.garbage.postponed = suspend(heap);
      else if (slices.isAwaited()) slices.pause();
    }
    dropped.clear();
    if (blocked && !heap.frozen && heap.garbage.postponed === undefined) reapIfDue(heap);
  }

  part(block: number): void {
    if (!this.isOvertaken) this.dropped.push(block);
  }

  slots(first: number, count: number, stride: number): void {
    const { heap, slices } = this;
    if (this.isOvertaken) return;
    if (count > STEPS) this.dropped.reserve(count);
    for (let done = 0; done < count; done += STEPS) {
      const steps = Math.min(count - done, STEPS);
      dropSlots(heap, first + done * stride, steps, stride);
      if (steps < STEPS || this.listedFrom < 0 || !slices.isOver(steps) || !slices.isAwaited()) continue;
      // The owner is as good as freed, so no handle or cache may find it in the pause.
      const kind = kindOf(heap.words[this.owner]);
      if (hasSerial(kind)) stamp(heap.words, this.owner);
      this.isOvertaken = slices.pause((dropped) => this.rewind(dropped)) === OVERTAKEN;
      if (this.isOvertaken) return;
    }
  }

  /** Puts the owner back in the list, in place of the edges that have been listed so far. */
  private rewind(dropped: AddressList): void {
    dropped.length = this.listedFrom;
    dropped.push(this.owner);
  }
}

/** A thread that lets go clears its bit and then reads the count. After the fence, one of the two sees the other. */
function isStillHeld(heap: Heap, block: number): boolean {
  fence();
  return isHeldByOthers(heap, block);
}

function forgetRecent(heap: Heap, block: number, kind: number): void {
  if (kind !== STRING && kind !== SHAPE) return;
  const index = kind === STRING ? cacheIndexOfString(heap, block) : cacheIndexOfShape(heap.words, block);
  if (heap.words[index] === block) heap.words[index] = 0;
}

/** Has the next sweep look again at a block that only holds were keeping. */
function reconsider(heap: Heap, block: number): void {
  if (heap.words[block + COUNT] !== 0) return;
  makeDirty(heap);
  heap.words[block + COUNT] = 1;
  heap.garbage.dropped.push(block);
}

function reconsiderReleased(heap: Heap): void {
  const { words } = heap;
  const { released } = heap.wrappers;
  heap.wrappers.released = [];
  for (let at = 0; at < released.length; at += 3) {
    if (isStill(words, released[at], released[at + 1], released[at + 2])) reconsider(heap, released[at]);
  }
}

/** Records in the heap the holds that this thread took under the lock. One that finds no room is a pin until it does. */
export function publishHolds(heap: Heap): void {
  const { unpublished, pinned } = heap.wrappers;
  const isDone = (block: number): boolean =>
    heap.quiet ||
    block === heap.root ||
    heap.wrappers.entryAt(block) === undefined ||
    hold(heap, block, heap.garbage.dropped);
  // Beside other readers nothing may be freed but bookkeeping.
  if (heap.directory === 0 && !heap.quiet && !heap.isReader) reapIfDue(heap);
  // A new page of holds changes no data, so a paused marking may go on. A new pin would be missed, and restarts it.
  let marking = heap.words[WRITERS_HOLD_OFF];
  for (const block of unpublished.view()) {
    if (isDone(block)) continue;
    marking = 0;
    notePins(heap, HAS_PINS);
    makeDirty(heap);
    heap.words[block + COUNT] |= PINNED;
    pinned.push(block);
  }
  unpublished.clear();
  if (heap.words[WRITERS_HOLD_OFF] !== marking) heap.words[WRITERS_HOLD_OFF] = marking;
  if (pinned.length === 0) return;
  while (pinned.length > 0 && isDone(pinned[pinned.length - 1])) pinned.pop();
  if (pinned.length === 0 && !heap.quiet) notePins(heap, 0);
}

function notePins(heap: Heap, flag: number): void {
  if (heap.words[heap.seatAddress + SEAT_HOLDS] === (heap.directory | flag)) return;
  makeDirty(heap);
  heap.words[SUSPECTS] |= MAYBE_GARBAGE;
  setHolds(heap, heap.seatAddress, heap.directory | flag);
  commit(heap, heap.garbage.dropped);
}

/** Takes away every hold of a thread that is dead or leaving. */
export function dropHolds(heap: Heap, seat: number): void {
  const { words } = heap;
  const holds = words[seat + SEAT_HOLDS];
  if (holds === 0) return;
  makeDirty(heap);
  words[SUSPECTS] |= MAYBE_GARBAGE;
  const marking = words[WRITERS_HOLD_OFF];
  setHolds(heap, seat, 0);
  commit(heap, heap.garbage.dropped);
  words[WRITERS_HOLD_OFF] = marking;
  if (seat === heap.seatAddress) heap.directory = heap.wrappers.pinned.length = 0;
  const directory = holds & ~HAS_PINS;
  if (directory === 0) return;
  const pending = pendingIn(words, directory);
  forEachHold(words, directory, (block) => block !== pending && reconsider(heap, block));
  for (const block of blocksOfDirectory(words, directory)) heap.garbage.dropped.push(block);
}

/** Drops the holds of dead threads and empties their seats. The caller sweeps afterwards. */
export function reap(heap: Heap): void {
  if (heap.quiet) return;
  const start = wallTime();
  for (const [seat, identity] of deadSeats(heap)) {
    dropHolds(heap, seat);
    clearSeat(heap, seat, identity);
  }
  const end = wallTime();
  heap.words[NEXT_REAP] = end + Math.min(LONGEST_REAP_INTERVAL, REAP_INTERVAL + 20 * (end - start));
}

function reapIfDue(heap: Heap): void {
  // A time too far ahead means that the clock was set back, or has wrapped.
  const remaining = (heap.words[NEXT_REAP] - wallTime()) | 0;
  if (remaining <= 0 || remaining > LONGEST_REAP_INTERVAL) reap(heap);
}

/** Whether a sweep has work. It may put the next part of it in the list of dropped blocks. */
function findWork(heap: Heap): boolean {
  const { garbage } = heap;
  const { dropped, postponed } = garbage;
  if (dropped.length === 0 && postponed !== undefined) {
    garbage.postponed = undefined;
    resume(heap, postponed);
  }
  // Values that a reader has let go of wait while another thread marks, as freeing one restarts the marking.
  if (heap.wrappers.released.length > 0 && !heap.frozen && !mustWritersWait(heap)) reconsiderReleased(heap);
  return dropped.length > 0;
}

/** With `mayGiveWay`, other threads may write meanwhile, so the caller must keep no address that it does not hold. */
export function sweepAll(heap: Heap, mayGiveWay = false): void {
  const time = mayGiveWay ? SLICE_TIME : 0;
  while (findWork(heap)) new Sweep(heap, heap.garbage.dropped, new Slices(heap, time), false, mayGiveWay).run();
}

/** As `sweepAll`, but only for the blocks that the operation itself has dropped. */
export function sweepDropped(heap: Heap): void {
  const { dropped } = heap.garbage;
  while (dropped.length > 0) new Sweep(heap, dropped, new Slices(heap, SLICE_TIME), false, true).run();
}

/**
 * Frees for a few milliseconds, and postpones the rest to the next sweep. It is for a thread that
 * only reads, and for a write that cannot let the lock go yet.
 */
export function sweepBriefly(heap: Heap, mayGiveWay = false): void {
  const { garbage } = heap;
  if (heap.control[FORMAT] === 1) return sweepAll(heap);
  // Only one list can be set aside, so new work joins it.
  const added = garbage.postponed === undefined ? undefined : garbage.dropped.view().slice();
  if (added !== undefined) garbage.dropped.length = 0;
  findWork(heap);
  added?.forEach((block) => garbage.dropped.push(block));
  while (garbage.postponed === undefined && garbage.dropped.length > 0) {
    new Sweep(heap, garbage.dropped, new Slices(heap, BRIEF_TIME), true, mayGiveWay).run();
  }
}

/** Whether this thread should take the lock soon, so that a sweep can run. */
export function hasUnswept({ garbage, wrappers, frozen }: Heap): boolean {
  return wrappers.released.length > 0 || (garbage.postponed !== undefined && !frozen);
}
