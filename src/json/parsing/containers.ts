/** Makes an array or an object from its pending slots when it closes, in the form that copying it in would give. */
import { ARRAY, COUNT, FLAG, OBJECT, roundSize, SERIAL, SHAPE, SLOTS } from "../../memory/blocks";
import { ELEMENTS, LENGTH, NAMED, STORAGE } from "../../values/arrays";
import { indexIn } from "../../values/named-properties";
import { IN_TABLE, INLINE, LAYOUT, STORED } from "../../values/objects";
import { KEYS, MOST_KEYS } from "../../values/shapes";
import { isRef, shortString } from "../../values/slots";
import { readString, STRING_LENGTH, STRING_REF, stringAt } from "../../values/strings";
import { hashSlot, hashText } from "../../values/table-keys";
import { BUCKETS, CHAIN, END, ENTRY_WORDS, HASH, linkFresh, MASK, newTable, SIZE, VALUE } from "../../values/tables";
import { AddressTable, mix } from "./address-table";
import type { NewHeap } from "./new-heap";
import type { PendingSlots } from "./pending-slots";
import { hashOfString } from "./strings";
import { isDigit } from "./window";

/** A pending property is the slot of its key, which holds no reference, and that of its value. */
const PROPERTY_WORDS = 4;
const MOST_INLINE = 16;
const MOST_SHAPE_SEATS = 1 << 20;

export class Containers {
  private readonly shapes = new AddressTable(MOST_SHAPE_SEATS);
  private readonly keyHashes: number[] = [];

  constructor(
    private readonly target: NewHeap,
    private readonly pending: PendingSlots,
  ) {}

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
    return this.withShape(pending.words, from, end);
  }

  private closeLongObject(start: number, size: number): number {
    if (size > MOST_KEYS * PROPERTY_WORDS) {
      return this.withTable(size / PROPERTY_WORDS, (first) => this.pending.popInto(start, this.target.words, first));
    }
    const properties = new Int32Array(size);
    this.pending.popInto(start, properties, 0);
    return this.withShape(properties, 0, size);
  }

  private newObject(layout: number, slotCount: number): number {
    const { target } = this;
    const object = target.allocate(OBJECT, INLINE + 2 * (slotCount || 1));
    const { words } = target;
    words[object + SERIAL] = target.nextSerial();
    words[object + LAYOUT] = layout;
    words[object + INLINE] = 0;
    return object;
  }

  private withShape(source: Int32Array, from: number, end: number): number {
    if (from === end) return this.newObject(0, 0);
    const { target, shapes } = this;
    const count = (end - from) >> 2;
    let hash = count;
    for (let at = from; at < end; at += PROPERTY_WORDS) hash = mix(hash, (source[at] + (source[at + 1] << 7)) | 0);
    let shape = shapes.find(hash);
    while (shape !== 0 && !hasKeys(target.words, shape, source, from, count)) shape = shapes.findNext(hash);
    if (shape !== 0) {
      target.words[shape + COUNT]++;
    } else {
      const tidied = this.tidy(source, from, end);
      if (tidied !== undefined) return this.withShape(tidied, 0, tidied.length);
      shapes.add(hash, (shape = this.newShape(source, from, count)));
    }
    const object = this.newObject(shape, count);
    const { words } = target;
    for (let at = from + VALUE, to = object + INLINE; at < end; at += PROPERTY_WORDS, to += 2) {
      words[to] = source[at];
      words[to + 1] = source[at + 1];
    }
    return object;
  }

  private newShape(source: Int32Array, from: number, count: number): number {
    const { target } = this;
    const shape = target.allocate(SHAPE, KEYS + 2 * count);
    const { words } = target;
    words[shape + SERIAL] = target.nextSerial();
    words[shape + KEYS - 1] = count;
    for (let index = 0, at = from; index < count; index++, at += PROPERTY_WORDS) {
      words[shape + KEYS + 2 * index] = source[at];
      words[shape + KEYS + 2 * index + 1] = source[at + 1];
      if (source[at + 1] === STRING_REF) words[source[at] + COUNT]++;
    }
    return shape;
  }

  private keyAt(source: Int32Array, at: number): string {
    const high = source[at + 1];
    return high === STRING_REF ? readString(this.target.heap, source[at]) : shortString(source[at], high);
  }

  /** Whether a key may be repeated, or may be an integer. */
  private mayBeUntidy(source: Int32Array, from: number, end: number): boolean {
    const { words } = this.target;
    const { keyHashes } = this;
    for (let at = from, count = 0; at < end; at += PROPERTY_WORDS) {
      const low = source[at];
      if (isDigit((source[at + 1] === STRING_REF ? words[low + STRING_LENGTH + 1] : low) & 255)) return true;
      const hash = hashOfString(words, low, source[at + 1]) >> 2;
      for (let index = 0; index < count; index++) if (keyHashes[index] === hash) return true;
      keyHashes[count++] = hash;
    }
    return false;
  }

  /** The properties with each key once and the integers first, or undefined if they are so already. */
  private tidy(source: Int32Array, from: number, end: number): Int32Array | undefined {
    if (!this.mayBeUntidy(source, from, end)) return undefined;
    const places = new Map<string, number>();
    for (let at = from; at < end; at += PROPERTY_WORDS) {
      const key = this.keyAt(source, at);
      const first = places.get(key);
      if (first === undefined) places.set(key, at);
      else this.overwrite(source, first, at);
    }
    const order = Array.from(places, ([key, at]) => ({ rank: indexIn(key) >>> 0, at })).sort((a, b) => a.rank - b.rank);
    const size = order.length * PROPERTY_WORDS;
    if (size === end - from && order.every(({ at }, index) => at === from + index * PROPERTY_WORDS)) return undefined;
    const tidied = new Int32Array(size);
    for (let index = 0; index < size; index++) tidied[index] = source[order[index >> 2].at + (index & 3)];
    return tidied;
  }

  /** Gives the property at `first` the value of the one at `repeat`, which has the same key. */
  private overwrite(source: Int32Array, first: number, repeat: number): void {
    const { words, dropped } = this.target;
    if (isRef(source[first + VALUE + 1])) dropped.push(source[first + VALUE]);
    source.copyWithin(first + VALUE, repeat + VALUE, repeat + PROPERTY_WORDS);
    if (source[repeat + 1] !== STRING_REF) return;
    // This copy of the key may have no other use, and only a count that falls to 0 frees it.
    words[source[repeat] + COUNT]++;
    dropped.push(source[repeat]);
  }

  /** An object with a table. `fill` writes the `count` properties side by side, from the address that it is given. */
  private withTable(count: number, fill: (first: number) => void): number {
    const { target } = this;
    const { heap } = target;
    const table = newTable(heap, count, (_, kind, size) => target.allocate(kind, roundSize(size)));
    const { words } = target;
    const first = words[table + END];
    // They lie in the upper half of the entries, which the entries made from them overtake only at the end.
    const from = first + count * (ENTRY_WORDS - PROPERTY_WORDS);
    fill(from);
    for (let at = from, end = from + count * PROPERTY_WORDS; at < end; at += PROPERTY_WORDS) this.enter(table, at);
    const size = words[table + SIZE];
    if (size < count) return this.withoutSpareEntries(table, first, size);
    for (let entry = first; entry < words[table + END]; entry += ENTRY_WORDS) {
      if (words[entry + 1] === STRING_REF) words[words[entry] + COUNT]++;
    }
    const object = this.newObject(IN_TABLE, 0);
    target.words[object + INLINE] = table;
    return object;
  }

  private enter(table: number, property: number): void {
    const { heap, words } = this.target;
    const low = words[property];
    const high = words[property + 1];
    const key = high === STRING_REF ? readString(heap, low) : undefined;
    const hash = key === undefined ? hashSlot(heap, low, high) : hashText(heap, key);
    for (let entry = words[table + BUCKETS + (hash & words[table + MASK])]; entry !== 0; entry = words[entry + CHAIN]) {
      if (words[entry + HASH] !== hash || stringAt(heap, entry) !== stringAt(heap, property)) continue;
      return this.overwrite(words, entry, property);
    }
    for (let word = 0, entry = words[table + END]; word < PROPERTY_WORDS; word++) {
      words[entry + word] = words[property + word];
    }
    linkFresh(heap, table, hash, 0);
  }

  /** Takes back a table, the last block, that repeated keys have left too large, and makes the object again. */
  private withoutSpareEntries(table: number, first: number, count: number): number {
    const { target } = this;
    const properties = new Int32Array(count * PROPERTY_WORDS);
    for (let index = 0; index < properties.length; index++) {
      properties[index] = target.words[first + (index >> 2) * ENTRY_WORDS + (index & 3)];
    }
    target.top = table;
    if (count <= MOST_KEYS) return this.withShape(properties, 0, properties.length);
    return this.withTable(count, (from) => target.words.set(properties, from));
  }
}

function hasKeys(words: Int32Array, shape: number, source: Int32Array, from: number, count: number): boolean {
  if (words[shape + KEYS - 1] !== count) return false;
  for (let key = shape + KEYS, end = key + 2 * count, at = from; key < end; key += 2, at += PROPERTY_WORDS) {
    if (words[key] !== source[at] || words[key + 1] !== source[at + 1]) return false;
  }
  return true;
}
