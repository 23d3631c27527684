/** Makes an array or an object from its pending slots when it closes, in the form that copying it in would give. */
import { ARRAY, FLAG, roundSize, SERIAL, SLOTS } from "../../memory/blocks";
import { ELEMENTS, LENGTH, NAMED, STORAGE } from "../../values/arrays";
import { slotsOf, STORED } from "../../values/objects";
import { keyCountOf, MOST_KEYS } from "../../values/shapes";
import { KeyOrder, MOST_ORDERED } from "./key-order";
import { largeObject, newStorage, spilledObject } from "./large-objects";
import type { NewHeap } from "./new-heap";
import type { PendingSlots } from "./pending-slots";
import { copySlot, dropRepeats, PROPERTY_WORDS, VALUE } from "./properties";
import { Shapes } from "./shapes";

const MOST_INLINE = 16;

export class Containers {
  private readonly shapes: Shapes;
  private readonly order = new KeyOrder();

  constructor(
    private readonly target: NewHeap,
    private readonly pending: PendingSlots,
  ) {
    this.shapes = new Shapes(target);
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
    const { target, pending } = this;
    const from = start - pending.base;
    let count = (pending.top - from) >>> 2;
    if (from < 0 || count > MOST_ORDERED) return this.closeLongObject(start);
    const source = pending.words;
    let shape = count === 0 ? 0 : this.shapes.retain(source, from, count, PROPERTY_WORDS);
    if (shape === 0 && count > 0) {
      shape = this.shapeOfNewKeys(source, from, count);
      if (shape === 0) return this.closeLargeObject(start);
      count = keyCountOf(target.words, shape);
    }
    const object =
      count > MOST_KEYS ? spilledObject(target, shape, newStorage(target, count)) : target.newObject(shape, count);
    const { words } = target;
    for (
      let at = from + VALUE, to = slotsOf(words, object), end = to + 2 * count;
      to < end;
      at += PROPERTY_WORDS, to += 2
    ) {
      copySlot(words, to, source, at);
    }
    pending.top = from;
    return object;
  }

  /** For an object that has very many keys, or whose first properties have been spilled. */
  private closeLongObject(start: number): number {
    const { pending } = this;
    if (pending.base + pending.top - start > MOST_ORDERED * PROPERTY_WORDS) return this.closeLargeObject(start);
    pending.unspill(start);
    return this.closeObject(start);
  }

  private closeLargeObject(start: number): number {
    return largeObject(this.target, this.shapes, this.pending, start) || this.closeObject(start);
  }

  /**
   * For keys that no shape has in this order. The properties are left with each key once, in the language's order. It
   * returns 0 if they need a new shape that is large.
   */
  private shapeOfNewKeys(source: Int32Array, from: number, given: number): number {
    const { target, shapes } = this;
    const end = from + given * PROPERTY_WORDS;
    let count = given;
    if (!this.order.arrange(target.words, source, from, end)) {
      if (count > MOST_KEYS) return 0;
      count = (dropRepeats(target, source, from, end) - from) >> 2;
      if (count === given) return shapes.addSmall(source, from, count);
    }
    return shapes.retain(source, from, count, PROPERTY_WORDS) || this.shapeOfNewKeys(source, from, count);
  }
}
