/** Freeing by counts. It runs under the lock with the journal empty, and commits block by block. */
import { free } from "../memory/allocator";
import { COUNT, ERROR, isStill, kindOf, PINNED, SET, SHAPE, STRING, VIEW } from "../memory/blocks";
import { MAYBE_GARBAGE, NEXT_REAP, SUSPECTS } from "../memory/header";
import { commit } from "../memory/journal";
import { blocksOfDirectory, forEachHold, hold, HAS_PINS, isHeldByOthers, pendingIn, setHolds } from "../sync/holds";
import { makeDirty } from "../sync/lock";
import { clearSeat, deadSeats, SEAT_HOLDS } from "../sync/threads";
import { fence } from "../sync/version";
import { EdgeList, visitEdges } from "./edges";
import type { Heap } from "../state/heap";
import { recentSeatOfShape } from "../values/shapes";
import { recentSeatOfString } from "../values/strings";

/** The least time between two searches for dead threads that nobody asked for. */
const REAP_INTERVAL = 50;
const LONGEST_REAP_INTERVAL = 2000;

/** Lowers the count of each dropped block, and frees those that nothing refers to and nobody holds. */
export function sweep(heap: Heap): void {
  const { words } = heap;
  const { dropped } = heap.garbage;
  const edges = new EdgeList(words, dropped);
  let blocked = false;
  makeDirty(heap);
  while (dropped.length > 0) {
    const block = dropped.pop();
    const kind = kindOf(words[block]);
    if (--words[block + COUNT] > 0) {
      if (kind <= SET || kind === ERROR || words[block + COUNT] === PINNED) words[SUSPECTS] |= MAYBE_GARBAGE;
    } else if (kind <= VIEW && heap.wrappers.byAddress.has(block)) {
      words[SUSPECTS] |= MAYBE_GARBAGE;
    } else if (kind <= VIEW && isHeldByOthers(heap, block) && isStillHeld(heap, block)) {
      words[SUSPECTS] |= MAYBE_GARBAGE;
      blocked = true;
    } else {
      visitEdges(words, block, edges);
      forgetRecent(heap, block, kind);
      free(heap, block);
      commit(heap, dropped);
    }
  }
  dropped.clear();
  if (blocked) reapIfDue(heap);
}

/** A thread that lets go clears its bit and then reads the count. After the fence, one of the two sees the other. */
function isStillHeld(heap: Heap, block: number): boolean {
  fence();
  return isHeldByOthers(heap, block);
}

function forgetRecent(heap: Heap, block: number, kind: number): void {
  if (kind !== STRING && kind !== SHAPE) return;
  const seat = kind === STRING ? recentSeatOfString(heap, block) : recentSeatOfShape(heap.words, block);
  if (heap.words[seat] === block) heap.words[seat] = 0;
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
    heap.quiet || block === heap.root || !heap.wrappers.byAddress.has(block) || hold(heap, block, heap.garbage.dropped);
  if (heap.directory === 0 && !heap.quiet) reapIfDue(heap);
  for (const block of unpublished.view()) {
    if (isDone(block)) continue;
    notePins(heap, HAS_PINS);
    makeDirty(heap);
    heap.words[block + COUNT] |= PINNED;
    pinned.push(block);
  }
  unpublished.clear();
  if (pinned.length === 0) return;
  while (pinned.length > 0 && isDone(pinned[pinned.length - 1])) pinned.pop();
  if (pinned.length === 0 && !heap.quiet) notePins(heap, 0);
}

function notePins(heap: Heap, flag: number): void {
  if (heap.words[heap.seat + SEAT_HOLDS] === (heap.directory | flag)) return;
  makeDirty(heap);
  heap.words[SUSPECTS] |= MAYBE_GARBAGE;
  setHolds(heap, heap.seat, heap.directory | flag);
  commit(heap, heap.garbage.dropped);
}

/** Takes away every hold of a thread that is dead or leaving. */
export function dropHolds(heap: Heap, seat: number): void {
  const { words } = heap;
  const holds = words[seat + SEAT_HOLDS];
  if (holds === 0) return;
  makeDirty(heap);
  words[SUSPECTS] |= MAYBE_GARBAGE;
  setHolds(heap, seat, 0);
  commit(heap, heap.garbage.dropped);
  if (seat === heap.seat) heap.directory = heap.wrappers.pinned.length = 0;
  const directory = holds & ~HAS_PINS;
  if (directory === 0) return;
  const pending = pendingIn(words, directory);
  forEachHold(words, directory, (block) => block !== pending && reconsider(heap, block));
  for (const block of blocksOfDirectory(words, directory)) heap.garbage.dropped.push(block);
}

/** Drops the holds of dead threads and empties their seats. The caller sweeps afterwards. */
export function reap(heap: Heap): void {
  if (heap.quiet) return;
  const start = Date.now();
  for (const [seat, identity] of deadSeats(heap)) {
    dropHolds(heap, seat);
    clearSeat(heap, seat, identity);
  }
  const end = Date.now();
  heap.words[NEXT_REAP] = end + Math.min(LONGEST_REAP_INTERVAL, REAP_INTERVAL + 20 * (end - start));
}

function reapIfDue(heap: Heap): void {
  // A time too far ahead means that the clock was set back, or has wrapped.
  const remaining = (heap.words[NEXT_REAP] - Date.now()) | 0;
  if (remaining <= 0 || remaining > LONGEST_REAP_INTERVAL) reap(heap);
}

export function sweepAll(heap: Heap): void {
  if (heap.wrappers.released.length > 0) reconsiderReleased(heap);
  while (heap.garbage.dropped.length > 0) sweep(heap);
}
