/** A pending property is the slot of its key, which holds no reference, and then the slot of its value. */
import { COUNT } from "../../memory/blocks";
import { MOST_KEYS } from "../../values/shapes";
import { isRef } from "../../values/slots";
import { STRING_REF } from "../../values/strings";
import type { NewHeap } from "./new-heap";
import { areSameString, hashOfString } from "./strings";

export const PROPERTY_WORDS = 4;
export const VALUE = 2;

/** Scratch for `dropRepeats`, which takes no more keys than a small shape has. */
const keyHashes = /* @__PURE__ */ new Int32Array(MOST_KEYS);

export function copySlot(to: Int32Array, slot: number, from: Int32Array, source: number): void {
  to[slot] = from[source];
  to[slot + 1] = from[source + 1];
}

export function copyProperty(to: Int32Array, property: number, from: Int32Array, source: number): void {
  copySlot(to, property, from, source);
  copySlot(to, property + VALUE, from, source + VALUE);
}

/** Gives a shape or a table its references to the keys that it has taken. */
export function retainKeys(words: Int32Array, first: number, count: number, stride: number): void {
  for (let at = first, end = first + count * stride; at < end; at += stride) {
    if (words[at + 1] === STRING_REF) words[words[at] + COUNT]++;
  }
}

/** Replaces the value in the slot `kept` by that of a later property with the same key. */
export function overwrite(
  { words, dropped }: NewHeap,
  source: Int32Array,
  kept: number,
  key: number,
  value: number,
): void {
  // Only a block's last reference is listed, so the list never outgrows the heap.
  if (isRef(source[kept + 1])) {
    if (words[source[kept] + COUNT] > 1) words[source[kept] + COUNT]--;
    else dropped.push(source[kept]);
  }
  copySlot(source, kept, source, value);
  if (source[key + 1] !== STRING_REF || words[source[key] + COUNT] > 0) return;
  // This copy of the key may have no other use, and only a count that falls to 0 frees it.
  words[source[key] + COUNT] = 1;
  dropped.push(source[key]);
}

/** Keeps the first of each key, with the value of the last, and returns where the properties then end. */
export function dropRepeats(target: NewHeap, source: Int32Array, from: number, end: number): number {
  const { words } = target;
  let distinct = from;
  for (let at = from; at < end; at += PROPERTY_WORDS) {
    const hash = hashOfString(words, source[at], source[at + 1]);
    let earlier = from;
    while (earlier < distinct) {
      if (keyHashes[(earlier - from) >> 2] === hash && areSameString(words, source, earlier, at)) break;
      earlier += PROPERTY_WORDS;
    }
    if (earlier < distinct) {
      overwrite(target, source, earlier + VALUE, at, at + VALUE);
    } else {
      keyHashes[(distinct - from) >> 2] = hash;
      copyProperty(source, distinct, source, at);
      distinct += PROPERTY_WORDS;
    }
  }
  return distinct;
}
