/** A pending property is the slot of its key, which holds no reference, and then the slot of its value. */
import { COUNT } from "../../memory/blocks";
import { mix } from "../../mix";
import { indexIn } from "../../values/named-properties";
import { isRef, shortString } from "../../values/slots";
import { readString, STRING_LENGTH, STRING_REF } from "../../values/strings";
import { isDigit } from "../ascii";
import type { NewHeap } from "./new-heap";

export const PROPERTY_WORDS = 4;
export const VALUE = 2;

export function copySlot(to: Int32Array, slot: number, from: Int32Array, source: number): void {
  to[slot] = from[source];
  to[slot + 1] = from[source + 1];
}

/** A hash of `count` key slots. Equal keys nearly always share a block, so their characters need not be read. */
export function hashKeys(source: Int32Array, first: number, count: number, stride: number): number {
  let hash = count;
  for (let at = first, end = first + count * stride; at < end; at += stride) {
    hash = mix(hash, (source[at] + (source[at + 1] << 7)) | 0);
  }
  return hash;
}

/** Gives a shape or a table its references to the keys that it has taken. */
export function retainKeys(words: Int32Array, first: number, count: number, stride: number): void {
  for (let at = first, end = first + count * stride; at < end; at += stride) {
    if (words[at + 1] === STRING_REF) words[words[at] + COUNT]++;
  }
}

export function startsWithDigit(words: Int32Array, source: Int32Array, key: number): boolean {
  return isDigit((source[key + 1] === STRING_REF ? words[source[key] + STRING_LENGTH + 1] : source[key]) & 255);
}

/** Replaces the value in the slot `kept` by that of a later property with the same key. */
export function overwrite(
  { words, dropped }: NewHeap,
  source: Int32Array,
  kept: number,
  key: number,
  value: number,
): void {
  if (isRef(source[kept + 1])) dropped.push(source[kept]);
  copySlot(source, kept, source, value);
  if (source[key + 1] !== STRING_REF) return;
  // This copy of the key may have no other use, and only a count that falls to 0 frees it.
  words[source[key] + COUNT]++;
  dropped.push(source[key]);
}

/** The properties with each key once and the integers first and rising, or undefined if they are so already. */
export function tidy(target: NewHeap, source: Int32Array, from: number, end: number): Int32Array | undefined {
  const places = new Map<string, number>();
  for (let at = from; at < end; at += PROPERTY_WORDS) {
    const high = source[at + 1];
    const key = high === STRING_REF ? readString(target.heap, source[at]) : shortString(source[at], high);
    const first = places.get(key);
    if (first === undefined) places.set(key, at);
    else overwrite(target, source, first + VALUE, at, at + VALUE);
  }
  const order = Array.from(places, ([key, at]) => ({ rank: indexIn(key) >>> 0, at })).sort((a, b) => a.rank - b.rank);
  const size = order.length * PROPERTY_WORDS;
  if (size === end - from && order.every(({ at }, index) => at === from + index * PROPERTY_WORDS)) return undefined;
  const tidied = new Int32Array(size);
  for (let index = 0; index < size; index++) tidied[index] = source[order[index >> 2].at + (index & 3)];
  return tidied;
}
