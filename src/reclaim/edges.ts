/** The references that each kind of block has. Freeing, collecting and verifying all go by this one account. */
import { AddressList } from "../memory/address-list";
import { ARRAY, ERROR, FLAG, kindOf, MAP, OBJECT, REGEXP, SET, SHAPE, SLOTS, TABLE } from "../memory/blocks";
import { ELEMENTS, LENGTH, NAMED, STORAGE } from "../values/arrays";
import { classShapeOf, IN_TABLE, INLINE, LAYOUT, slotsOf, SPILLED } from "../values/objects";
import { ERROR_SHAPE, firstSlotOfError, isFull, slotCountOfError } from "../values/errors";
import { REGEXP_SLOTS, SOURCE } from "../values/regexps";
import { keyCountOf, KEYS, slotCountOfShape } from "../values/shapes";
import { isRef } from "../values/slots";
import { COLLECTION_LINK, END, ENTRY_WORDS, FIRST, VALUE } from "../values/tables";

/** Storage and tables have no edges of their own: their slots count as their owner's. */
export interface EdgeVisitor {
  /** A block of a kind that no slot refers to. It is visited before anything is read from it. */
  part(block: number, kind: number): void;
  slots(first: number, count: number, stride: number): void;
}

export function visitEdges(words: Int32Array, block: number, visitor: EdgeVisitor): void {
  switch (kindOf(words[block])) {
    case OBJECT: {
      const layout = words[block + LAYOUT];
      if (layout === IN_TABLE) {
        if (words[block] & FLAG) visitor.part(classShapeOf(words, block), SHAPE);
        return visitTable(words, words[block + INLINE], visitor);
      }
      if (layout === 0) return;
      visitor.part(layout & ~SPILLED, SHAPE);
      if (layout & SPILLED) visitor.part(words[block + INLINE], SLOTS);
      return visitor.slots(slotsOf(words, block), keyCountOf(words, layout & ~SPILLED), 2);
    }
    case ARRAY:
      if (words[block] & FLAG) visitor.part(words[block + STORAGE], SLOTS);
      visitor.slots(words[block + ELEMENTS], words[block + LENGTH], 2);
      return visitTable(words, words[block + NAMED], visitor);
    case MAP:
    case SET:
      return visitTable(words, words[block + COLLECTION_LINK], visitor);
    case SHAPE:
      return visitor.slots(block + KEYS, slotCountOfShape(words, block), 2);
    case REGEXP:
      return visitor.slots(block + SOURCE, REGEXP_SLOTS, 2);
    case ERROR:
      if (isFull(words, block) && words[block + ERROR_SHAPE] !== 0) visitor.part(words[block + ERROR_SHAPE], SHAPE);
      return visitor.slots(firstSlotOfError(words, block), slotCountOfError(words, block), 2);
  }
}

function visitTable(words: Int32Array, table: number, visitor: EdgeVisitor): void {
  if (table === 0) return;
  visitor.part(table, TABLE);
  const first = words[table + FIRST];
  const count = (words[table + END] - first) / ENTRY_WORDS;
  visitor.slots(first, count, ENTRY_WORDS);
  visitor.slots(first + VALUE, count, ENTRY_WORDS);
}

/** Adds the target of every edge to a list. */
export class EdgeList implements EdgeVisitor {
  static readonly specimen = new EdgeList(new Int32Array(0), new AddressList());

  constructor(
    private readonly words: Int32Array,
    private readonly targets: AddressList,
  ) {}

  part(block: number): void {
    this.targets.push(block);
  }

  slots(first: number, count: number, stride: number): void {
    const { words, targets } = this;
    for (let slot = first, end = first + count * stride; slot < end; slot += stride) {
      if (isRef(words[slot + 1])) targets.push(words[slot]);
    }
  }
}
