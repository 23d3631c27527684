/**
 * The start of every heap. An address, here and everywhere, is an index of a 32-bit word.
 *
 *   fixed words | lock | allocator's state | spare | free lists | recent strings and shapes | journal | threads | blocks
 *
 * The first four parts are one cache line each, so that readers, who load only the lock, share no line with the rest.
 */
import { CorruptHeapError, figure, InvalidBufferError, UnsupportedOperationError } from "../errors";

const LINE = 16;

const MAGIC = 0;
export const FORMAT = 2;
const BYTE_ORDER = 3;
export const ID = 4;
export const HASH_SEED = 6;
export const ROOT = 8;
/** Milliseconds, or -1 for no limit. */
export const LOCK_TIMEOUT = 9;
/** Says whether the root is a user's value, or a store's shard. */
export const FLAVOR = 10;
/** Covers the words before it. The version counts as 1, so that raising it is a single store. */
const CHECKSUM = 11;
/** The words in use by the heap, header included. It only rises, so it is never journaled. */
export const CAPACITY = 12;
/** This word and the rest of its line belong to the file that the heap is in. They are zero in any other heap. */
export const FILE_STATE = 13;
/** The state of a file that has been mapped: "live". */
export const LIVE = 0x6576696c;

export const LOCK = LINE;
export const VERSION = LOCK + 1;
/** The ticket of the thread that has waited longest for the lock, or 0. */
export const HUNGRY = LOCK + 2;
export const TICKETS = LOCK + 3;
/** Threads that wait for a commit sleep on this word. */
export const SIGNAL = LOCK + 4;
/** One bit for each seat whose thread is reading under the lock. They fill the rest of the line. */
export const READER_BITS = LOCK + 6;

/** Where the next journal entry goes. */
export const JOURNAL = 2 * LINE;
/** The end of the last block. */
export const TOP = JOURNAL + 1;
/** A stretch of free words that allocations are cut from in order. It is no block, and empty if the two are equal. */
export const RUN = JOURNAL + 2;
export const RUN_END = JOURNAL + 3;
/** The words in blocks of data. */
export const USED = JOURNAL + 4;
export const NEXT_SERIAL = JOURNAL + 5;
/** Why the collector may have work: the two flags below. */
export const SUSPECTS = JOURNAL + 6;
export const NEXT_COLLECT = JOURNAL + 7;
/** No thread from this index on has holds. */
export const THREAD_TOP = JOURNAL + 8;
/** Scratch, to tell a second object for the same memory from a copy. */
export const PROBE = JOURNAL + 9;
/** The low 32 bits of the time before which nobody need look for dead threads. */
export const NEXT_REAP = JOURNAL + 10;

export const MAYBE_GARBAGE = 1;
/** A writer died. Counts may be too high, and unreachable blocks may point anywhere. */
export const OVERCOUNTED = 2;

/** One line for the layers above. The heap leaves it zero. */
export const SPARE = 3 * LINE;

export const CLASS_COUNT = 232;
export const FREE_SUMMARY = SPARE + LINE;
export const FREE_BITMAPS = FREE_SUMMARY + 8;
export const FREE_HEADS = FREE_BITMAPS + 8;

export const RECENT_STRING_COUNT = 256;
export const RECENT_SHAPE_COUNT = 64;
export const RECENT_STRINGS = FREE_HEADS + CLASS_COUNT + 8;
export const RECENT_SHAPES = RECENT_STRINGS + RECENT_STRING_COUNT;
export const RECENT_END = RECENT_SHAPES + RECENT_SHAPE_COUNT;

export const JOURNAL_START = RECENT_END;
export const JOURNAL_END = JOURNAL_START + 512;

export const THREAD_COUNT = 320;
export const THREAD_WORDS = 4;
export const THREADS = JOURNAL_END;

export const FIRST_BLOCK = THREADS + THREAD_COUNT * THREAD_WORDS;

export const FORMAT_VERSION = 2;
export const PLAIN_HEAP = 0;
/** The least growth, in words, between two runs of the collector. */
export const COLLECT_STEP = 1 << 16;

// "objheap\0"
const MAGIC_WORDS = [0x686a626f, 0x00706165];
const BYTE_ORDER_MARK = 0x01020304;
const SWAPPED_MAGIC = 0x6f626a68;

function checksum(words: Int32Array): number {
  let sum = 1;
  for (let at = 0; at < CHECKSUM; at++) {
    sum = Math.imul(sum ^ (sum >>> 15) ^ (at === FORMAT ? 1 : words[at]), 0x9e3779b1);
  }
  return sum;
}

/** Makes an empty heap of zeroed `words`. No thread can load it until `sealHeader`. */
export function startHeader(words: Int32Array, capacity: number): void {
  if (new Uint8Array(Int32Array.of(1).buffer)[0] !== 1) {
    throw new UnsupportedOperationError("heaps are little-endian, and this machine is big-endian.");
  }
  const random = crypto.getRandomValues(new Int32Array(5));
  words.set(random.subarray(0, 4), ID);
  words[NEXT_SERIAL] = random[4];
  words[FORMAT] = FORMAT_VERSION;
  words[CAPACITY] = capacity;
  words[JOURNAL] = JOURNAL_START;
  words[TOP] = FIRST_BLOCK;
  words[NEXT_COLLECT] = Math.min(COLLECT_STEP, (capacity - FIRST_BLOCK) >> 2);
}

export function sealHeader(words: Int32Array, root: number, lockTimeout: number, flavor: number): void {
  words.set(MAGIC_WORDS, MAGIC);
  words[BYTE_ORDER] = BYTE_ORDER_MARK;
  words[ROOT] = root;
  words[LOCK_TIMEOUT] = lockTimeout >= 2 ** 31 - 1 ? -1 : Math.ceil(lockTimeout);
  words[FLAVOR] = flavor;
  words[CHECKSUM] = checksum(words);
}

/** Throws unless `buffer` starts with a sound header, and holds all of the heap in its first `length()` bytes. */
export function checkHeader(buffer: ArrayBufferLike, length: () => number = () => buffer.byteLength): void {
  const size = length();
  if (size === 0) throw new InvalidBufferError("the buffer is empty, or was transferred to another thread.");
  const words = new Int32Array(buffer, 0, Math.min(FIRST_BLOCK, Math.floor(size / 4)));
  if (words[MAGIC] === SWAPPED_MAGIC) throw new InvalidBufferError("the heap was made with another byte order.");
  if (MAGIC_WORDS.some((word, at) => words[MAGIC + at] !== word)) {
    const found = words.every((word) => word === 0) ? "its bytes are all zero" : "it lacks the magic number";
    throw new InvalidBufferError(`the buffer is not a heap: ${found}. Pass what getUnderlyingArrayBuffer returned.`);
  }
  if (words[FORMAT] > FORMAT_VERSION) {
    throw new InvalidBufferError(
      `the heap has the newer format version ${words[FORMAT]}, and this objectheap reads version ${FORMAT_VERSION}. Upgrade it.`,
    );
  }
  if (words.length < FIRST_BLOCK) throw cutOff(size, FIRST_BLOCK * 4);
  if (words[FORMAT] < 1) throw new CorruptHeapError("the header is damaged: it gives no format version.");
  if (words[CHECKSUM] !== checksum(words)) throw new CorruptHeapError("the header is damaged: its checksum is wrong.");
  // A writer grows the buffer before it raises the capacity, so the length is read second.
  const capacity = Atomics.load(words, CAPACITY);
  if (capacity * 4 > length()) throw cutOff(size, capacity * 4);
  if (capacity % 2 !== 0 || words[ROOT] < FIRST_BLOCK || words[ROOT] + 6 > capacity) {
    throw new CorruptHeapError(`the header is damaged: it gives a size of ${figure(capacity * 4)} bytes.`);
  }
}

function cutOff(has: number, needs: number): InvalidBufferError {
  return new InvalidBufferError(`the heap is cut off: it has ${figure(has)} of ${figure(needs)} bytes.`);
}
