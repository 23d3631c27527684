/**
 * Stages, hashes and compares the keys of tables. The hash is Marvin32, keyed by the heap's seed against made
 * collisions.
 */
import { BIGINT, OBJECT } from "../memory/blocks";
import { readBigInt } from "./bigints";
import type { Heap } from "../state/heap";
import { addressOf } from "../state/holder";
import { anyHolderOf, standInOf } from "../state/holder-lookup";
import { REF, stageConstant, stageNumber, stageShort } from "./slots";
import { STRING_REF, stringEquals } from "./strings";

const { charCodeAt } = String.prototype;

const BIGINT_REF = REF + BIGINT;

function finish(a: number, b: number, last: number): number {
  a = (a + last) | 0;
  for (let round = 0; round < 2; round++) {
    b ^= a;
    a = (((a << 20) | (a >>> 12)) + b) | 0;
    b = ((b << 9) | (b >>> 23)) ^ a;
    a = (((a << 27) | (a >>> 5)) + b) | 0;
    b = (b << 19) | (b >>> 13);
  }
  return a ^ b;
}

export function hashSlot(heap: Heap, low: number, high: number): number {
  return finish(finish(heap.seedLow, heap.seedHigh, low), heap.seedHigh, high);
}

export function hashText(heap: Heap, text: string): number {
  let a = heap.seedLow;
  let b = heap.seedHigh;
  const { length } = text;
  let index = 0;
  for (; index + 1 < length; index += 2) {
    a = (a + (charCodeAt.call(text, index) | (charCodeAt.call(text, index + 1) << 16))) | 0;
    b ^= a;
    a = (((a << 20) | (a >>> 12)) + b) | 0;
    b = ((b << 9) | (b >>> 23)) ^ a;
    a = (((a << 27) | (a >>> 5)) + b) | 0;
    b = (b << 19) | (b >>> 13);
  }
  return finish(a, b, index < length ? charCodeAt.call(text, index) | 0x800000 : 0x80);
}

/** The hash of `key`, whose slot is given. */
export function hashOf(heap: Heap, key: unknown, low: number, high: number): number {
  if (high === STRING_REF) return hashText(heap, key as string);
  return high === BIGINT_REF ? hashText(heap, (key as bigint).toString(16)) : hashSlot(heap, low, high);
}

/**
 * Stages the slot that would hold `key`, without storing anything: a long string or a BigInt gets its tag alone.
 * False if no slot of this heap can hold it, as with an object that is not in the heap.
 */
export function stageKey(heap: Heap, key: unknown): boolean {
  if (typeof key === "string") {
    if (!stageShort(heap, key)) heap.high = STRING_REF;
  } else if (typeof key === "number") {
    stageNumber(heap, key === 0 ? 0 : key);
  } else if (typeof key === "bigint") {
    heap.high = BIGINT_REF;
  } else if (key === undefined || key === null || typeof key === "boolean") {
    stageConstant(heap, key);
  } else {
    const holder = anyHolderOf(key);
    if (holder === undefined) return typeof key === "object" && stageRow(heap, key);
    if (holder.heap !== heap) return false;
    heap.low = addressOf(holder);
    heap.high = REF + holder.kind;
  }
  return true;
}

/** A row of `scan` is sought as the object that it shows. */
function stageRow(heap: Heap, key: object): boolean {
  const object = standInOf(key)?.objectIn?.(heap) ?? 0;
  if (object === 0) return false;
  heap.low = object;
  heap.high = REF + OBJECT;
  return true;
}

/** Whether `slot` has the key that was staged as `low` and `high`. */
export function slotHasKey(heap: Heap, slot: number, key: unknown, low: number, high: number): boolean {
  const { words } = heap;
  if (words[slot + 1] !== high) return false;
  if (high === STRING_REF) return stringEquals(heap, words[slot], key as string);
  return high === BIGINT_REF ? readBigInt(heap, words[slot]) === key : words[slot] === low;
}
