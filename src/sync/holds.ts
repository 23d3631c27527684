/**
 * The values that each thread has wrappers for: one bit for each possible address, in pages that only that thread
 * writes. They stand apart from the counts, so that taking a hold needs no lock and a dead thread's can be dropped.
 *
 *   directory:   header   count   pending   length   page, page, ...
 *   page:        header   count   128 words of bits
 *
 * A set bit names a live block, except for the pending address, whose hold is not yet confirmed.
 */
import { type AddressList } from "../memory/address-list";
import { tryAllocate } from "../memory/allocator";
import { HOLDS } from "../memory/blocks";
import { setWord } from "../memory/edit";
import { THREAD_TOP } from "../memory/header";
import { commit } from "../memory/journal";
import type { Attachment } from "./attachment";
import { makeDirty } from "./lock";
import { indexOfSeat, SEAT_HOLDS, seatAt } from "./threads";
import { isCurrent } from "./version";

const PENDING = 2;
export const PAGE_COUNT = 3;
export const PAGES = 4;
const BITS = 2;
export const PAGE_WORDS = BITS + 128;
const PAGE_SHIFT = 13;

/** In a seat's holds word: there was no room for a page, so the thread has pinned some blocks instead. */
export const HAS_PINS = 1;

const { load, store } = Atomics;

function bitOf(block: number): number {
  return 1 << ((block >> 1) & 31);
}

/** The address of the word with the bit for `block`, or 0 if it has no page. */
function wordFor(words: Int32Array, directory: number, block: number): number {
  const index = block >> PAGE_SHIFT;
  if (directory === 0 || index >= words[directory + PAGE_COUNT]) return 0;
  const page = words[directory + PAGES + index];
  return page === 0 ? 0 : page + BITS + ((block >> 6) & 127);
}

export function canHold(attachment: Attachment, block: number): boolean {
  return wordFor(attachment.words, attachment.directory, block) !== 0;
}

/**
 * Holds a block without the lock. The bit is stored before the version is checked, and a writer takes the lock before
 * it reads bits, so either the writer sees the hold or this returns false.
 */
export function tryHold(attachment: Attachment, block: number): boolean {
  const { words, directory } = attachment;
  const at = wordFor(words, directory, block);
  words[directory + PENDING] = block;
  store(words, at, words[at] | bitOf(block));
  const held = isCurrent(attachment);
  if (!held) store(words, at, words[at] & ~bitOf(block));
  words[directory + PENDING] = 0;
  return held;
}

export function unhold(attachment: Attachment, block: number): void {
  const { words } = attachment;
  const at = wordFor(words, attachment.directory, block);
  if (at !== 0) store(words, at, words[at] & ~bitOf(block));
}

/** Holds a block under the lock, with the journal empty. False if there is no room for its page. */
export function hold(attachment: Attachment, block: number, unused: AddressList): boolean {
  if (!canHold(attachment, block) && !addPage(attachment, block >> PAGE_SHIFT, unused)) return false;
  const { words } = attachment;
  words[wordFor(words, attachment.directory, block)] |= bitOf(block);
  return true;
}

function addPage(attachment: Attachment, index: number, unused: AddressList): boolean {
  makeDirty(attachment);
  const old = attachment.directory;
  const oldCount = old === 0 ? 0 : attachment.words[old + PAGE_COUNT];
  if (index >= oldCount) {
    const count = (attachment.capacity >> PAGE_SHIFT) + 1;
    const directory = tryAllocate(attachment, HOLDS, PAGES + count);
    if (directory === 0) return false;
    const { words } = attachment;
    words.fill(0, directory + PENDING, directory + PAGES + count);
    words.copyWithin(directory + PAGES, old + PAGES, old + PAGES + oldCount);
    words[directory + PAGE_COUNT] = count;
    setHolds(attachment, attachment.seatAddress, directory | (words[attachment.seatAddress + SEAT_HOLDS] & HAS_PINS));
    commit(attachment, unused);
    attachment.directory = directory;
    if (old !== 0) unused.push(old);
  }
  const page = tryAllocate(attachment, HOLDS, PAGE_WORDS);
  if (page === 0) return false;
  attachment.words.fill(0, page + BITS, page + PAGE_WORDS);
  setWord(attachment, attachment.directory + PAGES + index, page);
  commit(attachment, unused);
  return true;
}

/** Gives up the page for `block` if it has no hold, and then the directory if it has no page. It commits, as `hold` does. */
export function dropPageIfEmpty(attachment: Attachment, block: number, unused: AddressList): void {
  const { words, directory, seatAddress } = attachment;
  const link = directory + PAGES + (block >> PAGE_SHIFT);
  const isClear = (first: number, end: number): boolean => words.subarray(first, end).every((word) => word === 0);
  const page = canHold(attachment, block) ? words[link] : 0;
  if (page === 0 || !isClear(page + BITS, page + PAGE_WORDS)) return;
  makeDirty(attachment);
  setWord(attachment, link, 0);
  const isLast = isClear(directory + PAGES, directory + PAGES + words[directory + PAGE_COUNT]);
  if (isLast) setHolds(attachment, seatAddress, words[seatAddress + SEAT_HOLDS] & HAS_PINS);
  commit(attachment, unused);
  unused.push(page);
  if (!isLast) return;
  attachment.directory = 0;
  unused.push(directory);
}

/** Changes a seat's holds word. The caller commits. */
export function setHolds(attachment: Attachment, seat: number, value: number): void {
  setWord(attachment, seat + SEAT_HOLDS, value);
  const { words } = attachment;
  let top = Math.max(words[THREAD_TOP], indexOfSeat(seat) + 1);
  while (top > 0 && words[seatAt(top - 1) + SEAT_HOLDS] === 0) top--;
  setWord(attachment, THREAD_TOP, top);
}

export function isHeldByOthers(attachment: Attachment, block: number): boolean {
  const { words } = attachment;
  for (let seat = seatAt(words[THREAD_TOP] - 1); seat >= seatAt(0); seat -= seatAt(1) - seatAt(0)) {
    const holds = words[seat + SEAT_HOLDS];
    if (holds === 0 || seat === attachment.seatAddress) continue;
    const at = wordFor(words, holds & ~HAS_PINS, block);
    if (at !== 0 && load(words, at) & bitOf(block)) return true;
  }
  return false;
}

/** The directory and its pages. */
export function blocksOfDirectory(words: Int32Array, directory: number): number[] {
  const pages = words.subarray(directory + PAGES, directory + PAGES + words[directory + PAGE_COUNT]);
  return [directory, ...pages.filter((page) => page !== 0)];
}

/** Visits each address whose bit is set. If the directory's thread is running, an address may name no block. */
export function forEachHold(words: Int32Array, directory: number, visit: (block: number) => void): void {
  for (let index = 0; index < words[directory + PAGE_COUNT]; index++) {
    const page = words[directory + PAGES + index];
    for (let word = 0; page !== 0 && word < PAGE_WORDS - BITS; word++) {
      for (let bits = load(words, page + BITS + word); bits !== 0; bits &= bits - 1) {
        visit((index << PAGE_SHIFT) + (word << 6) + 2 * (31 - Math.clz32(bits & -bits)));
      }
    }
  }
}

export function pendingIn(words: Int32Array, directory: number): number {
  return words[directory + PENDING];
}
