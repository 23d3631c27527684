/**
 * Allocation tries, in order: a free block of the exact size, the run, a larger free block (which becomes the run),
 * and the top. Cutting from the run or the top costs one journal entry for any number of blocks.
 *
 * A large block ends the run. Small blocks would otherwise follow each large one, and the few that live long would in
 * time leave no gap wide enough for another.
 *
 * No free block touches another, the run or the top.
 */
import { figure, OutOfMemoryError } from "../errors";
import {
  AFTER_FREE,
  COUNT,
  FREE,
  isData,
  JOURNAL_CHUNK,
  kindOf,
  makeHeader,
  roundSize,
  SERIAL,
  sizeIn,
  spanOf,
} from "./blocks";
import { WRITERS_HOLD_OFF } from "./collector-words";
import { EXACT_BELOW, findFree, findFreeSlowly, list, NEXT, take, unlist } from "./free-lists";
import {
  CLASS_COUNT,
  FIRST_BLOCK,
  FREE_HEADS,
  FREE_SUMMARY,
  JOURNAL,
  NEXT_SERIAL,
  RUN,
  RUN_END,
  TOP,
  USED,
} from "./header";
import { append, BUMPED_RUN, BUMPED_TOP, continueIn, journalLimitOf, newEpoch, replace } from "./journal";
import { growTo, largestBytes, type Memory, NOWHERE } from "./memory";
import { bytesFor, roomIn } from "./sizes";

const SMALLEST_CHUNK = 320;
/** The most journal that one `claim` uses. The smallest chunk has room for more than two. */
const CLAIM_WORDS = 72;
/** The free blocks that are looked at for an allocation which the caller can do without. */
const BRIEF_SEARCH = 64;
const ENDS_RUN_FROM = 1 << 13;

/** A block of at least `size` words with a count of 1, whose other words are junk. It may renew the views. */
export function allocate(memory: Memory, kind: number, size: number): number {
  const block = tryAllocate(memory, kind, size, NOWHERE);
  if (block === 0) throw outOfMemory(memory, size);
  return block;
}

/** As `allocate`, but 0 if there is no room, or none that a search of `effort` free blocks finds. */
export function tryAllocate(memory: Memory, kind: number, wanted: number, effort = BRIEF_SEARCH): number {
  const size = roundSize(wanted);
  reserveJournal(memory);
  const used = memory.words[USED] + (isData(kind) ? size : 0);
  if (used > memory.room && !growTo(memory, bytesFor(used * 4))) return 0;
  const block = place(memory, size, effort);
  if (block === 0) return 0;
  const { words } = memory;
  if (!memory.usedIsRecorded) {
    append(words, USED, words[USED]);
    memory.usedIsRecorded = true;
  }
  words[USED] = used;
  words[block] = makeHeader(kind, size);
  words[block + COUNT] = 1;
  return block;
}

/** Gives a block a serial. The counter is not journaled, so that an undone block's serial is never used again. */
export function stamp(words: Int32Array, block: number): void {
  const serial = (words[NEXT_SERIAL] + 1) | 0 || 1;
  words[NEXT_SERIAL] = serial;
  words[block + SERIAL] = serial;
}

function place(memory: Memory, size: number, effort: number): number {
  const { words } = memory;
  if (words[FREE_SUMMARY] !== 0) {
    const exact = size < EXACT_BELOW ? words[FREE_HEADS + (size >> 1)] : 0;
    if (exact !== 0) {
      take(words, exact);
      return exact;
    }
    if (words[RUN_END] - words[RUN] < size) startRun(memory, findFree(words, size));
  }
  if (words[RUN_END] - words[RUN] >= size) return cutFromRun(memory, size);
  return (
    cutFromTop(memory, size) || (startRun(memory, findFreeSlowly(words, size, effort)) ? cutFromRun(memory, size) : 0)
  );
}

function startRun(memory: Memory, block: number): boolean {
  if (block === 0) return false;
  const { words } = memory;
  const size = take(words, block);
  listRun(words);
  replace(words, RUN, block);
  replace(words, RUN_END, block + size);
  memory.freshRun = NOWHERE;
  return true;
}

function listRun(words: Int32Array): void {
  if (words[RUN] < words[RUN_END]) list(words, words[RUN], words[RUN_END] - words[RUN]);
}

function cutFromRun(memory: Memory, size: number): number {
  const { words } = memory;
  const block = words[RUN];
  if (memory.freshRun === NOWHERE) {
    // The entry comes first. If its call were cut off, no undo would follow to end the epoch.
    append(words, BUMPED_RUN, block);
    memory.freshRun = block;
  }
  words[RUN] = block + size;
  if (size >= ENDS_RUN_FROM) {
    listRun(words);
    replace(words, RUN_END, block + size);
  }
  return block;
}

function cutFromTop(memory: Memory, size: number): number {
  const block = memory.words[TOP];
  if (block + size > memory.capacity && !growTo(memory, (block + size) * 4)) return 0;
  const { words } = memory;
  if (memory.freshTop === NOWHERE) {
    append(words, BUMPED_TOP, block);
    memory.freshTop = block;
  }
  words[TOP] = block + size;
  return block;
}

/** Makes sure that the journal has its slack. Every change calls this, so it also restarts a paused marking. */
export function reserveJournal(memory: Memory): void {
  memory.words[WRITERS_HOLD_OFF] = 0;
  if (memory.words[JOURNAL] >= memory.journalLimit) extendJournal(memory, place);
}

function extendJournal(memory: Memory, find: typeof place): void {
  let size = 1024 << Math.min(memory.chunks.length, 7);
  let chunk = find(memory, size, BRIEF_SEARCH);
  if (chunk === 0) chunk = find(memory, (size = SMALLEST_CHUNK), NOWHERE);
  if (chunk === 0) {
    throw new OutOfMemoryError(
      "the heap has no room left to record how to undo this change. Change less in one step, or raise maxSize.",
    );
  }
  memory.words[chunk] = makeHeader(JOURNAL_CHUNK, size);
  memory.words[chunk + COUNT] = 1;
  continueIn(memory, chunk);
}

/** Frees a block. The journal must hold nothing else, and the caller commits at once. */
export function free(memory: Memory, block: number): void {
  const { words } = memory;
  const header = words[block];
  let start = block;
  let end = block + sizeIn(header);
  if (isData(kindOf(header))) replace(words, USED, words[USED] - (end - start));
  replace(words, block, 0);
  replace(words, block + SERIAL, 0);
  if (header & AFTER_FREE) {
    start -= words[block - 1];
    unlist(words, start);
  }
  const hasRun = words[RUN] < words[RUN_END];
  if (hasRun && end === words[RUN]) return replace(words, RUN, start);
  if (end !== words[TOP] && words[end] & FREE) end += unlist(words, end);
  if (hasRun && start === words[RUN_END]) {
    if (end !== words[TOP]) {
      replace(words, end, words[end] & ~AFTER_FREE);
      return replace(words, RUN_END, end);
    }
    start = words[RUN];
    replace(words, RUN_END, start);
  }
  if (end === words[TOP]) replace(words, TOP, start);
  else list(words, start, end - start);
}

/** Whether `count` claims are sure to find room in the journal, after an undo to `target` and `chunkCount` blocks. */
export function hasRoomToClaim(memory: Memory, count: number, target: number, chunkCount: number): boolean {
  if (count === 0 || target + count * CLAIM_WORDS < journalLimitOf(memory, chunkCount)) return true;
  const end = memory.words[TOP] + SMALLEST_CHUNK * (1 + (count >> 1));
  return end <= memory.capacity || growTo(memory, end * 4);
}

/**
 * Allocates again, at its old address, a block that an undo has just freed. Several blocks must be claimed from the
 * highest down, so that the journal can grow at the top without covering one.
 */
export function claim(memory: Memory, block: number, kind: number, size: number): void {
  const end = block + size;
  if (block >= memory.words[TOP]) {
    const gap = memory.words[TOP];
    replace(memory.words, TOP, end);
    occupy(memory.words, gap, block, kind, size);
    // Any sooner, the journal's next part would have covered the block. Left undone, claims would use up the slack.
    if (memory.words[JOURNAL] >= memory.journalLimit) extendJournal(memory, cutFromTop);
  } else {
    if (memory.words[JOURNAL] >= memory.journalLimit) extendJournal(memory, cutFromTop);
    const { words } = memory;
    if (block < words[RUN] || block >= words[RUN_END]) startRun(memory, freeBlockAround(words, block));
    const gap = words[RUN];
    replace(words, RUN, end);
    occupy(words, gap, block, kind, size);
  }
  newEpoch(memory);
}

function occupy(words: Int32Array, gap: number, block: number, kind: number, size: number): void {
  replace(words, USED, words[USED] + size);
  replace(words, block, makeHeader(kind, size));
  if (gap < block) list(words, gap, block - gap);
}

function freeBlockAround(words: Int32Array, address: number): number {
  for (let sizeClass = 0; sizeClass < CLASS_COUNT; sizeClass++) {
    for (let block = words[FREE_HEADS + sizeClass]; block !== 0; block = words[block + NEXT]) {
      if (block <= address && address < block + spanOf(words[block])) return block;
    }
  }
  return 0;
}

/** The first block from `address` on, which is a block or the run. It is the top when there is none. */
export function blockFrom(words: Int32Array, address: number = FIRST_BLOCK): number {
  return address === words[RUN] && address < words[RUN_END] ? words[RUN_END] : address;
}

export function blockAfter(words: Int32Array, block: number): number {
  return blockFrom(words, block + spanOf(words[block]));
}

function outOfMemory(memory: Memory, size: number): OutOfMemoryError {
  if (memory.backing.refusal !== undefined) return new OutOfMemoryError(memory.backing.refusal);
  const total = roomIn(largestBytes(memory));
  const available = Math.max(0, total - memory.words[USED] * 4);
  const needed = roundSize(size) * 4;
  const split = available >= needed ? ", but not in one piece" : "";
  return new OutOfMemoryError(
    `${figure(needed)} bytes are needed and ${figure(available)} of ${figure(total)} are free${split}. ` +
      "Delete something, or give the heap a larger size or maxSize.",
  );
}
