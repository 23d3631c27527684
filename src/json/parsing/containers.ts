/** Makes an array or an object from its pending slots when it closes, in the form that copying it in would give. */
import { ARRAY, COUNT, FLAG, roundSize, SERIAL, SLOTS } from "../../memory/blocks";
import { ELEMENTS, LENGTH, NAMED, STORAGE } from "../../values/arrays";
import { INLINE, STORED } from "../../values/objects";
import { KEYS, MOST_KEYS } from "../../values/shapes";
import { KeyOrder } from "./key-order";
import { LargeObjects } from "./large-objects";
import type { NewHeap } from "./new-heap";
import type { PendingSlots } from "./pending-slots";
import { copySlot, dropRepeats, hashKeys, PROPERTY_WORDS, retainKeys, VALUE } from "./properties";
import { Shapes } from "./shapes";

const MOST_INLINE = 16;

export class Containers {
  private readonly shapes: Shapes;
  private readonly order = new KeyOrder();
  private readonly large: LargeObjects;

  constructor(
    private readonly target: NewHeap,
    private readonly pending: PendingSlots,
  ) {
    this.shapes = new Shapes(target);
    this.large = new LargeObjects(target, pending, this.shapes, this.order);
  }

  /** Pops the elements from the position `start` up, and returns their array. */
  closeArray(start: number): number {
    const { target, pending } = this;
    const from = start - pending.base;
    const size = pending.top - from;
    const isInline = size <= 2 * MOST_INLINE;
    const array = target.allocate(ARRAY, STORAGE + ((isInline && size) || 2));
    const storage = isInline ? 0 : target.allocate(SLOTS, roundSize(STORED + size));
    const first = isInline ? array + STORAGE : storage + STORED;
    const { words } = target;
    words[array + SERIAL] = target.nextSerial();
    words[array + LENGTH] = size >> 1;
    words[array + ELEMENTS] = first;
    words[array + NAMED] = 0;
    words[array + STORAGE] = storage;
    if (!isInline) words[array] |= FLAG;
    if (from < 0 || size > 8 * MOST_INLINE) {
      pending.popInto(start, words, first);
    } else {
      const source = pending.words;
      for (let index = 0; index < size; index++) words[first + index] = source[from + index];
      pending.top = from;
    }
    return array;
  }

  /** Pops the properties from the position `start` up, and returns their object. */
  closeObject(start: number): number {
    const { pending } = this;
    const from = start - pending.base;
    const end = pending.top;
    if (from < 0 || end - from > MOST_KEYS * PROPERTY_WORDS) return this.closeLongObject(start, end - from);
    pending.top = from;
    return this.smallObject(pending.words, from, end);
  }

  /** For an object that has many keys, or that began many slots ago. */
  private closeLongObject(start: number, size: number): number {
    const { pending } = this;
    for (let count = size / PROPERTY_WORDS; ; count = (pending.base + pending.top - start) / PROPERTY_WORDS) {
      if (count <= MOST_KEYS) {
        const properties = new Int32Array(count * PROPERTY_WORDS);
        pending.popInto(start, properties, 0);
        return this.smallObject(properties, 0, properties.length);
      }
      const object = this.large.close(start, count);
      if (object !== 0) return object;
    }
  }

  private smallObject(source: Int32Array, from: number, end: number): number {
    if (from === end) return this.target.newObject(0, 0);
    const count = (end - from) >> 2;
    const hash = hashKeys(source, from, count, PROPERTY_WORDS);
    const shape = this.shapes.find(hash, source, from, count, PROPERTY_WORDS);
    if (shape === 0) return this.objectOfNewKeys(hash, source, from, end);
    this.target.words[shape + COUNT]++;
    return this.objectOfShape(shape, source, from, end);
  }

  /** For keys that no shape has in this order. A shape has each key once, and in the language's order. */
  private objectOfNewKeys(hash: number, source: Int32Array, from: number, end: number): number {
    const { target, shapes } = this;
    if (this.order.arrange(target.words, source, from, end)) return this.smallObject(source, from, end);
    const distinctEnd = dropRepeats(target, source, from, end);
    if (distinctEnd < end) return this.smallObject(source, from, distinctEnd);
    const count = (end - from) >> 2;
    const shape = shapes.allocate(count);
    const { words } = target;
    for (let index = 0; index < count; index++) {
      copySlot(words, shape + KEYS + 2 * index, source, from + index * PROPERTY_WORDS);
    }
    retainKeys(words, shape + KEYS, count, 2);
    shapes.add(hash, shape);
    return this.objectOfShape(shape, source, from, end);
  }

  /** The object takes over a reference to the shape. */
  private objectOfShape(shape: number, source: Int32Array, from: number, end: number): number {
    const object = this.target.newObject(shape, (end - from) >> 2);
    const { words } = this.target;
    for (let at = from + VALUE, to = object + INLINE; at < end; at += PROPERTY_WORDS, to += 2) {
      copySlot(words, to, source, at);
    }
    return object;
  }
}
