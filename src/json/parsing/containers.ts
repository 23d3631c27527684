/** Makes an array or an object from its pending slots when it closes, in the form that copying it in would give. */
import { ARRAY, COUNT, FLAG, roundSize, SERIAL, SLOTS } from "../../memory/blocks";
import { ELEMENTS, LENGTH, NAMED, STORAGE } from "../../values/arrays";
import { INLINE, STORED } from "../../values/objects";
import { KEYS, MOST_KEYS } from "../../values/shapes";
import { largeObject } from "./large-objects";
import type { NewHeap } from "./new-heap";
import type { PendingSlots } from "./pending-slots";
import { copySlot, hashKeys, PROPERTY_WORDS, retainKeys, startsWithDigit, tidy, VALUE } from "./properties";
import { Shapes } from "./shapes";
import { hashOfString } from "./strings";

const MOST_INLINE = 16;

export class Containers {
  private readonly shapes: Shapes;
  private readonly keyHashes: number[] = [];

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
    const { pending } = this;
    const from = start - pending.base;
    const end = pending.top;
    if (from < 0 || end - from > MOST_KEYS * PROPERTY_WORDS) return this.closeLongObject(start, end - from);
    pending.top = from;
    return this.smallObject(pending.words, from, end);
  }

  /** For an object that has many keys, or that began many slots ago. */
  private closeLongObject(start: number, size: number): number {
    const { target, pending, shapes } = this;
    for (let count = size / PROPERTY_WORDS; ; count = (pending.base + pending.top - start) / PROPERTY_WORDS) {
      if (count <= MOST_KEYS) {
        const properties = new Int32Array(count * PROPERTY_WORDS);
        pending.popInto(start, properties, 0);
        return this.smallObject(properties, 0, properties.length);
      }
      const object = largeObject(target, shapes, pending, start, count);
      if (object !== 0) return object;
    }
  }

  private smallObject(source: Int32Array, from: number, end: number): number {
    const { target, shapes } = this;
    if (from === end) return target.newObject(0, 0);
    const count = (end - from) >> 2;
    const hash = hashKeys(source, from, count, PROPERTY_WORDS);
    let shape = shapes.find(hash, source, from, count, PROPERTY_WORDS);
    if (shape !== 0) {
      target.words[shape + COUNT]++;
    } else {
      const tidied = this.mayBeUntidy(source, from, end) ? tidy(target, source, from, end) : undefined;
      if (tidied !== undefined) return this.smallObject(tidied, 0, tidied.length);
      shapes.add(hash, (shape = shapes.allocate(count)));
      for (let index = 0; index < count; index++) {
        copySlot(target.words, shape + KEYS + 2 * index, source, from + index * PROPERTY_WORDS);
      }
      retainKeys(target.words, shape + KEYS, count, 2);
    }
    const object = target.newObject(shape, count);
    const { words } = target;
    for (let at = from + VALUE, to = object + INLINE; at < end; at += PROPERTY_WORDS, to += 2) {
      copySlot(words, to, source, at);
    }
    return object;
  }

  /** Whether a key may be repeated, or may be an integer. */
  private mayBeUntidy(source: Int32Array, from: number, end: number): boolean {
    const { words } = this.target;
    const { keyHashes } = this;
    for (let at = from, count = 0; at < end; at += PROPERTY_WORDS) {
      if (startsWithDigit(words, source, at)) return true;
      const hash = hashOfString(words, source[at], source[at + 1]) >> 2;
      for (let index = 0; index < count; index++) if (keyHashes[index] === hash) return true;
      keyHashes[count++] = hash;
    }
    return false;
  }
}
