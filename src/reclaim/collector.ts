/** Frees the garbage that counts cannot: cycles, and the blocks that a dead writer left behind. */
import { currentTime } from "../clock";
import { free } from "../memory/allocator";
import { NEXT_COLLECT, SUSPECTS } from "../memory/header";
import { commit } from "../memory/journal";
import { giveWay, mayPause } from "../state/giving-way";
import type { Heap } from "../state/heap";
import { beginMaintaining, endMaintaining } from "../state/operation";
import { block } from "../sync/drivers";
import { makeDirty } from "../sync/lock";
import type { BlockSet } from "./block-set";
import { findGarbage } from "./marking";
import { holdOff, mustWritersWait, nextThreshold, OVERTAKEN, SLICE_TIME, Slices } from "./slices";
import { reap, sweepAll } from "./sweep";

export { largestRoom } from "./slices";
export { Tally } from "./tally";

/** How often other threads may spoil a collection before it keeps the lock to its end. */
const POLITE_ATTEMPTS = 3;

/**
 * Collects, under the lock and with nothing in progress. Returns the words that only wrappers keep alive. With
 * `mayGiveWay`, other threads may write meanwhile, or freeze the heap. Unless they do that, the lock ends dirty.
 */
export function collectGarbage(heap: Heap, mayGiveWay = false): number {
  const start = currentTime();
  const { garbage } = heap;
  const politeAttempts = mayGiveWay && !garbage.hasLostLock ? POLITE_ATTEMPTS : 0;
  beginMaintaining(heap);
  garbage.hasLostLock = true;
  let held: number | undefined;
  for (let attempt = 0; held === undefined; attempt++) held = tryToCollect(heap, attempt < politeAttempts);
  garbage.hasLostLock = false;
  endMaintaining(heap);
  if (heap.frozen) return 0;
  heap.words[NEXT_COLLECT] = nextThreshold(heap);
  const end = currentTime();
  garbage.nextHunch = end + 20 * (end - start);
  return held;
}

/** Undefined if another thread got in the way. */
function tryToCollect(heap: Heap, mayGiveWay: boolean): number | undefined {
  if (heap.frozen) return 0;
  makeDirty(heap);
  reap(heap);
  sweepAll(heap, mayGiveWay);
  if (mayGiveWay && mustWritersWait(heap) && mayPause(heap)) {
    // Another thread is marking, and a second marking would make it start again.
    giveWay(heap, (limit) => block(heap, holdOff(heap, limit), limit));
  }
  if (heap.frozen) return 0;
  makeDirty(heap);
  if (heap.words[SUSPECTS] === 0) return 0;
  const slices = new Slices(heap, mayGiveWay ? SLICE_TIME : 0);
  const findings = findGarbage(heap, slices);
  return findings !== undefined && freeAll(heap, findings.garbage, slices) ? findings.held : undefined;
}

/** Nothing can reach the garbage, so writers may come between the slices. False if another collection has begun. */
function freeAll(heap: Heap, garbage: BlockSet, slices: Slices): boolean {
  for (let block = garbage.after(0); block !== 0; block = garbage.after(block)) {
    free(heap, block);
    commit(heap, heap.garbage.dropped);
    if (slices.isOver(1) && slices.isAwaited() && slices.pause() === OVERTAKEN) return false;
  }
  return true;
}
