/**
 * Copies values from one heap to another block by block, with no JavaScript objects in between. The source must not
 * change meanwhile, and the target's format must have every form that the source uses.
 *
 * The first strings and shapes are looked up in the target, so that many small copies share them. The rest are copied
 * as bytes, and keep the sharing that they had.
 *
 * Only words that have a meaning are copied, so nothing of a deleted value comes along: not from a free block, a spare
 * slot or the padding after a string.
 */
import { CorruptHeapError } from "../errors";
import { AddressList } from "../memory/address-list";
import { allocate, stamp } from "../memory/allocator";
import * as Block from "../memory/blocks";
import { UNUSED } from "../specimens";
import type { Heap } from "../state/heap";
import { ELEMENTS, LENGTH, NAMED, newArray } from "../values/arrays";
import { DIGIT_COUNT, DIGITS, readBigInt } from "../values/bigints";
import { BYTE_LENGTH, BYTES } from "../values/binary";
import { retain } from "../values/counts";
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
import * as Objects from "../values/objects";
import { REGEXP_SLOTS, REGEXP_WORDS, SOURCE } from "../values/regexps";
import { retainShape } from "../values/shape-sharing";
import * as Shapes from "../values/shapes";
import { HOLE, isRef, REF } from "../values/slots";
import { readString, stageString, STRING_LENGTH, STRING_REF, stringWords } from "../values/strings";
import { hashOf, hashSlot } from "../values/table-keys";
import * as Table from "../values/tables";
import { BYTES_IN_A_UNIT, ENTRY_WORK, KEY_WORK, OBJECT_WORK } from "./allowance";

const { COUNT, FLAG, kindOf } = Block;
const { IN_TABLE, INLINE, LAYOUT, slotsOf, SPILLED } = Objects;

const MOST_LOOKED_UP = 256;
/** A shape with more keys is a dictionary's, which no other object is likely to share. */
const MOST_SHARED_KEYS = 4096;
/** The work of one turn, in slots. A longer list of slots is copied in pieces of this size. */
const PIECE = 1024;
/** Copying this many words of a string or a typed array takes about as long as one slot. */
const WORDS_FOR_A_SLOT = 32;
/** A loop beats making a subarray up to about this many words. */
const FEW_WORDS = 64;
/** The record of copies has a page for each stretch of the source that it meets. Blocks are at least four words apart. */
const PAGE_SHIFT = 10;
const PAGE_LENGTH = 1 << (PAGE_SHIFT - 2);
/** So many copies are recorded in a Map, which is cheaper to begin. */
const FEW_COPIES = 64;

export class BlockCopy {
  static readonly specimen = new BlockCopy({} as Heap, UNUSED);

  private old: Int32Array;
  /** Pairs of a block of the source and its copy, which is still to be filled. */
  private readonly unfilled = new AddressList();
  private readonly firstCopies = new Map<number, number>();
  private pages: Int32Array[] | undefined = undefined;
  private lookedUp = 0;
  /** Each of these copies the next piece of a large block. */
  private readonly unfinished: (() => void)[] = [];
  private turnWork = 0;

  constructor(
    private readonly source: Heap,
    private readonly target: Heap,
    /** Hears of work before it is done, and may throw. */
    private readonly spend: (work: number) => void = () => {},
    /** Strings of the source, by their blocks, that are looked up in the target however long they are. */
    private readonly longTexts?: ReadonlyMap<number, string>,
  ) {
    this.old = source.words;
  }

  /** The copy of a block and of all that it leads to, with one more reference. Later calls share parts with this one. */
  copy(block: number): number {
    this.old = this.source.words;
    const root = this.refer(block);
    while (this.takeTurn());
    return root;
  }

  /** As `copy`, but it yields where other tasks may run. */
  *copyInTurns(block: number): Generator<void, number> {
    const root = this.refer(block);
    while (this.takeTurn()) yield;
    return root;
  }

  /** Does a piece of work, and returns whether more may be left. */
  private takeTurn(): boolean {
    const { unfilled, unfinished } = this;
    for (this.turnWork = 0; this.turnWork < PIECE; this.turnWork++) {
      if (unfinished.length > 0) unfinished.pop()!();
      else if (unfilled.length > 0) this.fill(unfilled.pop(), unfilled.pop());
      else return false;
    }
    return true;
  }

  /** A closure in the copying methods themselves would make each of their calls allocate. */
  private copyLater(method: BlockCopy["copyWords"], from: number, to: number, count: number): void {
    this.unfinished.push(() => method.call(this, from, to, count));
  }

  private refer(block: number): number {
    // A draft gives the address of a block of the target as its negative.
    let copy = block < 0 ? -block : this.recall(block);
    if (copy !== 0) retain(this.target, copy);
    else this.record(block, (copy = this.begin(block)));
    return copy;
  }

  private recall(block: number): number {
    if (this.pages === undefined) return this.firstCopies.get(block) ?? 0;
    return this.pages[block >> PAGE_SHIFT]?.[(block >> 2) & (PAGE_LENGTH - 1)] ?? 0;
  }

  private record(block: number, copy: number): void {
    if (this.pages !== undefined) {
      (this.pages[block >> PAGE_SHIFT] ??= new Int32Array(PAGE_LENGTH))[(block >> 2) & (PAGE_LENGTH - 1)] = copy;
    } else if (this.firstCopies.set(block, copy).size > FEW_COPIES) {
      this.pages = new Array((this.old.length >> PAGE_SHIFT) + 1);
      this.firstCopies.forEach((first, original) => this.record(original, first));
    }
  }

  private begin(block: number): number {
    const { old, source, target } = this;
    const kind = kindOf(old[block]);
    switch (kind) {
      case Block.OBJECT:
        return this.fillLater(block, this.beginObject(block));
      case Block.ARRAY:
        this.spend(OBJECT_WORK + old[block + LENGTH]);
        return this.fillLater(block, newArray(target, old[block + LENGTH]));
      case Block.MAP:
      case Block.SET:
        return this.fillLater(block, Table.newCollection(target, kind));
      case Block.REGEXP:
        return this.fillLater(block, allocate(target, kind, REGEXP_WORDS));
      case Block.ERROR:
        return this.fillLater(block, this.beginError(block));
      case Block.DATE:
        return this.copyBytes(block, DATE_WORDS * 4);
      case Block.VIEW:
      case Block.ARRAY_BUFFER:
        return this.copyBytes(block, BYTES * 4 + source.floats[(block + BYTE_LENGTH) >> 1]);
      case Block.STRING:
        return this.copyString(block);
      case Block.BIGINT:
        return this.copyBytes(block, (DIGITS + old[block + DIGIT_COUNT]) * 4);
      case Block.SHAPE:
        return this.copyShape(block);
      default:
        throw new CorruptHeapError(`a slot refers to a block of the unknown kind ${kind}.`);
    }
  }

  private fillLater(block: number, copy: number): number {
    this.unfilled.push(copy);
    this.unfilled.push(block);
    return copy;
  }

  private beginObject(block: number): number {
    const { old, source, target } = this;
    if (old[block + LAYOUT] === IN_TABLE) return Objects.newTableObject(target, Objects.classNameOf(source, block));
    const shape = old[block + LAYOUT] & ~SPILLED;
    this.spend(OBJECT_WORK + KEY_WORK * Shapes.keyCountOf(old, shape));
    if ((old[block] & FLAG) === 0) return Objects.newShapedObject(target, shape && this.refer(shape));
    // The shape of an object with holes still has the deleted keys.
    const keys: string[] = [];
    Objects.forEachProperty(source, block, (key) => keys.push(key));
    return Objects.newShapedObject(target, retainShape(target, keys, Objects.classNameOf(source, block)));
  }

  private beginError(block: number): number {
    const { old, target } = this;
    if (!isFull(old, block)) return allocate(target, Block.ERROR, BRIEF_WORDS);
    const shape = old[block + ERROR_SHAPE];
    return newFullError(target, old[block + FORM], shape && this.refer(shape), slotCountOfError(old, block));
  }

  private copyString(block: number): number {
    const { old, target } = this;
    const length = old[block + STRING_LENGTH];
    const text = this.longTexts?.get(block);
    if (text === undefined && (length > 4 * FEW_WORDS || this.lookedUp++ >= MOST_LOOKED_UP)) {
      return this.copyBytes(block, stringWords(0, false) * 4 + length * (old[block] & FLAG ? 2 : 1));
    }
    stageString(target, text ?? readString(this.source, block));
    return target.low;
  }

  private copyShape(shape: number): number {
    const { old, target } = this;
    const count = Shapes.keyCountOf(old, shape);
    if (count <= MOST_SHARED_KEYS && this.lookedUp++ < MOST_LOOKED_UP) {
      const { keys, className } = Shapes.shapeAt(this.source, shape);
      return retainShape(target, keys, className);
    }
    this.spend(KEY_WORK * count);
    const copy = Shapes.newShape(target, count, Shapes.namesClass(old, shape), 0);
    this.copySlots(shape + Shapes.KEYS, copy + Shapes.KEYS, Shapes.slotCountOfShape(old, shape));
    if (count > Shapes.MOST_KEYS && this.hasSameSeed()) {
      this.copyWords(
        Shapes.indexOfShape(old, shape),
        Shapes.indexOfShape(target.words, copy),
        Shapes.indexWords(count),
      );
    } else if (count > Shapes.MOST_KEYS) {
      for (let at = 0; at < count; at++)
        Shapes.addToIndex(target.words, copy, at, this.rehash(shape + Shapes.KEYS + 2 * at));
    }
    return copy;
  }

  /** Copies the first `length` bytes of a block, and gives it a count and a serial of its own. */
  private copyBytes(block: number, length: number): number {
    const { old, target } = this;
    const kind = kindOf(old[block]);
    const whole = Math.floor(length / 4);
    this.spend(KEY_WORK + Math.floor(length / BYTES_IN_A_UNIT));
    const copy = allocate(target, kind, Math.ceil(length / 4));
    const { words } = target;
    words[copy] |= old[block] & FLAG;
    if (whole > FEW_WORDS) this.copyWords(block + COUNT + 1, copy + COUNT + 1, whole - COUNT - 1);
    else for (let word = COUNT + 1; word < whole; word++) words[copy + word] = old[block + word];
    if (length % 4 !== 0) words[copy + whole] = old[block + whole] & ~(-1 << (8 * (length % 4)));
    if (Block.hasSerial(kind)) stamp(words, copy);
    return copy;
  }

  /** The first piece is copied at once, since it has the block's own fields. */
  private copyWords(from: number, to: number, count: number): void {
    const now = Math.min(count, PIECE * WORDS_FOR_A_SLOT);
    this.target.words.set(this.old.subarray(from, from + now), to);
    this.turnWork += Math.ceil(now / WORDS_FOR_A_SLOT);
    if (now < count) this.copyLater(this.copyWords, from + now, to + now, count - now);
  }

  private fill(block: number, copy: number): void {
    const { old, target } = this;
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

  private fillObject(block: number, copy: number): void {
    const { old } = this;
    if (old[block + LAYOUT] === IN_TABLE) return void this.copyTable(old[block + INLINE], copy + INLINE);
    const first = slotsOf(old, block);
    const end = first + 2 * Shapes.keyCountOf(old, old[block + LAYOUT] & ~SPILLED);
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
    this.turnWork += now;
    if (now < count) this.copyLater(this.copySlots, from, to, count - now);
  }

  /** Returns the number of entries. */
  private copyTable(table: number, link: number): number {
    const { old, target } = this;
    const size = Table.sizeOfTable(old, table);
    if (size === 0) return 0;
    this.spend(ENTRY_WORK * size);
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
      let hash = old[entry + Table.HASH];
      // A key that counts by identity is hashed by its address, which has changed.
      if (isRef(high) && Block.comparesByAddress(high - REF)) hash = hashSlot(target, target.words[to], high);
      else if (!this.hasSameSeed()) hash = this.rehash(entry);
      Table.linkFresh(target, copy, hash, target.words[copy + Table.SIZE] + 1);
    }
    if (stop < end) this.copyLater(this.copyEntries, stop, copy, end);
  }

  private hasSameSeed(): boolean {
    return this.source.seedLow === this.target.seedLow && this.source.seedHigh === this.target.seedHigh;
  }

  /** The hash that the target has for the primitive in a slot of the source. */
  private rehash(slot: number): number {
    const low = this.old[slot];
    const high = this.old[slot + 1];
    const isBigInt = high === REF + Block.BIGINT;
    const key = high === STRING_REF ? readString(this.source, low) : isBigInt && readBigInt(this.source, low);
    return hashOf(this.target, key, low, high);
  }
}
