/** One part of a store, as one thread sees it. */
import { CorruptHeapError, InvalidBufferError } from "../../errors";
import { anchorOf, createHeap } from "../../api/attach";
import { closeHeap } from "../../api/disposal";
import { allocate, stamp } from "../../memory/allocator";
import { MAP, SERIAL, VIEW } from "../../memory/blocks";
import { setPair } from "../../memory/edit";
import { USED } from "../../memory/header";
import type { Host } from "../../sync/attachment";
import { makeDirty } from "../../sync/lock";
import { elementSlot, LENGTH, setElement } from "../../values/arrays";
import { binaryWords, BYTE_LENGTH, BYTES, VIEW_TYPE, VIEW_TYPES } from "../../values/binary";
import { largestRoom } from "../../reclaim/collector";
import type { CopyOut } from "../../copy/copy-out";
import type { Heap } from "../../state/heap";
import { Holder } from "../../state/holder";
import { NO_SHAPE, type Shape } from "../../state/shape-cache";
import { recover, settle } from "../../operations/locking";
import { type Operation, write } from "../../operations/read-write";
import { undoable } from "../../state/savepoints";
import { shapeAt } from "../../values/shapes";
import { REF } from "../../values/slots";
import { keepForTask, retire } from "../../wrappers/lifetimes";
import * as at from "./layout";
import { firstStamps, shardExtent, type StoreSettings } from "./settings";

/** An entry that was removed, on its way to `onEvict`. */
export type Removal = [key: string, value: unknown, reason: "evicted" | "expired"];

/** The part of a bounded shard's room that is kept free, so that a write seldom has to be undone and tried again. */
const HEADROOM = 1 / 16;

export class Shard {
  readonly anchor: Holder;
  /** The first word of the state. It was made with the heap, so even views from before a growth reach it. */
  readonly state: number;
  readonly leases: number;
  readonly number: number;
  readonly settings: StoreSettings;
  readonly hasByteBound: boolean;
  /** The words in use above which entries are evicted. */
  readonly highWater: number;
  /** Keeps the heap attached. It passes for a view's holder, as `closeObjectBuffer` leaves those alone. */
  private readonly pin: Holder;

  /** Where removals are reported, if this thread listens. */
  removals: Removal[] | undefined = undefined;
  /** The record being written, which is not to be evicted to make room for itself. */
  spared = 0;
  /** The ids that this thread last found to be the oldest, the very oldest last, and their stamps at that time. */
  oldIds: number[] = [];
  oldStamps: number[] = [];
  /** The shape of the last object that was read or overwritten, and a copier for objects that hold no others. */
  private shape = NO_SHAPE;
  flatCopier: CopyOut | undefined = undefined;

  constructor(readonly heap: Heap) {
    const { words, floats } = heap;
    const block = partOfRoot(heap, at.ROOT_STATE, VIEW);
    const state = (this.state = block + BYTES);
    if (words[state + at.FORMAT] !== at.STORE_FORMAT) {
      throw new InvalidBufferError(
        `the store has the newer format version ${words[state + at.FORMAT]}, and this objectheap reads version ` +
          `${at.STORE_FORMAT}. Upgrade it.`,
      );
    }
    this.anchor = anchorOf(heap);
    this.leases = partOfRoot(heap, at.ROOT_LEASES, MAP);
    this.number = words[state + at.SHARD_NUMBER];
    this.settings = {
      shards: words[state + at.SHARD_COUNT],
      maxBytes: floats[(state + at.MAX_BYTES) >> 1],
      maxEntries: floats[(state + at.MAX_ENTRIES) >> 1],
      ttl: floats[(state + at.TTL) >> 1],
    };
    this.hasByteBound = this.settings.maxBytes !== Infinity;
    this.highWater = this.hasByteBound ? largestRoom(heap) - HEADROOM * this.room() : Infinity;
    this.pin = new Holder(heap, block, VIEW, words[block + SERIAL]);
  }

  /** An integer of the state. */
  word(offset: number): number {
    return this.heap.words[this.state + offset];
  }

  /** A double of the state. */
  float(offset: number): number {
    return this.heap.floats[(this.state + offset) >> 1];
  }

  /** The shape at an address. A cache's values mostly have the same one. */
  shapeAt(address: number): Shape {
    const { shape, heap } = this;
    const isLast = shape.address === address && shape.serial === heap.words[address + SERIAL];
    return isLast ? shape : (this.shape = shapeAt(heap, address));
  }

  /** The words that an empty shard has for entries. */
  room(): number {
    return largestRoom(this.heap) - this.word(at.EMPTY_WORDS);
  }

  /** Keeps the heap attached for as long as this object lives. */
  open(): void {
    const { pin } = this;
    pin.wrapper = pin;
    this.heap.wrappers.byAddress.set(pin.address, pin);
    keepForTask(pin);
  }

  close(): void {
    retire(this.pin, "its store was closed.");
    closeHeap(this.heap);
  }
}

function partOfRoot({ words, root }: Heap, index: number, kind: number): number {
  const slot = elementSlot(words, root, index);
  if (words[slot + 1] === REF + kind) return words[slot];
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
  floats[at.QUOTA >> 1] = Math.floor((maxEntries + number) / shards);
  floats[at.SOONEST >> 1] = Infinity;
  const heap = createHeap(host, shardExtent(settings)[0], [words, new Map(), undefined, []], {
    flavor: at.SHARD_FLAVOR,
  });
  const state = partOfRoot(heap, at.ROOT_STATE, VIEW) + BYTES;
  write(anchorOf(heap), () => addStamps(heap, state, firstStamps(settings)), 0, 0);
  heap.words[state + at.EMPTY_WORDS] = heap.words[USED];
  return heap;
}

/**
 * Moves the stamps to a block with room for `count`. The old block is never freed, since readers store stamps without
 * the lock, and one may be about to store into it.
 */
export function addStamps(heap: Heap, state: number, count: number): void {
  const block = allocate(heap, VIEW, binaryWords(8 * count));
  const { words, floats } = heap;
  stamp(words, block);
  words[block + VIEW_TYPE] = VIEW_TYPES.indexOf("Float64Array");
  floats[(block + BYTE_LENGTH) >> 1] = 8 * count;
  const old = words[state + at.STAMPS];
  words.copyWithin(block + BYTES, old, old + 2 * words[state + at.STAMP_COUNT]);
  const list = words[elementSlot(words, heap.root, at.ROOT_STAMPS)];
  setElement(heap, list, words[list + LENGTH], block, REF + VIEW);
  setPair(heap, state + at.STAMPS, block + BYTES, count);
}

/**
 * Makes one change whole or not at all, and frees what it dropped, so that the next can use the room. The caller holds
 * the lock.
 */
export function step<A, T>(shard: Shard, change: Operation<Shard, A, T>, argument: A): T {
  const { heap, removals } = shard;
  const reported = removals?.length ?? 0;
  recover(heap);
  makeDirty(heap);
  let result: T;
  try {
    result = undoable(heap, change, 0, shard, argument);
  } catch (error) {
    if (removals !== undefined) removals.length = reported;
    throw error;
  }
  try {
    if (heap.garbage.dropped.length > 0) settle(heap);
  } catch (error) {
    // The change is made, so a full stack must not report it as failed. The freeing is finished later.
    if ((error as Error).name === "CorruptHeapError") throw error;
  }
  return result;
}
