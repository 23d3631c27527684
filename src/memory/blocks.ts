/**
 * A block is an even number of words at an even address.
 *
 *   in use:   header   count   ...
 *   free:     size|1   next    previous   ...   size      (two words hold only the sizes, and are on no list)
 *
 *   header:   bit 0 clear | 1 the block before is free | 2 large | 3 flag | 4-8 kind | 9-31 size
 *
 * The size counts pairs of words, or steps of 512 words in a large block.
 */
export const COUNT = 1;
/** In a count: a thread had no room to record its hold, and keeps the block this way. Only the collector clears it. */
export const PINNED = 1 << 30;
/** In the kinds for which `hasSerial` is true. Addresses are reused, and a serial tells their occupants apart. */
export const SERIAL = 2;

export const FREE = 1;
export const AFTER_FREE = 2;
const LARGE = 4;
/** Each kind gives this bit its own meaning. */
export const FLAG = 8;

const LARGE_FROM = 1 << 24;
const LARGE_STEP = 512;

// Only the predicates below may rely on the order of the kinds.
export const OBJECT = 1;
export const ARRAY = 2;
export const MAP = 3;
export const SET = 4;
export const DATE = 5;
export const VIEW = 6;
export const ARRAY_BUFFER = 7;
export const REGEXP = 8;
export const ERROR = 9;
export const STRING = 10;
export const BIGINT = 11;
export const SHAPE = 12;
export const SLOTS = 13;
export const TABLE = 14;
export const HOLDS = 15;
export const JOURNAL_CHUNK = 16;

/** Indexed by kind, with a free block first. */
export const KIND_NAMES = [
  ...["free", "object", "array", "map", "set", "date", "view", "buffer", "regexp", "error", "string", "bigint"],
  ...["shape", "slots", "table", "holds", "journal"],
] as const;

/** An object, an array, a Map or a Set. */
export function isContainer(kind: number): boolean {
  return kind >= OBJECT && kind <= SET;
}

/** Reading it gives a wrapper, so threads can hold it. */
export function hasWrapper(kind: number): boolean {
  return kind >= OBJECT && kind <= VIEW;
}

export function hasSerial(kind: number): boolean {
  return (kind >= OBJECT && kind <= ARRAY_BUFFER) || kind === SHAPE;
}

/** Reading it gives an object, so as a key it is compared by its address and not by its contents. */
export function comparesByAddress(kind: number): boolean {
  return kind >= OBJECT && kind <= ERROR;
}

/** A slot can refer to it. */
export function isValue(kind: number): boolean {
  return kind >= OBJECT && kind <= BIGINT;
}

/** It can refer to values, and so be part of a cycle. */
export function mayCycle(kind: number): boolean {
  return isContainer(kind) || kind === ERROR;
}

/** It refers to other blocks. */
export function hasEdges(kind: number): boolean {
  return mayCycle(kind) || kind === REGEXP || kind === SHAPE;
}

/** It counts as used, unlike the pages of holds and the journal's chunks. */
export function isData(kind: number): boolean {
  return kind < HOLDS;
}

export function isKnownKind(kind: number): boolean {
  return kind >= OBJECT && kind <= JOURNAL_CHUNK;
}

/** The size of the block that holds `words`. */
export function roundSize(words: number): number {
  return words < LARGE_FROM - 1 ? (words + 1) & ~1 : Math.ceil(words / LARGE_STEP) * LARGE_STEP;
}

export function makeHeader(kind: number, size: number): number {
  return (kind << 4) | (size < LARGE_FROM ? size << 8 : size | LARGE);
}

export function kindOf(header: number): number {
  return (header >> 4) & 31;
}

/** The size of a block in use. */
export function sizeIn(header: number): number {
  return header & LARGE ? header & ~511 : (header >>> 9) << 1;
}

/** The size of any block. */
export function spanOf(header: number): number {
  return header & FREE ? header - FREE : sizeIn(header);
}

/** Whether the block that once had `serial` still stands at `block`. Freeing a block wipes both words. */
export function isStill(words: Int32Array, block: number, kind: number, serial: number): boolean {
  return words[block + SERIAL] === serial && (words[block] & FREE) === 0 && kindOf(words[block]) === kind;
}
