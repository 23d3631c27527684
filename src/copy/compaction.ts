/**
 * Copies what the root leads to into a new heap, with no gaps. Only words that have a meaning are copied, so nothing
 * of a deleted value comes along: not from a free block, the journal, a spare slot or the padding after a string.
 */
import { CorruptHeapError } from "../errors";
import { AddressList } from "../memory/address-list";
import { allocate, stamp } from "../memory/allocator";
import * as Block from "../memory/blocks";
import { ELEMENTS, LENGTH, NAMED, newArray } from "../values/arrays";
import { DIGIT_COUNT, DIGITS } from "../values/bigints";
import { BYTE_LENGTH, BYTES } from "../values/binary";
import type { Heap } from "../state/heap";
import { hashSlot } from "../values/table-keys";
import {
  classNameOf,
  forEachProperty,
  IN_TABLE,
  INLINE,
  LAYOUT,
  newShapedObject,
  newTableObject,
  slotsOf,
  SPILLED,
} from "../values/objects";
import { DATE_WORDS } from "../values/dates";
import {
  BRIEF_WORDS,
  ERROR_SHAPE,
  firstSlotOfError,
  FORM,
  isFull,
  newFullError,
  slotCountOfError,
} from "../values/errors";
import { REGEXP_SLOTS, REGEXP_WORDS, SOURCE } from "../values/regexps";
import { retainShape } from "../values/shape-sharing";
import { keyCountOf, KEYS, slotCountOfShape, wordsOfShape } from "../values/shapes";
import { HOLE, isRef, REF } from "../values/slots";
import { STRING_LENGTH, stringWords } from "../values/strings";
import * as Table from "../values/tables";

const { COUNT, FLAG, kindOf } = Block;

/** The work between two yields, in slots. A longer list of slots is copied in pieces of this size. */
const PIECE = 1024;
/** Copying this many words of a string or a typed array takes about as long as one slot. */
const WORDS_FOR_A_SLOT = 32;
/** A loop beats making a subarray up to about this many words. */
const FEW_WORDS = 64;

/** A compaction spoils its source: the count of each copied block becomes the negative of the copy's address. */
class Compaction {
  private readonly old: Int32Array;
  /** Blocks of the source whose copies are still to be filled. */
  private readonly unfilled = new AddressList();
  /** Each of these copies the next piece of a large block. */
  private readonly unfinished: (() => void)[] = [];
  private work = 0;

  constructor(
    private readonly source: Heap,
    private readonly target: Heap,
  ) {
    this.old = source.words;
  }

  *run(): Generator<void, number> {
    const root = this.refer(this.source.root);
    while (this.advance()) yield;
    return root;
  }

  /** Does a piece of work, and returns whether more may be left. */
  private advance(): boolean {
    const { unfilled, unfinished } = this;
    for (this.work = 0; this.work < PIECE; this.work++) {
      if (unfinished.length > 0) unfinished.pop()!();
      else if (unfilled.length > 0) this.fill(unfilled.pop());
      else return false;
    }
    return true;
  }

  /** The copy of a block, with one more reference. */
  private refer(block: number): number {
    const moved = -this.old[block + COUNT];
    if (moved <= 0) {
      const copy = this.begin(block);
      this.old[block + COUNT] = -copy;
      return copy;
    }
    this.target.words[moved + COUNT]++;
    return moved;
  }

  private begin(block: number): number {
    const { old, target } = this;
    const kind = kindOf(old[block]);
    if (Block.hasEdges(kind)) {
      this.unfilled.push(block);
    }
    switch (kind) {
      case Block.OBJECT:
        return this.beginObject(block);
      case Block.ARRAY:
        return newArray(target, old[block + LENGTH]);
      case Block.MAP:
      case Block.SET:
        return Table.newCollection(target, kind);
      case Block.DATE:
        return this.copyBytes(block, DATE_WORDS * 4);
      case Block.VIEW:
      case Block.ARRAY_BUFFER:
        return this.copyBytes(block, BYTES * 4 + this.source.floats[(block + BYTE_LENGTH) >> 1]);
      case Block.STRING:
        return this.copyBytes(
          block,
          stringWords(0, false) * 4 + old[block + STRING_LENGTH] * (old[block] & FLAG ? 2 : 1),
        );
      case Block.BIGINT:
        return this.copyBytes(block, (DIGITS + old[block + DIGIT_COUNT]) * 4);
      case Block.REGEXP:
        return allocate(target, kind, REGEXP_WORDS);
      case Block.ERROR:
        return this.beginError(block);
      case Block.SHAPE:
        return this.copyBytes(block, wordsOfShape(old, block) * 4);
      default:
        throw new CorruptHeapError(`a slot refers to a block of the unknown kind ${kind}.`);
    }
  }

  private beginObject(block: number): number {
    const { old, source, target } = this;
    if (old[block + LAYOUT] === IN_TABLE) return newTableObject(target, classNameOf(source, block));
    const shape = old[block + LAYOUT] & ~SPILLED;
    if ((old[block] & FLAG) === 0) return newShapedObject(target, shape && this.refer(shape));
    // The shape of an object with holes still has the deleted keys.
    const keys: string[] = [];
    forEachProperty(source, block, (key) => keys.push(key));
    return newShapedObject(target, retainShape(target, keys, classNameOf(source, block)));
  }

  private beginError(block: number): number {
    const { old, target } = this;
    if (!isFull(old, block)) return allocate(target, Block.ERROR, BRIEF_WORDS);
    const shape = old[block + ERROR_SHAPE];
    return newFullError(target, old[block + FORM], shape && this.refer(shape), slotCountOfError(old, block));
  }

  /** Copies the first `length` bytes of a block, and gives it a count and a serial of its own. */
  private copyBytes(block: number, length: number): number {
    const { old, target } = this;
    const kind = kindOf(old[block]);
    const whole = Math.floor(length / 4);
    const copy = allocate(target, kind, Math.ceil(length / 4));
    const { words } = target;
    words[copy] |= old[block] & FLAG;
    if (whole > FEW_WORDS) this.copyWords(block + COUNT + 1, copy + COUNT + 1, whole - COUNT - 1);
    else for (let word = COUNT + 1; word < whole; word++) words[copy + word] = old[block + word];
    if (length % 4 !== 0) words[copy + whole] = old[block + whole] & ~(-1 << (8 * (length % 4)));
    if (Block.hasSerial(kind)) stamp(words, copy);
    return copy;
  }

  private fill(block: number): void {
    const { old, target } = this;
    const copy = -old[block + COUNT];
    switch (kindOf(old[block])) {
      case Block.OBJECT:
        return this.fillObject(block, copy);
      case Block.ARRAY:
        this.copySlots(old[block + ELEMENTS], target.words[copy + ELEMENTS], old[block + LENGTH]);
        return void this.copyTable(old[block + NAMED], copy + NAMED);
      case Block.MAP:
      case Block.SET: {
        const size = this.copyTable(old[block + Table.COLLECTION_LINK], copy + Table.COLLECTION_LINK);
        target.floats[(copy + Table.NEXT_SEQUENCE) >> 1] = size;
        return;
      }
      case Block.SHAPE:
        return this.copySlots(block + KEYS, copy + KEYS, slotCountOfShape(old, block));
      case Block.REGEXP:
        return this.copySlots(block + SOURCE, copy + SOURCE, REGEXP_SLOTS);
      default:
        return this.copySlots(
          firstSlotOfError(old, block),
          firstSlotOfError(target.words, copy),
          slotCountOfError(old, block),
        );
    }
  }

  /** The first piece is copied at once, since it has the block's own fields. */
  private copyWords(from: number, to: number, count: number): void {
    const now = Math.min(count, PIECE * WORDS_FOR_A_SLOT);
    this.target.words.set(this.old.subarray(from, from + now), to);
    this.work += Math.ceil(now / WORDS_FOR_A_SLOT);
    if (now < count) this.copyLater(this.copyWords, from + now, to + now, count - now);
  }

  /** A closure in the copying methods themselves would make each of their calls allocate. */
  private copyLater(method: Compaction["copyWords"], from: number, to: number, count: number): void {
    this.unfinished.push(() => method.call(this, from, to, count));
  }

  private fillObject(block: number, copy: number): void {
    const { old } = this;
    if (old[block + LAYOUT] === IN_TABLE) return void this.copyTable(old[block + INLINE], copy + INLINE);
    const first = slotsOf(old, block);
    const end = first + 2 * keyCountOf(old, old[block + LAYOUT] & ~SPILLED);
    if ((old[block] & FLAG) === 0) return this.copySlots(first, slotsOf(this.target.words, copy), (end - first) >> 1);
    for (let from = first, to = slotsOf(this.target.words, copy); from < end; from += 2) {
      if (old[from + 1] === HOLE) continue;
      this.copySlots(from, to, 1);
      to += 2;
    }
  }

  private copySlots(from: number, to: number, count: number): void {
    const { old, target } = this;
    const now = Math.min(count, PIECE);
    for (const end = from + 2 * now; from < end; from += 2, to += 2) {
      const high = old[from + 1];
      const low = isRef(high) ? this.refer(old[from]) : old[from];
      target.words[to] = low;
      target.words[to + 1] = high;
    }
    this.work += now;
    if (now < count) this.copyLater(this.copySlots, from, to, count - now);
  }

  /** Returns the number of entries. */
  private copyTable(table: number, link: number): number {
    const { old, target } = this;
    const size = Table.sizeOfTable(old, table);
    if (size === 0) return 0;
    const copy = Table.newTable(target, size);
    target.words[link] = copy;
    this.copyEntries(old[table + Table.FIRST], copy, old[table + Table.END]);
    return size;
  }

  /** Adds the live entries from `first` up to `end` to the table `copy`. */
  private copyEntries(first: number, copy: number, end: number): void {
    const { old, target } = this;
    const stop = Math.min(end, first + PIECE * Table.ENTRY_WORDS);
    for (let entry = first; entry < stop; entry += Table.ENTRY_WORDS) {
      const high = old[entry + 1];
      if (high === HOLE) continue;
      const to = target.words[copy + Table.END];
      this.copySlots(entry, to, 2);
      // A key that counts by identity is hashed by its address, which has changed.
      const hasMoved = isRef(high) && Block.comparesByAddress(high - REF);
      const hash = hasMoved ? hashSlot(target, target.words[to], high) : old[entry + Table.HASH];
      Table.linkFresh(target, copy, hash, target.words[copy + Table.SIZE] + 1);
    }
    if (stop < end) this.copyLater(this.copyEntries, stop, copy, end);
  }
}

/** Fills the empty heap `target`, spoils `source`, and returns the new root. It yields where other tasks may run. */
export function compactInto(target: Heap, source: Heap): Generator<void, number> {
  return new Compaction(source, target).run();
}
