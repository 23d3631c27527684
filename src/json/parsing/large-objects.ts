/** Objects with more keys than a small shape has. Their properties go straight to their blocks, a piece at a time. */
import { roundSize, SLOTS } from "../../memory/blocks";
import { IN_TABLE, INLINE, SPILLED, STORED } from "../../values/objects";
import { addToIndex, findInShape, fitsShape, hashOfKeyAt, indexOfShape, indexWords, KEYS } from "../../values/shapes";
import { stringAt } from "../../values/strings";
import { END, ENTRY_WORDS, findEntry, linkFresh, newTable } from "../../values/tables";
import type { NewHeap } from "./new-heap";
import type { PendingSlots } from "./pending-slots";
import { copySlot, overwrite, PROPERTY_WORDS, retainKeys, VALUE } from "./properties";
import type { Shapes } from "./shapes";

/** In properties. */
const PIECE = 1 << 14;

export function newStorage(target: NewHeap, count: number): number {
  return target.allocate(SLOTS, roundSize(STORED + 2 * count));
}

export function spilledObject(target: NewHeap, shape: number, storage: number): number {
  const object = target.newObject(shape | SPILLED, 0);
  target.words[object + INLINE] = storage;
  return object;
}

/**
 * Pops the properties from the position `start` up, and returns their object. If keys were repeated, it pushes the
 * properties back with each key once, and returns 0.
 */
export function largeObject(target: NewHeap, shapes: Shapes, pending: PendingSlots, start: number): number {
  const count = (pending.base + pending.top - start) / PROPERTY_WORDS;
  if (!fitsShape(target.heap, count)) return objectWithTable(target, pending, start, count);
  const storage = newStorage(target, count);
  const shape = shapes.allocate(count);
  const { words } = target;
  const keys = shape + KEYS;
  const values = storage + STORED;
  const piece = new Int32Array(Math.min(count, PIECE) * PROPERTY_WORDS);
  for (let end = count; end > 0; end -= PIECE) {
    const first = Math.max(0, end - PIECE);
    pending.popInto(start + first * PROPERTY_WORDS, piece, 0);
    for (let index = first, at = 0; index < end; index++, at += PROPERTY_WORDS) {
      copySlot(words, keys + 2 * index, piece, at);
      copySlot(words, values + 2 * index, piece, at + VALUE);
    }
  }

  const earlier = shapes.retain(words, keys, count, 2);
  if (earlier !== 0) {
    target.top = shape;
    return spilledObject(target, earlier, storage);
  }
  const distinct = indexKeys(target, shape, values, count);
  if (distinct === count) {
    shapes.add(shape, count);
    return spilledObject(target, shape, storage);
  }
  for (let index = 0; index < distinct; index++) {
    pending.pushSlot(words, keys + 2 * index);
    pending.pushSlot(words, values + 2 * index);
  }
  target.top = storage;
  return 0;
}

/** Fills a shape's index, and returns how many keys differ. The distinct keys and their values are moved to the front. */
function indexKeys(target: NewHeap, shape: number, values: number, count: number): number {
  const { heap, words } = target;
  const keys = shape + KEYS;
  words.fill(0, indexOfShape(words, shape), indexOfShape(words, shape) + indexWords(count));
  // Two bits of a word for each hash spare nearly every new key the search for an equal one.
  const seen = new Int32Array(count >> 2);
  let distinct = 0;
  for (let index = 0; index < count; index++) {
    const key = keys + 2 * index;
    const hash = hashOfKeyAt(heap, key);
    const bucket = (hash >>> 1) % seen.length;
    const bits = (1 << (hash >>> 27)) | (1 << (hash >>> 22));
    const earlier = (seen[bucket] & bits) === bits ? findInShape(heap, shape, stringAt(heap, key)) : -1;
    seen[bucket] |= bits;
    if (earlier >= 0) {
      overwrite(target, words, values + 2 * earlier, key, values + 2 * index);
    } else {
      copySlot(words, keys + 2 * distinct, words, key);
      copySlot(words, values + 2 * distinct, words, values + 2 * index);
      addToIndex(words, shape, distinct++, hash);
    }
  }
  return distinct;
}

/** For more keys than any shape has. */
function objectWithTable(target: NewHeap, pending: PendingSlots, start: number, count: number): number {
  const { heap } = target;
  const table = newTable(heap, count, (_, kind, size) => target.allocate(kind, roundSize(size)));
  const object = target.newObject(IN_TABLE, 0);
  const { words } = target;
  words[object + INLINE] = table;
  // The properties wait at the far end of the table, where no new entry overwrites one that is still unread.
  const from = words[table + END] + count * (ENTRY_WORDS - PROPERTY_WORDS);
  pending.popInto(start, words, from);
  for (let at = from, end = from + count * PROPERTY_WORDS; at < end; at += PROPERTY_WORDS) {
    const earlier = findEntry(heap, table, stringAt(heap, at));
    if (earlier !== 0) {
      overwrite(target, words, earlier + VALUE, at, at + VALUE);
    } else {
      retainKeys(words, at, 1, PROPERTY_WORDS);
      words.copyWithin(words[table + END], at, at + PROPERTY_WORDS);
      linkFresh(heap, table, heap.hash, 0);
    }
  }
  return object;
}
