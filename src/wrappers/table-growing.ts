/**
 * Doubles a huge table in slices, ahead of the write that needs the room, so that readers get the lock meanwhile.
 *
 * Writers are asked to wait, as they are during a marking. If a writer does not, the copy is dropped, and the write makes its
 * room in one piece. Until the copy is whole it is plain storage that nothing refers to, which a collection can free.
 */
import { tryAllocate } from "../memory/allocator";
import { makeHeader, SLOTS, TABLE } from "../memory/blocks";
import { WRITERS_HOLD_OFF } from "../memory/collector-words";
import { setWord } from "../memory/edit";
import { SIGNAL } from "../memory/header";
import { commit } from "../memory/journal";
import { BUCKETS, END, ENTRY_WORDS, FIRST, linkEntries, SIZE } from "../memory/table-layout";
import { TRANSACT } from "../operations/gate";
import { entered, read } from "../operations/read-write";
import { DISTURBED, OVERTAKEN, askWritersToWait, SLICE_TIME, Slices, STEPS } from "../reclaim/slices";
import { mayGiveWay } from "../state/giving-way";
import type { Heap } from "../state/heap";
import type { Holder } from "../state/holder";
import { beginMaintaining, endMaintaining, isInOperation } from "../state/operation";
import { arm } from "../sync/commit-signal";
import { allowsFormat2 } from "../sync/format-version";
import { Limit } from "../sync/limit";
import { makeDirty } from "../sync/lock";
import { copyLive, hasRoom, placeTable } from "../values/table-room";
import { findEntry } from "../values/tables";

/** A table with fewer entries is doubled in a few milliseconds. */
export const HUGE_TABLE = 1 << 15;
const STEP_WORDS = STEPS * ENTRY_WORDS;

/** The address of the word that links a value's table, or 0 if it has none now. */
type LinkOf = (words: Int32Array, block: number) => number;

/** The table, if it is huge and full, or 0. */
function fullTable(words: Int32Array, link: number): number {
  const table = link === 0 ? 0 : words[link];
  return table > 0 && words[table + SIZE] >= HUGE_TABLE && !hasRoom(words, table) ? table : 0;
}

/**
 * Comes before a write that may add `key`, and changes nothing that a program can see. Returns the limit for that write
 * to go on with.
 */
export function growInSlices(holder: Holder, linkOf: LinkOf, key: unknown): Limit | undefined {
  const { heap, address } = holder;
  // A guess without the lock, which is made again with it.
  const isFull = address !== 0 && fullTable(heap.words, linkOf(heap.words, address)) !== 0;
  return isFull ? growIfDue(holder, linkOf, key) : undefined;
}

function growIfDue(holder: Holder, linkOf: LinkOf, key: unknown): Limit | undefined {
  const { heap } = holder;
  if (heap.quiet || heap.backing.readOnly || isInOperation(heap) || !allowsFormat2(heap)) return undefined;
  const limit = new Limit(heap.lockTimeout);
  if (read(holder, lacksKey, linkOf, key, limit)) entered(holder, TRANSACT, grow, linkOf, 0, limit);
  return limit;
}

function lacksKey(heap: Heap, block: number, linkOf: LinkOf, key: unknown): boolean {
  return findEntry(heap, fullTable(heap.words, linkOf(heap.words, block)), key) === 0;
}

function grow(heap: Heap, block: number, linkOf: LinkOf): void {
  const link = linkOf(heap.words, block);
  const old = fullTable(heap.words, link);
  if (old === 0 || !mayGiveWay(heap)) return;
  const { dropped } = heap.garbage;
  beginMaintaining(heap);
  makeDirty(heap);
  const fresh = placeTable(heap, 2 * heap.words[old + SIZE], (_, __, size) => tryAllocate(heap, SLOTS, size));
  commit(heap, dropped);
  if (fresh !== 0) dropped.push(fresh);
  if (fresh !== 0 && tryFilling(heap, old, fresh)) {
    dropped.pop();
    heap.words[fresh] ^= makeHeader(SLOTS, 0) ^ makeHeader(TABLE, 0);
    setWord(heap, link, fresh);
    commit(heap, dropped);
    dropped.push(old);
  }
  endMaintaining(heap);
}

/** False if another thread got in the way. */
function tryFilling(heap: Heap, old: number, fresh: number): boolean {
  const { words } = heap;
  const slices = new Slices(heap, SLICE_TIME);
  // `tryStoreAlone` changes a number without clearing WRITERS_HOLD_OFF, so the copy would miss that change. Arming the
  // signal forces such writes onto the full path.
  const signal = arm(heap);
  const mayGoOn = (): boolean => {
    if (!slices.isOver(STEPS)) return true;
    askWritersToWait(heap);
    if (!slices.isAwaited()) return true;
    const outcome = slices.pause();
    if (outcome === OVERTAKEN) return false;
    if (outcome === DISTURBED || words[SIGNAL] !== signal) words[WRITERS_HOLD_OFF] = 0;
    return words[WRITERS_HOLD_OFF] !== 0;
  };
  for (let bucket = fresh + BUCKETS, end = words[fresh + FIRST]; bucket < end; bucket += STEP_WORDS) {
    words.fill(0, bucket, Math.min(end, bucket + STEP_WORDS));
    if (!mayGoOn()) return false;
  }
  for (let entry = words[old + FIRST], end = words[old + END]; entry < end; entry += STEP_WORDS) {
    const first = words[fresh + END];
    copyLive(words, entry, Math.min(end, entry + STEP_WORDS), fresh);
    linkEntries(words, fresh, first, words[fresh + END]);
    if (!mayGoOn()) return false;
  }
  words[WRITERS_HOLD_OFF] = 0;
  return true;
}
