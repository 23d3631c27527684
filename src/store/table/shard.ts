/** One part of a store, as one thread sees it. */
import { CorruptHeapError, InvalidBufferError } from "../../errors";
import { appendFloats, BYTES, rootPart, setPair } from "../../seam/blocks";
import { createHeap, type Heap, HeapUser, type Host } from "../../seam/heaps";
import { commitStep, locked, type Operation } from "../../seam/locks";
import { StoredMap } from "../../seam/maps";
import { largestRoom, wordsInUse } from "../../seam/room";
import { FlatCopier } from "../../seam/values";
import * as at from "./layout";
import { firstStamps, shardExtent, type StoreSettings } from "./settings";

/** An entry that was removed, on its way to `onEvict`. */
export type Removal = [key: string, value: unknown, reason: "evicted" | "expired"];

/** The token stays when a thread takes a lease over, so that whichever load ends first is stored. */
export type Lease = [token: number, loader: bigint, start: number];

/** The part of a bounded shard's room that is kept free, so that a write seldom has to be undone and tried again. */
const HEADROOM = 1 / 16;

export class Shard extends HeapUser {
  readonly copier: FlatCopier;
  /** The address of the state. The state was made with the heap, so even typed arrays from before a growth reach it. */
  readonly state: number;
  readonly leases: StoredMap<Lease>;
  readonly number: number;
  readonly settings: StoreSettings;
  readonly hasByteBound: boolean;
  /** The words in use above which entries are evicted. */
  readonly highWater: number;

  /** Where removals are reported, if this thread listens. */
  removals: Removal[] | undefined = undefined;
  /** The record being written, which is not to be evicted to make room for itself. */
  spared = 0;
  /** The ids that this thread last found to be the oldest, the very oldest last, and their stamps at that time. */
  oldIds: number[] = [];
  oldStamps: number[] = [];
  /**
   * This thread next removes expired entries when this many words are in use, or after this many more of its writes.
   */
  sweepAtWords = 0;
  writesUntilSweep = 0;

  constructor(heap: Heap) {
    const { words, floats } = heap;
    const block = partOfRoot(heap, at.ROOT_STATE, "view");
    super(heap, block);
    const state = (this.state = block + BYTES);
    if (words[state + at.FORMAT] !== at.STORE_FORMAT) {
      throw new InvalidBufferError(
        `the store has the newer format version ${words[state + at.FORMAT]}, and this objectheap reads version ` +
          `${at.STORE_FORMAT}. Upgrade it.`,
      );
    }
    this.copier = new FlatCopier(heap);
    this.leases = new StoredMap(heap, partOfRoot(heap, at.ROOT_LEASES, "map"));
    this.number = words[state + at.SHARD_NUMBER];
    this.settings = {
      shards: words[state + at.SHARD_COUNT],
      maxBytes: floats[(state + at.MAX_BYTES) >> 1],
      maxEntries: floats[(state + at.MAX_ENTRIES) >> 1],
      ttl: floats[(state + at.TTL) >> 1],
    };
    this.hasByteBound = this.settings.maxBytes !== Infinity;
    this.highWater = this.hasByteBound ? largestRoom(heap) - HEADROOM * this.room() : Infinity;
  }

  /** An integer of the state. */
  word(offset: number): number {
    return this.heap.words[this.state + offset];
  }

  /** A double of the state. */
  float(offset: number): number {
    return this.heap.floats[(this.state + offset) >> 1];
  }

  /** The words that an empty shard has for entries. */
  room(): number {
    return largestRoom(this.heap) - this.word(at.EMPTY_WORDS);
  }
}

function partOfRoot(heap: Heap, index: number, kind: "array" | "map" | "view"): number {
  const block = rootPart(heap, index, kind);
  if (block !== 0) return block;
  throw new CorruptHeapError("the store is damaged: a shard lacks its state.");
}

/** Makes an empty shard. Every shard of a store gets the same `id` and `epoch`. */
export function createShard(host: Host, number: number, settings: StoreSettings, id: number, epoch: number): Heap {
  const { shards, maxBytes, maxEntries, ttl } = settings;
  const words = new Int32Array(at.stateWords(number, shards));
  const floats = new Float64Array(words.buffer);
  words[at.FORMAT] = at.STORE_FORMAT;
  words[at.SHARD_NUMBER] = number;
  words[at.SHARD_COUNT] = shards;
  floats[at.STORE_ID >> 1] = id;
  floats[at.MAX_BYTES >> 1] = maxBytes;
  floats[at.MAX_ENTRIES >> 1] = maxEntries;
  floats[at.TTL >> 1] = ttl;
  floats[at.EPOCH >> 1] = epoch;
  floats[at.QUOTA >> 1] = at.firstQuota(maxEntries, number, shards);
  floats[at.SOONEST >> 1] = Infinity;
  const heap = createHeap(host, shardExtent(settings)[0], [words, new Map(), undefined, []], {
    flavor: at.SHARD_FLAVOR,
  });
  const state = partOfRoot(heap, at.ROOT_STATE, "view") + BYTES;
  locked(
    new Shard(heap).anchor,
    () => commitStep(heap, () => addStamps(heap, state, firstStamps(settings)), 0, 0),
    0,
    0,
  );
  heap.words[state + at.EMPTY_WORDS] = wordsInUse(heap);
  return heap;
}

/**
 * Moves the stamps to a block with room for `count`. The old block is never freed, since readers store stamps without
 * the lock, and one may be about to store into it.
 */
export function addStamps(heap: Heap, state: number, count: number): void {
  const first = appendFloats(heap, partOfRoot(heap, at.ROOT_STAMPS, "array"), count);
  const { words } = heap;
  const old = words[state + at.STAMPS];
  words.copyWithin(first, old, old + 2 * words[state + at.STAMP_COUNT]);
  setPair(heap, state + at.STAMPS, first, count);
}

/** Makes one change whole or not at all. The caller holds the lock. */
export function step<A, T>(shard: Shard, change: Operation<Shard, A, T>, argument: A): T {
  const { heap, removals } = shard;
  const reported = removals?.length ?? 0;
  try {
    return commitStep(heap, change, shard, argument);
  } catch (error) {
    if (removals !== undefined) removals.length = reported;
    throw error;
  }
}
