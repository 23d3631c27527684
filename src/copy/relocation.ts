/**
 * Moves a draft's blocks into its target, in three steps of which only the first and the last need the lock.
 *
 *   reserve   allocates plots. Each is an empty ArrayBuffer block with room to spare, so other threads step over it.
 *   fill      copies the blocks into the spare room, and corrects the addresses in them.
 *   adopt     shrinks each plot to its first words, which makes the blocks behind them part of the heap.
 *
 *   plot:   header   count   serial   type   byte length (0)   blocks of the draft...   tail
 *
 * The writer holds an unlinked array, the keeper, which refers to the plots. So a death or a failure frees them, as it
 * does any value that only a wrapper kept.
 *
 * A draft is cut between grains. A grain is the blocks that begin in one stretch of 2^shift words, so the address of a
 * block tells which plot it is in.
 */
import { allocate, stamp } from "../memory/allocator";
import * as Block from "../memory/blocks";
import { remember, setWord } from "../memory/edit";
import { findFree } from "../memory/free-lists";
import { FIRST_BLOCK, NEXT_SERIAL, RECENT_SHAPES, RECENT_STRINGS, RUN, RUN_END, TOP } from "../memory/header";
import type { Heap } from "../state/heap";
import { addressOf } from "../state/holder";
import { ELEMENTS, newArray } from "../values/arrays";
import { BYTES, VIEW_TYPE } from "../values/binary";
import { retain } from "../values/counts";
import { newShapedObject, slotsOf } from "../values/objects";
import { retainShape } from "../values/shape-sharing";
import { keyCountOf, KEYS, MOST_KEYS, namesClass, slotCountOfShape } from "../values/shapes";
import { isRef, REF } from "../values/slots";
import { stringAt } from "../values/strings";
import type { Draft } from "./drafts";
import { NewAddresses } from "./new-addresses";

const { COUNT, kindOf, makeHeader, SERIAL, sizeIn } = Block;

const LEAST_SHIFT = 10;
/** A draft has at most two to this power of grains, which bounds the work under the lock. */
const GRAIN_BITS = 11;
/** The tail takes up the rounding of a plot's size. It is a block, so it has at least this many words. */
const LEAST_TAIL = 4;
/** An undo wipes a block of this size or more. A smaller one may come straight off a free list, and is not wiped. */
const LEAST_PLOT = 64;
/**
 * The first shapes of a draft below this size give way to the target's own. Otherwise a heap of many such values would
 * have each shape many times, and every reader would learn each of them.
 */
const SHARES_SHAPES_BELOW = 1 << 20;
const MOST_SHARED_SHAPES = 256;

interface Plot {
  readonly block: number;
  readonly size: number;
  /** The words of the draft that it takes. */
  readonly start: number;
  readonly end: number;
}

interface SharedShape {
  /** Its address in the draft, and the references to it there. */
  readonly own: number;
  readonly count: number;
  /** Gives the target's shape with one more reference, or 0 if the draft's own is to be kept. */
  readonly retain: () => number;
  address: number;
}

/** Notes where each grain of a draft begins, and lists its first shapes. Returns the number of blocks. */
function survey(words: Int32Array, shift: number, cuts: Int32Array, shapes: number[]): number {
  let count = 0;
  for (let block = FIRST_BLOCK, top = words[TOP], grain = 0; block < top; count++) {
    const header = words[block];
    while (grain <= block >> shift) cuts[grain++] = block;
    if (kindOf(header) === Block.SHAPE && shapes.length < MOST_SHARED_SHAPES) shapes.push(block);
    block += sizeIn(header);
  }
  return count;
}

export class Relocation {
  readonly blockCount: number;
  private readonly old: Int32Array;
  private readonly shift: number;
  /** Where each grain begins, and then the draft's top. */
  private readonly cuts: Int32Array;
  private readonly map: NewAddresses;
  private readonly shapes: SharedShape[] = [];
  private plots: Plot[] = [];

  constructor(private readonly draft: Draft) {
    const old = (this.old = draft.heap.words);
    const top = old[TOP];
    const shift = (this.shift = Math.max(LEAST_SHIFT, 32 - Math.clz32(top) - GRAIN_BITS));
    this.map = new NewAddresses(old, shift, new Int32Array((top >> shift) + 1));
    this.cuts = new Int32Array((top >> shift) + 2).fill(top);
    const shapes: number[] = [];
    this.blockCount = survey(old, shift, this.cuts, shapes);
    for (const shape of shapes) this.noteShape(shape);
  }

  private noteShape(own: number): void {
    const { heap, target, wideShapes } = this.draft;
    const note = (retain: () => number): number =>
      this.shapes.push({ own, count: this.old[own + COUNT], retain, address: 0 });
    const search = wideShapes.get(own);
    if (search !== undefined) {
      note(() => search.retainKnown());
    } else if (this.draft.size < SHARES_SHAPES_BELOW && keyCountOf(this.old, own) <= MOST_KEYS) {
      const keys: string[] = [];
      for (let index = 0; index < slotCountOfShape(this.old, own); index++)
        keys.push(stringAt(heap, own + KEYS + 2 * index));
      const className = namesClass(this.old, own) ? keys.pop() : undefined;
      note(() => retainShape(target, keys, className));
    }
  }

  /** A write, which returns the keeper. The plots go into the heap's gaps as far as they can, and the rest to its top. */
  reserve(heap: Heap): number {
    const { cuts } = this;
    const last = cuts.length - 1;
    const kept: number[] = [];
    const keep = (block: number, kind: number): number => kept.push(block, REF + kind);
    // No slot can refer to a shape, so an object keeps each.
    for (const shape of this.shapes) {
      if ((shape.address = shape.retain()) === 0) continue;
      const object = newShapedObject(heap, shape.address);
      const first = slotsOf(heap.words, object);
      heap.words.fill(0, first, first + 2 * keyCountOf(heap.words, shape.address));
      keep(object, Block.OBJECT);
    }
    this.plots = [];
    for (let first = 0, next; cuts[first] < cuts[last]; first = next) {
      next = this.endOfPlot(heap.words, first);
      const size = this.sizeOfPlot(first, next);
      const block = allocate(heap, Block.ARRAY_BUFFER, size);
      stamp(heap.words, block);
      heap.words.fill(0, block + VIEW_TYPE, block + BYTES);
      keep(block, Block.ARRAY_BUFFER);
      this.plots.push({ block, size, start: cuts[first], end: cuts[next] });
      this.map.offsets.fill(block + BYTES - cuts[first], first, next);
    }
    this.map.serials = heap.words[NEXT_SERIAL];
    heap.words[NEXT_SERIAL] += this.old[NEXT_SERIAL];
    const keeper = newArray(heap, kept.length >> 1);
    heap.words.set(kept, heap.words[keeper + ELEMENTS]);
    return keeper;
  }

  private sizeOfPlot(first: number, next: number): number {
    return Block.roundSize(Math.max(LEAST_PLOT, BYTES + this.cuts[next] - this.cuts[first] + LEAST_TAIL));
  }

  /**
   * The grain after the plot that begins with the grain `first`. A plot fills its gap as far as it can. Two plots in one
   * gap would leave a small hole between them, where a value that outlives this one would split the gap for good.
   */
  private endOfPlot(words: Int32Array, first: number): number {
    const { cuts } = this;
    const last = cuts.length - 1;
    const fits = (next: number): boolean => {
      const size = this.sizeOfPlot(first, next);
      return words[RUN_END] - words[RUN] >= size || findFree(words, size) !== 0;
    };
    if (fits(last)) return last;
    let end = first + 1;
    while (cuts[end] === cuts[first]) end++;
    // After a huge block that fits no gap, smaller ones still may.
    if (!fits(end)) return this.sizeOfPlot(first, end) > 4 << this.shift ? end : last;
    for (let tooFar = last; tooFar - end > 1;) {
      const middle = (end + tooFar) >> 1;
      if (fits(middle)) end = middle;
      else tooFar = middle;
    }
    return end;
  }

  /** It needs no lock, as no other thread reads the inside of a plot. */
  fill(heap: Heap): void {
    const { old, plots } = this;
    for (const { block, size, start, end } of plots) {
      const tail = block + BYTES + end - start;
      heap.words.set(old.subarray(start, end), block + BYTES);
      heap.words[tail] = makeHeader(Block.SLOTS, block + size - tail);
      heap.words[tail + COUNT] = 1;
    }
    for (const { own, address } of this.shapes) {
      if (address === 0) continue;
      heap.words[this.map.moved(own) + COUNT] = 1;
      old[own + COUNT] = -address;
    }
    for (const { block, start, end } of plots)
      this.map.correct(heap, block + BYTES, end - start, block + BYTES - start);
  }

  /** Part of a write, and returns the slots that were built. An undo makes the plots opaque again. */
  adopt(heap: Heap): number[] {
    const { draft, old } = this;
    const { dropped } = heap.garbage;
    for (const { block, start, end } of this.plots) {
      // The journal's growth can change a bit of this header, so `remember` comes before the header is read.
      remember(heap, block);
      heap.words[block] = makeHeader(Block.ARRAY_BUFFER, BYTES) | (heap.words[block] & Block.AFTER_FREE);
      dropped.push(block + BYTES + end - start);
    }
    for (const { own, count, address } of this.shapes) {
      if (address === 0) {
        const { list } = draft.wideShapes.get(own)!;
        list.address = this.expose(heap, own);
        list.serial = this.map.movedSerial(own);
      } else {
        setWord(heap, address + COUNT, heap.words[address + COUNT] + count);
        dropped.push(this.map.moved(own));
      }
    }
    for (const block of draft.heap.garbage.dropped.view()) {
      dropped.push(kindOf(old[block]) === Block.SHAPE ? this.map.movedShape(block) : this.map.moved(block));
    }
    for (const holder of draft.older) retain(heap, addressOf(holder));
    for (let hint = RECENT_STRINGS; hint < RECENT_SHAPES; hint++) {
      if (old[hint] !== 0) heap.words[hint] = this.map.moved(old[hint]);
    }
    return draft.slots.map((word, index, slots) => {
      if (index % 2 !== 0 || !isRef(slots[index + 1])) return word;
      return word > 0 && Block.hasWrapper(slots[index + 1] - REF) ? this.expose(heap, word) : this.map.moved(word);
    });
  }

  /** The address of a block that a wrapper or a cache may come to know. An undo wipes its serial, as freeing it would. */
  private expose(heap: Heap, own: number): number {
    const block = this.map.moved(own);
    heap.words[block + SERIAL] = 0;
    setWord(heap, block + SERIAL, this.map.movedSerial(own));
    return block;
  }
}
