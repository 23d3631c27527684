/** Where the blocks of a draft go in its target, and correcting the addresses in them to match. */
import * as Block from "../memory/blocks";
import { relink } from "../memory/table-layout";
import type { Heap } from "../state/heap";
import { ELEMENTS, LENGTH, NAMED, STORAGE } from "../values/arrays";
import { ERROR_SHAPE, firstSlotOfError, isFull, slotCountOfError } from "../values/errors";
import { IN_TABLE, INLINE, LAYOUT, slotsOf, SPILLED } from "../values/objects";
import { REGEXP_SLOTS, SOURCE } from "../values/regexps";
import { keyCountOf, KEYS, slotCountOfShape } from "../values/shapes";
import { isRef, REF } from "../values/slots";
import { hashSlot } from "../values/table-keys";
import { COLLECTION_LINK, END, ENTRY_WORDS, FIRST, HASH, VALUE } from "../values/tables";

const { COUNT, FLAG, kindOf, SERIAL, sizeIn } = Block;

/**
 * A negative address in the draft is that of a block which the target has already. A shape that gives way to one of the
 * target's has the negative of that one's address as its count.
 */
export class NewAddresses {
  static readonly specimen = new NewAddresses(new Int32Array(0), 0, new Int32Array(0));

  /** It is added to the draft's serials. */
  serials = 0;

  constructor(
    private readonly old: Int32Array,
    private readonly shift: number,
    /** How far each grain moves: see relocation.ts. */
    readonly offsets: Int32Array,
  ) {}

  moved(block: number): number {
    return block <= 0 ? -block | 0 : block + this.offsets[block >> this.shift];
  }

  movedShape(shape: number): number {
    return shape !== 0 && this.old[shape + COUNT] < 0 ? -this.old[shape + COUNT] : this.moved(shape);
  }

  movedSerial(block: number): number {
    return (this.old[block + SERIAL] + this.serials) | 0 || 1;
  }

  /** Corrects every word that is an address or a serial, in the `size` words from `first`, which have moved by `offset`. */
  correct(heap: Heap, first: number, size: number, offset: number): void {
    const { words } = heap;
    const { old, serials } = this;
    for (let block = first, end = first + size; block < end; block += sizeIn(words[block])) {
      const kind = kindOf(words[block]);
      if (kind === Block.STRING) continue;
      if (Block.hasSerial(kind)) words[block + SERIAL] = (words[block + SERIAL] + serials) | 0 || 1;
      switch (kind) {
        case Block.OBJECT: {
          const layout = words[block + LAYOUT];
          const shape = layout & ~SPILLED;
          words[block + LAYOUT] = this.movedShape(shape) | (layout & SPILLED);
          if (layout & SPILLED) words[block + INLINE] = this.moved(words[block + INLINE]);
          if (layout !== IN_TABLE) this.correctSlots(words, slotsOf(words, block), keyCountOf(old, shape));
          else if (words[block] & FLAG) words[block + INLINE + 1] = this.movedShape(words[block + INLINE + 1]);
          break;
        }
        case Block.ARRAY: {
          const storage = words[block] & FLAG ? words[block + STORAGE] : 0;
          words[block + ELEMENTS] += storage === 0 ? offset : (words[block + STORAGE] = this.moved(storage)) - storage;
          words[block + NAMED] = this.moved(words[block + NAMED]);
          this.correctSlots(words, words[block + ELEMENTS], words[block + LENGTH]);
          break;
        }
        case Block.MAP:
        case Block.SET:
          words[block + COLLECTION_LINK] = this.moved(words[block + COLLECTION_LINK]);
          break;
        case Block.TABLE:
          this.correctTable(heap, block, offset);
          break;
        case Block.SHAPE:
          this.correctSlots(words, block + KEYS, slotCountOfShape(words, block));
          break;
        case Block.REGEXP:
          this.correctSlots(words, block + SOURCE, REGEXP_SLOTS);
          break;
        case Block.ERROR:
          if (isFull(words, block)) words[block + ERROR_SHAPE] = this.movedShape(words[block + ERROR_SHAPE]);
          this.correctSlots(words, firstSlotOfError(words, block), slotCountOfError(old, block - offset));
      }
    }
  }

  private correctSlots(words: Int32Array, first: number, count: number): void {
    for (let slot = first, end = first + 2 * count; slot < end; slot += 2) {
      if (isRef(words[slot + 1])) words[slot] = this.moved(words[slot]);
    }
  }

  private correctTable(heap: Heap, table: number, offset: number): void {
    const { words } = heap;
    const end = (words[table + END] += offset);
    for (let entry = (words[table + FIRST] += offset); entry < end; entry += ENTRY_WORDS) {
      this.correctSlots(words, entry, 1 + VALUE / 2);
      // A key that counts by identity is hashed by its address.
      const high = words[entry + 1];
      if (isRef(high) && Block.comparesByAddress(high - REF)) words[entry + HASH] = hashSlot(heap, words[entry], high);
    }
    relink(words, table);
  }
}
