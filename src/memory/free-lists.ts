/**
 * Free blocks, listed by size class as in TLSF. Sizes under 64 words have a class each, and each doubling after that
 * has eight. Two levels of bitmap say which lists have blocks.
 */
import { AFTER_FREE, FREE } from "./blocks";
import { CLASS_COUNT, FORMAT, FREE_BITMAPS, FREE_HEADS, FREE_SUMMARY } from "./header";
import { append, replace } from "./journal";

export const NEXT = 1;
export const PREVIOUS = 2;
export const SMALLEST_LISTED = 4;
export const EXACT_BELOW = 64;

/** Each of these words is 0, or a listed block at which to go on searching. Every eighth class shares one. */
export const ROVERS = FREE_HEADS + CLASS_COUNT;
export const ROVER_COUNT = 8;

export function classOf(size: number): number {
  if (size < EXACT_BELOW) return size >> 1;
  const power = 31 - Math.clz32(size);
  return 32 + (power - 6) * 8 + ((size >> (power - 3)) & 7);
}

function lowestBit(bits: number): number {
  return 31 - Math.clz32(bits & -bits);
}

/** A free block of at least `size`, or 0. */
export function findFree(words: Int32Array, size: number): number {
  const own = classOf(size);
  const head = words[FREE_HEADS + own];
  if (head !== 0 && words[head] > size) return head;
  const from = own + 1;
  let group = from >> 5;
  let bits = words[FREE_BITMAPS + group] & (-1 << (from & 31));
  if (bits === 0) {
    const groups = words[FREE_SUMMARY] & (-2 << group);
    if (groups === 0) return 0;
    group = lowestBit(groups);
    bits = words[FREE_BITMAPS + group];
  }
  return words[FREE_HEADS + group * 32 + lowestBit(bits)];
}

/**
 * Searches up to `most` blocks of the one list that `findFree` only glances at. For when the heap cannot grow. It goes
 * on from where the last search ended, or each allocation would pass all the blocks that were too small for the last.
 */
export function findFreeSlowly(words: Int32Array, size: number, most: number): number {
  const sizeClass = classOf(size);
  const head = words[FREE_HEADS + sizeClass];
  if (head === 0) return 0;
  const rover = roverOf(sizeClass);
  const start = words[rover] !== 0 && classOf(words[words[rover]] - FREE) === sizeClass ? words[rover] : head;
  let block = start;
  for (let left = most; words[block] < size; left--) {
    block = words[block + NEXT] || head;
    if (block === start || left === 0) return 0;
  }
  // Version 1 takes blocks off their lists with no thought of a rover.
  if (block !== start && words[FORMAT] > 1) replace(words, rover, block);
  return block;
}

export function roverOf(sizeClass: number): number {
  return ROVERS + (sizeClass & (ROVER_COUNT - 1));
}

/** Makes a free block. The caller has made sure that a block in use follows it, and that none free comes before. */
export function list(words: Int32Array, block: number, size: number): void {
  replace(words, block, size | FREE);
  replace(words, block + size - 1, size);
  if ((words[block + size] & AFTER_FREE) === 0) replace(words, block + size, words[block + size] | AFTER_FREE);
  if (size < SMALLEST_LISTED) return;
  const sizeClass = classOf(size);
  const head = words[FREE_HEADS + sizeClass];
  replace(words, block + NEXT, head);
  replace(words, block + PREVIOUS, 0);
  replace(words, FREE_HEADS + sizeClass, block);
  if (head !== 0) replace(words, head + PREVIOUS, block);
  else flip(words, sizeClass);
}

/** Takes a free block off its list, and returns its size. */
export function unlist(words: Int32Array, block: number): number {
  const size = words[block] - FREE;
  if (size < SMALLEST_LISTED) return size;
  const next = words[block + NEXT];
  const previous = words[block + PREVIOUS];
  if (size >= EXACT_BELOW && words[roverOf(classOf(size))] === block) replace(words, roverOf(classOf(size)), next);
  if (next !== 0) replace(words, next + PREVIOUS, previous);
  if (previous !== 0) {
    replace(words, previous + NEXT, next);
  } else {
    const sizeClass = classOf(size);
    replace(words, FREE_HEADS + sizeClass, next);
    if (next === 0) flip(words, sizeClass);
  }
  return size;
}

/** Takes a listed block for use. The caller fills it with no journal, so its links and sizes are journaled here. */
export function take(words: Int32Array, block: number): number {
  const size = unlist(words, block);
  append(words, block, words[block]);
  append(words, block + NEXT, words[block + NEXT]);
  append(words, block + PREVIOUS, words[block + PREVIOUS]);
  append(words, block + size - 1, size);
  replace(words, block + size, words[block + size] & ~AFTER_FREE);
  return size;
}

function flip(words: Int32Array, sizeClass: number): void {
  const group = sizeClass >> 5;
  const before = words[FREE_BITMAPS + group];
  const after = before ^ (1 << (sizeClass & 31));
  replace(words, FREE_BITMAPS + group, after);
  if (before === 0 || after === 0) replace(words, FREE_SUMMARY, words[FREE_SUMMARY] ^ (1 << group));
}
