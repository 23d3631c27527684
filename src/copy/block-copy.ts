/**
 * Copies values from one heap to another block by block, with no JavaScript objects in between. The source must not
 * change meanwhile, and the target's format must have every form that the source uses.
 *
 * The first strings and shapes are looked up in the target, so that many small copies share them. The rest are copied
 * as bytes, and keep the sharing that they had.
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
import { ERROR_SHAPE, firstSlotOfError, isFull, slotCountOfError } from "../values/errors";
import { forEachEntry } from "../values/named-properties";
import * as Objects from "../values/objects";
import { REGEXP_SLOTS, SOURCE } from "../values/regexps";
import { retainShape } from "../values/shape-sharing";
import * as Shapes from "../values/shapes";
import { HOLE, isRef, REF } from "../values/slots";
import { readString, stageString, STRING_LENGTH, STRING_REF, stringWords } from "../values/strings";
import { hashOf } from "../values/table-keys";
import * as Table from "../values/tables";
import { BYTES_IN_A_UNIT, ENTRY_WORK, KEY_WORK, OBJECT_WORK } from "./allowance";

const { COUNT, FLAG, kindOf, sizeIn } = Block;
const { IN_TABLE, INLINE, LAYOUT, slotsOf, SPILLED } = Objects;

const MOST_LOOKED_UP = 256;
/** A shape with more keys is a dictionary's, which no other object is likely to share. */
const MOST_SHARED_KEYS = 4096;
/** A loop beats making a subarray up to about this many words. */
const FEW_WORDS = 64;
/** The record of copies has a page for each stretch of the source that it meets. Blocks are at least four words apart. */
const PAGE_SHIFT = 10;
const PAGE_LENGTH = 1 << (PAGE_SHIFT - 2);
/** So many copies are recorded in a Map, which is cheaper to begin. */
const FEW_COPIES = 64;

function hashSlotAt(heap: Heap, slot: number): number {
  const low = heap.words[slot];
  const high = heap.words[slot + 1];
  const key = high === STRING_REF ? readString(heap, low) : high === REF + Block.BIGINT && readBigInt(heap, low);
  return hashOf(heap, key, low, high);
}

export class BlockCopy {
  static readonly specimen = new BlockCopy({} as Heap, UNUSED);

  private old: Int32Array;
  /** Pairs of a block of the source and its copy, which is still to be filled. */
  private readonly unfilled = new AddressList();
  private readonly firstCopies = new Map<number, number>();
  private pages: Int32Array[] | undefined = undefined;
  private lookedUp = 0;

  constructor(
    private readonly source: Heap,
    private readonly target: Heap,
    /** Hears of work before it is done, and may throw. */
    private readonly spend: (work: number) => void = () => {},
  ) {
    this.old = source.words;
  }

  /** The copy of a block and of all that it leads to, with one more reference. Later calls share parts with this one. */
  copy(block: number): number {
    const { unfilled } = this;
    this.old = this.source.words;
    const root = this.refer(block);
    while (unfilled.length > 0) {
      const copy = unfilled.pop();
      this.fill(unfilled.pop(), copy);
    }
    return root;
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
      case Block.ERROR:
        return this.fillLater(block, this.copyBytes(block, sizeIn(old[block]) * 4));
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
    this.unfilled.push(block);
    this.unfilled.push(copy);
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

  private copyString(block: number): number {
    const { old, target } = this;
    const length = old[block + STRING_LENGTH];
    if (length > 4 * FEW_WORDS || this.lookedUp++ >= MOST_LOOKED_UP) {
      return this.copyBytes(block, stringWords(0, false) * 4 + length * (old[block] & FLAG ? 2 : 1));
    }
    stageString(target, readString(this.source, block));
    return target.low;
  }

  private copyShape(shape: number): number {
    const { old, target } = this;
    const count = Shapes.keyCountOf(old, shape);
    if (count <= MOST_SHARED_KEYS && this.lookedUp++ < MOST_LOOKED_UP) {
      const { keys, className } = Shapes.shapeAt(this.source, shape);
      return retainShape(target, keys, className);
    }
    const copy = Shapes.newShape(target, count, Shapes.namesClass(old, shape), 0);
    this.copySlots(shape + Shapes.KEYS, copy + Shapes.KEYS, Shapes.slotCountOfShape(old, shape));
    for (let index = 0; count > Shapes.MOST_KEYS && index < count; index++) {
      Shapes.addToIndex(target.words, copy, index, hashSlotAt(target, copy + Shapes.KEYS + 2 * index));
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
    if (whole > FEW_WORDS) words.set(old.subarray(block + COUNT + 1, block + whole), copy + COUNT + 1);
    else for (let word = COUNT + 1; word < whole; word++) words[copy + word] = old[block + word];
    if (length % 4 !== 0) words[copy + whole] = old[block + whole] & ~(-1 << (8 * (length % 4)));
    if (Block.hasSerial(kind)) stamp(words, copy);
    return copy;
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
        return this.fillError(block, copy);
    }
  }

  private fillError(block: number, copy: number): void {
    const { old } = this;
    if (isFull(old, block) && old[block + ERROR_SHAPE] !== 0) {
      const shape = this.refer(old[block + ERROR_SHAPE]);
      this.target.words[copy + ERROR_SHAPE] = shape;
    }
    const first = firstSlotOfError(old, block);
    this.copySlots(first, copy + first - block, slotCountOfError(old, block));
  }

  private fillObject(block: number, copy: number): void {
    const { old } = this;
    if (old[block + LAYOUT] === IN_TABLE) return void this.copyTable(old[block + INLINE], copy + INLINE);
    const first = slotsOf(old, block);
    const end = first + 2 * Shapes.keyCountOf(old, old[block + LAYOUT] & ~SPILLED);
    for (let from = first, to = slotsOf(this.target.words, copy); from < end; from += 2) {
      if (old[from + 1] === HOLE) continue;
      this.copySlots(from, to, 1);
      to += 2;
    }
  }

  private copySlots(from: number, to: number, count: number): void {
    const { old, target } = this;
    for (const end = from + 2 * count; from < end; from += 2, to += 2) {
      const high = old[from + 1];
      const low = isRef(high) ? this.refer(old[from]) : old[from];
      target.words[to] = low;
      target.words[to + 1] = high;
    }
  }

  /** Returns the number of entries. */
  private copyTable(table: number, link: number): number {
    const { old, source, target } = this;
    const size = Table.sizeOfTable(old, table);
    if (size === 0) return 0;
    this.spend(ENTRY_WORK * size);
    const copy = Table.newTable(target, size);
    const hasSameSeed = source.seedLow === target.seedLow && source.seedHigh === target.seedHigh;
    target.words[link] = copy;
    let sequence = 0;
    forEachEntry(source, table, (entry) => {
      const to = target.words[copy + Table.END];
      this.copySlots(entry, to, 2);
      // A key that counts by identity is hashed by its address, which has changed.
      const high = old[entry + 1];
      const isSame = hasSameSeed && !(isRef(high) && Block.comparesByAddress(high - REF));
      Table.linkFresh(target, copy, isSame ? old[entry + Table.HASH] : hashSlotAt(target, to), ++sequence);
    });
    return size;
  }
}
