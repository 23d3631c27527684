/**
 * The undo journal. It lives in the buffer, so that any thread can undo a dead one's unfinished write.
 *
 *   address    old word       put the word back
 *   BUMPED_x   old pointer    wipe the blocks cut from the run or the top since, and put the pointer back
 *   LINK       position       go on in the previous part of the journal
 *   RELINK     table          make that table's chains again from its entries
 *   SWAPS      0              take back the swaps that the ten words before it describe
 *
 * Undoing an entry twice does no harm, and the position is saved after each, so an undo can itself be cut off.
 */
import { CorruptHeapError } from "../errors";
import { type AddressList } from "./address-list";
import { sizeIn } from "./blocks";
import { JOURNAL, JOURNAL_END, JOURNAL_START, RECENT_END, RECENT_STRINGS, RUN, TOP } from "./header";
import { JOURNAL_SLACK, type Memory, NOWHERE } from "./memory";
import { relink } from "./table-layout";

export const BUMPED_RUN = -1;
export const BUMPED_TOP = -2;
const LINK = -3;
const SWAPS = -4;
export const RELINK = -5;

/**
 * Swaps of slots, with no entry for each. While STEP is odd, swap number STEP >> 1 is under way and SAVED holds the two
 * slots as they were before it.
 */
const LEFT = 0;
const RIGHT = 1;
const LEFT_STRIDE = 2;
const RIGHT_STRIDE = 3;
const STEP = 4;
const SAVED = 6;
const SWAPS_WORDS = 10;

export function append(words: Int32Array, target: number, old: number): void {
  const at = words[JOURNAL];
  words[at] = target;
  words[at + 1] = old;
  // Publish the entry last: a writer that dies before this line leaves the journal as it was.
  words[JOURNAL] = at + 2;
}

/** A journaled write, for the allocator. It relies on the journal's slack. */
export function replace(words: Int32Array, address: number, value: number): void {
  append(words, address, words[address]);
  words[address] = value;
}

export function newEpoch(memory: Memory): void {
  if (++memory.epoch === 1 << 30) {
    memory.recorded.fill(0);
    memory.epoch = 1;
  }
  memory.usedIsRecorded = false;
  memory.freshTop = memory.freshRun = NOWHERE;
}

/** Goes on in `chunk`, whose own allocation is already in the journal. */
export function continueIn(memory: Memory, chunk: number): void {
  const { words } = memory;
  words[chunk + 2] = LINK;
  words[chunk + 3] = words[JOURNAL];
  words[JOURNAL] = chunk + 4;
  memory.journalLimit = journalLimitOf(memory, memory.chunks.push(chunk));
}

/** Where the slack begins, while the journal has `chunkCount` blocks. */
export function journalLimitOf({ chunks, words }: Memory, chunkCount: number): number {
  const chunk = chunkCount === 0 ? 0 : chunks[chunkCount - 1];
  return (chunk === 0 ? JOURNAL_END : chunk + sizeIn(words[chunk])) - JOURNAL_SLACK;
}

/** Makes every journaled write permanent, in one store. The journal's blocks are added to `unused`. */
export function commit(memory: Memory, unused: AddressList): void {
  const { chunks } = memory;
  for (let index = 0; index < chunks.length; index++) unused.push(chunks[index]);
  newEpoch(memory);
  // No call follows the store, as one that found the stack full would report a change that was made as failed.
  memory.words[JOURNAL] = JOURNAL_START;
  if (chunks.length === 0) return;
  chunks.length = 0;
  memory.journalLimit = JOURNAL_END - JOURNAL_SLACK;
}

/** Words of a new block that an undo does not wipe. */
export interface Spared {
  readonly start: number;
  readonly end: number;
}

/** Takes back every write since the journal stood at `target` and had `chunkCount` blocks. `spared` is in order. */
export function undo(memory: Memory, target = JOURNAL_START, chunkCount = 0, spared: readonly Spared[] = []): void {
  const { words, capacity } = memory;
  // These tables are only hints and are not journaled, so they may name blocks that are about to vanish.
  words.fill(0, RECENT_STRINGS, RECENT_END);
  // A sound journal visits each word at most once and wipes it at most once. A damaged one might never end.
  let allowance = 2 * capacity;
  for (let at = words[JOURNAL]; at !== target; words[JOURNAL] = at) {
    at -= 2;
    if (--allowance < 0 || at < JOURNAL_START || at > capacity - 2) throw damaged();
    const target = words[at];
    const old = words[at + 1];
    if (target > JOURNAL) {
      words[target] = old;
    } else if (target === LINK) {
      at = old;
    } else if (target === SWAPS) {
      at -= SWAPS_WORDS;
      unswap(words, at, capacity);
    } else if (target === RELINK) {
      if (old < JOURNAL_END || !relink(words, old)) throw damaged();
    } else if (target === BUMPED_RUN || target === BUMPED_TOP) {
      const pointer = target === BUMPED_RUN ? RUN : TOP;
      if (old < JOURNAL_END || words[pointer] < old) throw damaged();
      allowance -= words[pointer] - old;
      wipe(words, old, words[pointer], spared);
      words[pointer] = old;
    } else {
      throw damaged();
    }
  }
  memory.chunks.length = chunkCount;
  memory.journalLimit = journalLimitOf(memory, chunkCount);
  newEpoch(memory);
}

function wipe(words: Int32Array, start: number, end: number, spared: readonly Spared[]): void {
  let first = 0;
  for (let last = spared.length; first < last;) {
    const middle = (first + last) >> 1;
    if (spared[middle].start < start) first = middle + 1;
    else last = middle;
  }
  for (; first < spared.length && spared[first].start < end; start = spared[first++].end) {
    words.fill(0, start, spared[first].start);
  }
  words.fill(0, start, end);
}

function damaged(): CorruptHeapError {
  return new CorruptHeapError("the journal is damaged, so an unfinished write cannot be undone.");
}

/** Swaps `count` pairs of slots, in twelve words of journal whatever the count. */
export function swapSlots(
  memory: Memory,
  left: number,
  leftStride: number,
  right: number,
  rightStride: number,
  count: number,
): void {
  const { words } = memory;
  const at = words[JOURNAL];
  words[at + LEFT] = left;
  words[at + RIGHT] = right;
  words[at + LEFT_STRIDE] = leftStride;
  words[at + RIGHT_STRIDE] = rightStride;
  words[at + STEP] = 0;
  words[at + SWAPS_WORDS] = SWAPS;
  words[at + SWAPS_WORDS + 1] = 0;
  words[JOURNAL] = at + SWAPS_WORDS + 2;
  for (let step = 1; step < 2 * count; step += 2, left += leftStride, right += rightStride) {
    const leftLow = (words[at + SAVED] = words[left]);
    const leftHigh = (words[at + SAVED + 1] = words[left + 1]);
    const rightLow = (words[at + SAVED + 2] = words[right]);
    const rightHigh = (words[at + SAVED + 3] = words[right + 1]);
    words[at + STEP] = step;
    words[left] = rightLow;
    words[left + 1] = rightHigh;
    words[right] = leftLow;
    words[right + 1] = leftHigh;
    words[at + STEP] = step + 1;
  }
  // Entries from before the swaps no longer cover a later write to the same word.
  newEpoch(memory);
}

function unswap(words: Int32Array, at: number, capacity: number): void {
  if (at < JOURNAL_START || words[at + STEP] > capacity) throw damaged();
  for (let step = words[at + STEP]; step > 0; words[at + STEP] = --step) {
    const index = (step - 1) >> 1;
    const left = words[at + LEFT] + index * words[at + LEFT_STRIDE];
    const right = words[at + RIGHT] + index * words[at + RIGHT_STRIDE];
    for (let half = 0; half < 2; half++) {
      if (step & 1) {
        words[left + half] = words[at + SAVED + half];
        words[right + half] = words[at + SAVED + 2 + half];
      } else {
        words[at + SAVED + half] = words[right + half];
        words[at + SAVED + 2 + half] = words[left + half];
      }
    }
  }
}
