/** A thread's views of a heap's buffer, and how they follow its growth. */
import { CorruptHeapError } from "../errors";
import { CAPACITY, FIRST_BLOCK, JOURNAL_END } from "./header";
import { LARGEST_BUFFER, roomIn } from "./sizes";

/** Where a heap's bytes live. */
export interface Backing {
  readonly buffer: ArrayBufferLike;
  readonly maxBytes: number;
  /** Makes at least `bytes` usable, in place. It throws a RangeError or an OutOfMemoryError if it cannot. */
  grow(bytes: number): void;
  /** Why `grow` last threw a RangeError, as a sentence, where the cause is not `maxBytes`. */
  readonly refusal?: string;
}

/** Greater than every address. */
export const NOWHERE = 0x7fffffff;

/** Words kept free at the end of each part of the journal: enough for one allocation, and that of the next part. */
export const JOURNAL_SLACK = 144;

export const FILTER_SIZE = 256;

/** One thread's views of a heap, and its share of the journal's state. */
export class Memory<B extends Backing = Backing> {
  // Views have a fixed length, as those that track a growing buffer are many times slower. Growth replaces them, so a
  // view taken before an allocation does not reach the new block.
  words!: Int32Array;
  floats!: Float64Array;
  bytes!: Uint8Array;
  chars!: Uint16Array;
  /** The header alone, for Atomics. */
  control!: Int32Array;
  capacity = 0;
  /** The words that data may use before the heap must grow. */
  room = 0;

  /** An epoch ends at each commit, savepoint and undo. A word needs one journal entry in an epoch. */
  epoch = 1;
  /** Pairs of an address and the epoch in which it was recorded. */
  readonly recorded = new Int32Array(2 * FILTER_SIZE);
  usedIsRecorded = false;
  /** Where this epoch's new blocks begin, at the top and in the run. */
  freshTop = NOWHERE;
  freshRun = NOWHERE;
  journalLimit = JOURNAL_END - JOURNAL_SLACK;
  /** The blocks that the journal has overflowed into. */
  readonly chunks: number[] = [];

  constructor(public backing: B) {
    adopt(this, backing);
  }
}

export function adopt<B extends Backing>(memory: Memory<B>, backing: B): void {
  memory.backing = backing;
  memory.control = new Int32Array(backing.buffer, 0, FIRST_BLOCK);
  renewViews(memory);
}

export function renewViews(memory: Memory): void {
  const capacity = Atomics.load(memory.control, CAPACITY);
  const { buffer } = memory.backing;
  if (capacity < FIRST_BLOCK || capacity * 4 > buffer.byteLength) {
    throw new CorruptHeapError("the header gives a size that the buffer does not have.");
  }
  setViews(memory, buffer, capacity);
}

/** Lets go of the buffer. Every later access finds empty views, as after a transfer. */
export function dropViews(memory: Memory): void {
  setViews(memory, new ArrayBuffer(0), 0);
  memory.control = new Int32Array(FIRST_BLOCK);
}

function setViews(memory: Memory, buffer: ArrayBufferLike, capacity: number): void {
  memory.words = new Int32Array(buffer, 0, capacity);
  memory.floats = new Float64Array(buffer, 0, capacity >> 1);
  memory.bytes = new Uint8Array(buffer, 0, capacity * 4);
  memory.chars = new Uint16Array(buffer, 0, capacity * 2);
  memory.capacity = capacity;
  memory.room = (roomIn(capacity * 4) / 4) | 0;
}

/** The most bytes that the buffer can ever have. */
export function largestBytes(memory: Memory): number {
  return Math.max(memory.capacity * 4, Math.floor(Math.min(memory.backing.maxBytes, LARGEST_BUFFER) / 8) * 8);
}

/** Grows the heap to at least `bytes`, and returns whether it could. The caller holds the lock. */
export function growTo(memory: Memory, bytes: number, wished = memory.capacity * 6): boolean {
  const largest = largestBytes(memory);
  if (bytes > largest) return false;
  const generous = Math.min(largest, Math.ceil(Math.max(bytes, wished) / 4096) * 4096);
  for (const size of [generous, bytes]) {
    try {
      memory.backing.grow(size);
    } catch (error) {
      if (size === bytes && (error as Error).name !== "RangeError") throw error;
      continue;
    }
    Atomics.store(memory.control, CAPACITY, size / 4);
    renewViews(memory);
    return true;
  }
  return false;
}
