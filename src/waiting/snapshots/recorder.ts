/** Records a selection in an outline. What is stored is read from the heap's own words, with no copy made of it. */
import { copyBlock, copySlot } from "../../copy/copy-out";
import { plainCopyOf } from "../../copy/plain-copy";
import {
  ARRAY,
  ARRAY_BUFFER,
  COUNT,
  DATE,
  FLAG,
  hasSerial,
  comparesByAddress,
  kindOf,
  MAP,
  OBJECT,
  SERIAL,
  SET,
  STRING,
  VIEW,
} from "../../memory/blocks";
import { visitEdges } from "../../reclaim/edges";
import { UNUSED } from "../../specimens";
import { AddressMap } from "../../state/address-map";
import type { Heap } from "../../state/heap";
import type { Holder } from "../../state/holder";
import { ELEMENTS, NAMED } from "../../values/arrays";
import { bytesOf, VIEW_TYPE } from "../../values/binary";
import { timeOf } from "../../values/dates";
import { findElement, indexesIn, lengthOf } from "../../values/elements";
import { forEachEntry, indexIn } from "../../values/named-properties";
import { forEachProperty, IN_TABLE, LAYOUT, prototypeOfObject, slotsOf, SPILLED } from "../../values/objects";
import { CHARACTERS } from "../../values/packed-strings";
import { inLanguageOrder, shapeAt } from "../../values/shapes";
import { HOLE, isRef, REF } from "../../values/slots";
import { suitsDense } from "../../values/sparse-arrays";
import { STRING_LENGTH, stringAt } from "../../values/strings";
import { COLLECTION_LINK, END, ENTRY_WORDS, FIRST, sizeOfTable, VALUE } from "../../values/tables";
import { type IntactNodes, lastBytes } from "./intact-nodes";
import { Layout, layoutOfObject, layoutOfShape, LIST } from "./layouts";
import { BORROWED, END_EDGE, FIRST_EDGE, NODE_SOURCE, NONE, Outline, OWNED } from "./outline";
import { NEEDS_COPY, ValueRecorder } from "./value-recorder";

/** Selects the value in a slot, which needs no wrapper. */
export class SelectedSlot {
  constructor(readonly slot: number) {}
}

/** An engine may refuse a longer array, and `copyBlock` then says so. */
const LONGEST_LIST = 2 ** 26;
/** A container of this many is taken to hold objects throughout, if it begins with one. */
const MANY = 64;

class Recorder extends ValueRecorder {
  static readonly specimen = new Recorder(new Outline(), UNUSED, undefined);

  /** The nodes of the blocks that can be met twice: those that have wrappers in the selection, or several parents. */
  private readonly nodesByBlock = new AddressMap<number>();
  /** The number of each shape's layout, or NONE if its keys are not in the language's order. */
  private readonly layoutsByShape = new Map<number, number>();
  private lastShape = NONE;
  private lastShapeLayout = NONE;
  /** The numbers of the layouts that have no keys, by kind. */
  private readonly layoutsByKind: number[] = [];

  constructor(
    outline: Outline,
    private readonly heap: Heap,
    private readonly intact: IntactNodes | undefined,
    uncopied?: ReadonlySet<object>,
  ) {
    super(outline, uncopied);
  }

  record(selection: unknown, source: number): number {
    const { outline } = this;
    const root = outline.addNode(BORROWED, 0);
    if (selection instanceof SelectedSlot) this.recordSlots(root, this.layoutOfKind(ARRAY), selection.slot, 1);
    else this.recordParts(root, LIST, [selection], source);
    // The ordinary values come first, so that every wrapper is known before a block is taken to have one way in.
    for (let node = root + 1; node < outline.nodeCount; node++)
      if (outline.field(node, NODE_SOURCE) <= 0) this.recordValue(node);
    const firstUnseen = outline.nodeCount;
    for (let node = root + 1; node < outline.nodeCount; node++) {
      const block = outline.field(node, NODE_SOURCE);
      if (block > 0) this.recordBlock(node, block);
      else if (node >= firstUnseen) this.recordValue(node);
    }
    if (outline.values.length < outline.nodeCount) outline.values.length = outline.nodeCount;
    return root;
  }

  protected nodeOfWrapper({ heap, kind }: Holder, block: number): number {
    if (heap !== this.heap) throw NEEDS_COPY;
    return this.nodeOfBlock(block, kind, true);
  }

  private nodeOfBlock(block: number, kind: number, isSelected: boolean): number {
    if (!comparesByAddress(kind)) return this.outline.addNode(block, 0);
    const old = this.intact?.find(block) ?? NONE;
    const kept = this.intact?.has(old) ? old : NONE;
    if (kept !== NONE && !isSelected) return kept;
    const { words } = this.heap;
    let node = this.nodesByBlock.get(block);
    if (node === undefined) {
      node = kept !== NONE ? kept : this.outline.addNode(block, hasSerial(kind) ? words[block + SERIAL] : 0);
      if (isSelected || words[block + COUNT] !== 1) this.nodesByBlock.set(block, node);
    }
    return node;
  }

  private layoutOfKind(kind: number): number {
    return (this.layoutsByKind[kind] ??= this.outline.addLayout(kind === ARRAY ? LIST : new Layout(kind)));
  }

  private recordBlock(node: number, block: number): void {
    const { heap } = this;
    const old = this.intact?.find(block) ?? NONE;
    if (old !== NONE) return this.recordLike(node, old);
    const kind = kindOf(heap.words[block]);
    switch (kind) {
      case OBJECT:
        return this.recordStoredObject(node, block);
      case ARRAY:
        return this.recordStoredArray(node, block);
      case STRING:
        return this.recordString(node, block);
      case MAP:
      case SET:
        return this.recordTable(node, kind, heap.words[block + COLLECTION_LINK]);
      case DATE:
        return this.putValue(node, this.outline.open(node, this.layoutOfKind(DATE), 2), timeOf(heap, block), OWNED);
      case VIEW:
      case ARRAY_BUFFER:
        return this.recordBytes(node, kind, kind === VIEW ? heap.words[block + VIEW_TYPE] : 0, bytesOf(heap, block));
      default:
        return this.recordCopy(node, block);
    }
  }

  /** For a block that has the same words as when `old` was recorded, and so leads to the same addresses. */
  private recordLike(node: number, old: number): void {
    const { outline } = this;
    outline.openLike(node, old);
    for (let edge = outline.field(old, FIRST_EDGE), end = outline.field(old, END_EDGE); edge < end; edge++) {
      const part = outline.edges[edge];
      if (this.intact!.has(part)) {
        outline.addEdge(node, part);
      } else {
        const block = outline.field(part, NODE_SOURCE);
        outline.addEdge(node, this.nodeOfBlock(block, kindOf(this.heap.words[block]), false));
      }
    }
  }

  private recordSlots(node: number, layout: number, first: number, count: number): void {
    const { outline } = this;
    const { words, floats } = this.heap;
    const shift = outline.open(node, layout, 2 * count) - first;
    const target = outline.floats;
    if (count >= MANY && this.intact === undefined && isRef(words[first + 1])) outline.expect(count);
    for (let slot = first, end = first + 2 * count; slot < end; slot += 2) {
      const number = floats[slot >> 1];
      if (number === number) target[(slot + shift) >> 1] = number;
      else this.putSlot(node, slot + shift, slot);
    }
  }

  private putSlot(node: number, word: number, slot: number): void {
    const { words } = this.heap;
    const low = words[slot];
    const high = words[slot + 1];
    if (isRef(high)) this.put(word, this.outline.addEdge(node, this.nodeOfBlock(low, high - REF, false)), REF);
    else this.put(word, low, high);
  }

  private recordStoredObject(node: number, object: number): void {
    const { heap, outline } = this;
    const { words } = heap;
    const form = words[object + LAYOUT];
    const layout = form === IN_TABLE || words[object] & FLAG ? NONE : this.layoutOfShapeAt(form & ~SPILLED);
    if (layout !== NONE)
      return this.recordSlots(node, layout, slotsOf(words, object), outline.layouts[layout].keys!.length);
    const properties = new Properties();
    forEachProperty(heap, object, (key, slot) => properties.add(key, slot));
    const [keys, slots] = properties.inLanguageOrder();
    const first = outline.open(
      node,
      outline.addLayout(layoutOfObject(prototypeOfObject(heap, object), keys)),
      2 * keys.length,
    );
    slots.forEach((slot, index) => this.putSlot(node, first + 2 * index, slot));
  }

  private layoutOfShapeAt(address: number): number {
    if (address === this.lastShape) return this.lastShapeLayout;
    let layout = this.layoutsByShape.get(address);
    if (layout === undefined) {
      const shape = shapeAt(this.heap, address);
      const isInOrder = shape.keys.every((key, index) => key === shape.ownKeys[index]);
      this.layoutsByShape.set(
        address,
        (layout = isInOrder ? this.outline.addLayout(layoutOfShape(shape), shape) : NONE),
      );
    }
    this.lastShape = address;
    return (this.lastShapeLayout = layout);
  }

  private recordStoredArray(node: number, array: number): void {
    const { heap, outline } = this;
    const { words } = heap;
    const length = lengthOf(heap, array);
    const table = words[array + NAMED];
    if (table === 0 && length > LONGEST_LIST) throw NEEDS_COPY;
    if (table === 0 && isDenseEnough(words, words[array + ELEMENTS], length)) {
      return this.recordSlots(node, this.layoutOfKind(ARRAY), words[array + ELEMENTS], length);
    }
    const properties = new Properties();
    for (const index of indexesIn(heap, array, 0, length)) properties.add(`${index}`, findElement(heap, array, index));
    forEachEntry(heap, table, (entry) => {
      const key = stringAt(heap, entry);
      if (key !== "length" && indexIn(key) < 0) properties.add(key, entry + VALUE);
    });
    const { keys, slots } = properties;
    const first = outline.open(node, outline.addLayout(new Layout(ARRAY, undefined, keys)), 2 * keys.length + 2);
    slots.forEach((slot, index) => this.putSlot(node, first + 2 * index, slot));
    this.putValue(node, first + 2 * keys.length, length, OWNED);
  }

  private recordTable(node: number, kind: number, table: number): void {
    const { words } = this.heap;
    const step = kind === MAP ? 4 : 2;
    let word = this.outline.open(node, this.layoutOfKind(kind), step * sizeOfTable(words, table));
    if (table === 0) return;
    const size = sizeOfTable(words, table);
    if (size >= MANY && this.intact === undefined && isRef(words[words[table + FIRST] + step - 1]))
      this.outline.expect(size);
    for (let entry = words[table + FIRST], end = words[table + END]; entry < end; entry += ENTRY_WORDS) {
      if (words[entry + 1] === HOLE) continue;
      this.putSlot(node, word, entry);
      if (kind === MAP) this.putSlot(node, word + 2, entry + VALUE);
      word += step;
    }
  }

  private recordString(node: number, block: number): void {
    const { outline } = this;
    const { words } = this.heap;
    const width = words[block] & FLAG ? 2 : 1;
    const length = width * words[block + STRING_LENGTH];
    const first = outline.openBytes(node, this.layoutOfKind(STRING), length, width);
    const whole = length >>> 2;
    const target = outline.words;
    for (let word = 0; word < whole; word++) target[first + word] = words[block + CHARACTERS + word];
    if (length & 3) target[first + whole] = lastBytes(words[block + CHARACTERS + whole], length);
  }

  /** An Error, an encoded instance, a RegExp or a BigInt is compared as what it reads back as. */
  private recordCopy(node: number, block: number): void {
    if (!this.hasPartsToItself(block)) throw NEEDS_COPY;
    this.outline.adopt(node, copyBlock(this.heap, block));
    this.recordValue(node);
  }

  /** Whether no object that a block reaches can be reached in another way, so that it can be copied alone. */
  private hasPartsToItself(block: number): boolean {
    const { words } = this.heap;
    const pending = [block];
    let isShared = false;
    const slots = (first: number, count: number, stride: number): void => {
      for (let slot = first; slot < first + count * stride; slot += stride) {
        const high = words[slot + 1];
        if (!isRef(high) || !comparesByAddress(high - REF)) continue;
        isShared ||= words[words[slot] + COUNT] !== 1 || this.nodesByBlock.has(words[slot]);
        pending.push(words[slot]);
      }
    };
    while (pending.length > 0 && !isShared) visitEdges(words, pending.pop()!, { part() {}, slots });
    return !isShared;
  }
}

/** The keys of a stored value, and the slot of each. */
class Properties {
  readonly keys: string[] = [];
  readonly slots: number[] = [];

  add(key: string, slot: number): void {
    this.keys.push(key);
    this.slots.push(slot);
  }

  inLanguageOrder(): [keys: string[], slots: number[]] {
    const { keys, slots } = this;
    const ordered = inLanguageOrder(keys);
    if (ordered === keys) return [keys, slots];
    const slotsByKey: Record<string, number> = Object.create(null);
    keys.forEach((key, index) => (slotsByKey[key] = slots[index]));
    return [ordered, ordered.map((key) => slotsByKey[key])];
  }
}

function isDenseEnough(words: Int32Array, first: number, length: number): boolean {
  let count = 0;
  for (let index = 0; index < length && !suitsDense(length, count); index++)
    if (words[first + 2 * index + 1] !== HOLE) count++;
  return suitsDense(length, count);
}

/** Adds a list of just the selection, and returns its node. The caller keeps writers out of `heap`. */
export function record(heap: Heap, selection: unknown, outline: Outline, intact?: IntactNodes): number {
  try {
    return new Recorder(outline, heap, intact).record(selection, BORROWED);
  } catch (error) {
    if (error !== NEEDS_COPY) throw error;
  }
  const uncopied = new Set<object>();
  const copy = selection instanceof SelectedSlot ? copySlot(heap, selection.slot) : plainCopyOf(selection, uncopied);
  return new Recorder(outline, heap, undefined, uncopied).record(copy, OWNED);
}
