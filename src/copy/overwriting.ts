/**
 * A key is mostly set again to a value like its last. If nothing else can see the old value, the new one is written
 * over it, under the journal, which costs far less than to allocate one and free the other.
 */
import { stamp } from "../memory/allocator";
import { COUNT, FLAG, OBJECT, roundSize, SERIAL, sizeIn } from "../memory/blocks";
import { remember, setWord } from "../memory/edit";
import { classOfInstance } from "../state/classes";
import { isHeldByOthers } from "../sync/holds";
import { stageValue } from "./copy-in";
import { replaceSlot } from "../values/counts";
import type { Heap } from "../state/heap";
import { holderOf } from "../state/holder-lookup";
import { INLINE, LAYOUT, SPILLED } from "../values/objects";
import { isRef, REF, SHORT_LENGTH } from "../values/slots";
import { cacheIndexOfString, STRING_LENGTH, STRING_REF } from "../values/strings";
import { CHARACTERS, newPacked, pack } from "../values/packed-strings";
import type { FlatCopier } from "./flat-copies";

const { hasOwnProperty } = Object.prototype;
const packed = newPacked();

/** Makes a slot hold `value` in the block that it has. False, with nothing changed, if that cannot be done. */
export function overwrite(copier: FlatCopier, slot: number, value: unknown): boolean {
  if (typeof value === "string") return overwriteString(copier.heap, slot, value);
  return typeof value === "object" && value !== null && overwriteObject(copier, slot, value);
}

function overwriteString(heap: Heap, slot: number, text: string): boolean {
  const { words } = heap;
  const { length } = text;
  const block = words[slot];
  if (length <= SHORT_LENGTH || words[slot + 1] !== STRING_REF || words[block + COUNT] !== 1) return false;
  const count = (length + 3) >> 2;
  if (words[block] & FLAG || sizeIn(words[block]) !== roundSize(CHARACTERS + count) || !pack(text, packed))
    return false;
  const cacheIndex = cacheIndexOfString(heap, block);
  if (words[cacheIndex] === block) words[cacheIndex] = 0;
  if (words[block + STRING_LENGTH] !== length) setWord(heap, block + STRING_LENGTH, length);
  for (let word = 0, to = block + CHARACTERS; word < count; word++, to++) {
    if (words[to] !== packed[word]) setWord(heap, to, packed[word]);
  }
  return true;
}

function isSeenOnlyHere(heap: Heap, block: number): boolean {
  return heap.words[block + COUNT] === 1 && !heap.wrappers.byAddress.has(block) && !isHeldByOthers(heap, block);
}

/** The values of an object, if they are all primitives and its keys are `keys`, in that order. */
function flatValues(object: object, keys: string[]): unknown[] | undefined {
  const values = new Array<unknown>(keys.length);
  let count = 0;
  for (const key in object) {
    if (!hasOwnProperty.call(object, key) || count === keys.length || key !== keys[count]) return undefined;
    const value = (values[count++] = (object as Record<string, unknown>)[key]);
    if (typeof value === "object" ? value !== null : typeof value === "function" || typeof value === "symbol") {
      return undefined;
    }
  }
  return count === keys.length ? values : undefined;
}

function isOfClass(value: object, className: string | undefined): boolean {
  if (className === undefined) return Object.getPrototypeOf(value) === Object.prototype;
  const type = classOfInstance(value);
  return type?.name === className && type.encode === undefined;
}

/** Takes only an object of primitives, which can have no cycle and no shared part. */
function overwriteObject(copier: FlatCopier, slot: number, value: object): boolean {
  const { heap } = copier;
  const object = heap.words[slot];
  if (heap.words[slot + 1] !== REF + OBJECT) return false;
  if (holderOf(value) !== undefined || !isSeenOnlyHere(heap, object)) return false;
  const layout = heap.words[object + LAYOUT];
  if (layout & SPILLED || heap.words[object] & FLAG) return false;
  const { keys, className } = copier.shapeAt(layout);
  if (!isOfClass(value, className)) return false;
  // Getters run here. One can reach the old value only through a handle, and then it has a wrapper.
  const values = flatValues(value, keys);
  if (values === undefined || heap.wrappers.unpublished.length > 0) return false;
  // A handle to the old value must not lead to the new one.
  remember(heap, object + SERIAL);
  stamp(heap.words, object);
  for (let index = 0, to = object + INLINE; index < values.length; index++, to += 2) {
    const part = values[index];
    if (typeof part === "string" && overwriteString(heap, to, part)) continue;
    stageValue(heap, part);
    const { low, high, words } = heap;
    // A reference that is the same has still been counted twice.
    if (low !== words[to] || high !== words[to + 1] || isRef(high)) replaceSlot(heap, to, low, high);
  }
  return true;
}
