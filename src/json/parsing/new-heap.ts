/** A heap that no other code can see yet. It needs no lock and no journal, so blocks are cut from its top. */
import { anchorOf, attachAnew, rootOf } from "../../api/attach";
import { figure, OutOfMemoryError } from "../../errors";
import { COUNT, makeHeader, OBJECT, SERIAL } from "../../memory/blocks";
import {
  CAPACITY,
  FIRST_BLOCK,
  NEXT_SERIAL,
  PLAIN_HEAP,
  sealHeader,
  startHeader,
  TOP,
  USED,
} from "../../memory/header";
import { largestBytes, renewViews } from "../../memory/memory";
import { bytesFor, roomIn } from "../../memory/sizes";
import { AddressList } from "../../memory/address-list";
import { locked } from "../../operations/read-write";
import { Heap } from "../../state/heap";
import type { Host } from "../../sync/attachment";
import { INLINE, LAYOUT } from "../../values/objects";
import { wrap } from "../../wrappers/identity";

/** A small heap doubles, up to steps of this many bytes, since each step is a system call. */
const LEAST_STEP = 1 << 18;

/** An empty heap in the first `bytes` of a zeroed buffer. */
export function emptyHeap(host: Host, bytes: number): Heap {
  startHeader(new Int32Array(host.buffer, 0, FIRST_BLOCK), bytes / 4);
  const heap = new Heap(host, wrap);
  heap.quiet = true;
  return heap;
}

export class NewHeap {
  words: Int32Array;
  top = FIRST_BLOCK;
  /** Where the room for data ends. */
  limit: number;
  /** Blocks that a repeated key has displaced. Each loses one reference at the end. */
  readonly dropped = new AddressList();
  /** The slot last made. */
  low = 0;
  high = 0;
  private serial: number;

  constructor(readonly heap: Heap) {
    this.words = this.heap.words;
    this.limit = FIRST_BLOCK + this.heap.room;
    // Serials that start low stay small integers, and are never 0.
    this.serial = this.words[NEXT_SERIAL] >>> 4;
  }

  /** A block of `size` words, which `roundSize` gave, with a count of 1. It may replace `words`. */
  allocate(kind: number, size: number): number {
    const block = this.top;
    if (block + size > this.limit) this.reserve(size);
    const { words } = this;
    words[block] = makeHeader(kind, size);
    words[block + COUNT] = 1;
    this.top = block + size;
    return block;
  }

  newObject(layout: number, slotCount: number): number {
    const object = this.allocate(OBJECT, INLINE + 2 * (slotCount || 1));
    const { words } = this;
    words[object + SERIAL] = this.nextSerial();
    words[object + LAYOUT] = layout;
    words[object + INLINE] = 0;
    return object;
  }

  nextSerial(): number {
    return ++this.serial;
  }

  /** Makes room for `size` more words. Growing moves nothing, so the steps are small and leave little unused. */
  reserve(size: number): void {
    if (this.top + size <= this.limit) return;
    const { heap } = this;
    const needed = this.checkFits(size);
    const step = Math.max(needed / 32, Math.min(needed, LEAST_STEP));
    const generous = Math.min(largestBytes(heap), Math.ceil((needed + step) / 4096) * 4096);
    try {
      heap.backing.grow(generous);
    } catch (cause) {
      throw new OutOfMemoryError(`the engine refused to grow the heap to ${figure(generous)} bytes.`, { cause });
    }
    this.words[CAPACITY] = generous / 4;
    renewViews(heap);
    this.words = heap.words;
    this.limit = FIRST_BLOCK + heap.room;
  }

  /** Throws unless the heap can ever hold `size` more words, and returns the bytes that its buffer then needs. */
  checkFits(size: number): number {
    const needed = bytesFor((this.top - FIRST_BLOCK + size) * 4);
    const largest = largestBytes(this.heap);
    if (needed <= largest) return needed;
    throw new OutOfMemoryError(
      `the JSON needs more than the ${figure(roomIn(largest))} bytes that the heap has room for. Raise maxSize.`,
    );
  }

  /** Records in the header what has been allocated. */
  finish(): void {
    const { words } = this;
    words[TOP] = this.top;
    words[USED] = this.top - FIRST_BLOCK;
    words[NEXT_SERIAL] = this.serial;
  }

  /** Makes a finished heap one that any thread can load, and returns the wrapper of `root`. */
  open(root: number, lockTimeout: number): object {
    const { heap, words } = this;
    sealHeader(words, (heap.root = root), lockTimeout, PLAIN_HEAP);
    if (this.dropped.length > 0) locked(anchorOf(heap), dropAll, this.dropped, 0);
    return rootOf(attachAnew(heap.backing));
  }
}

function dropAll(heap: Heap, _root: number, blocks: AddressList): void {
  for (const block of blocks.view()) heap.garbage.dropped.push(block);
}
