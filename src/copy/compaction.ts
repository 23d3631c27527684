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
import { forEachEntry } from "../values/named-properties";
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

/** The blocks to fill between two pauses. */
const BLOCKS_IN_A_TURN = 20_000;
/** A loop beats making a subarray up to about this many words. */
const FEW_WORDS = 64;

/** It spoils its source: the count of each copied block becomes the negative of the copy's address. */
class Compaction {
  private readonly old: Int32Array;
  /** Blocks of the source whose copies are still to be filled. */
  readonly unfilled = new AddressList();

  constructor(
    private readonly source: Heap,
    private readonly target: Heap,
  ) {
    this.old = source.words;
  }

  /** The copy of a block, with one more reference. */
  refer(block: number): number {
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
    if (whole > FEW_WORDS) words.set(old.subarray(block + COUNT + 1, block + whole), copy + COUNT + 1);
    else for (let word = COUNT + 1; word < whole; word++) words[copy + word] = old[block + word];
    if (length % 4 !== 0) words[copy + whole] = old[block + whole] & ~(-1 << (8 * (length % 4)));
    if (Block.hasSerial(kind)) stamp(words, copy);
    return copy;
  }

  fill(block: number): void {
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

  private fillObject(block: number, copy: number): void {
    const { old } = this;
    if (old[block + LAYOUT] === IN_TABLE) return void this.copyTable(old[block + INLINE], copy + INLINE);
    const first = slotsOf(old, block);
    const end = first + 2 * keyCountOf(old, old[block + LAYOUT] & ~SPILLED);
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
    const { old, target } = this;
    const size = Table.sizeOfTable(old, table);
    if (size === 0) return 0;
    const copy = Table.newTable(target, size);
    target.words[link] = copy;
    let sequence = 0;
    forEachEntry(this.source, table, (entry) => {
      const to = target.words[copy + Table.END];
      this.copySlots(entry, to, 2);
      // A key that counts by identity is hashed by its address, which has changed.
      const high = old[entry + 1];
      const hasMoved = isRef(high) && Block.comparesByAddress(high - REF);
      const hash = hasMoved ? hashSlot(target, target.words[to], high) : old[entry + Table.HASH];
      Table.linkFresh(target, copy, hash, ++sequence);
    });
    return size;
  }
}

/** Fills the empty heap `target`, spoils `source`, and returns the new root. It yields where other tasks may run. */
export function* compactInto(target: Heap, source: Heap): Generator<void, number> {
  const compaction = new Compaction(source, target);
  const root = compaction.refer(source.root);
  for (let filled = 1; compaction.unfilled.length > 0; filled++) {
    compaction.fill(compaction.unfilled.pop());
    if (filled % BLOCKS_IN_A_TURN === 0) yield;
  }
  return root;
}
