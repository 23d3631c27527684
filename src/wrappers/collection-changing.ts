/** Changes to Maps and Sets. */
import { setPair } from "../memory/edit";
import { stageValue, stageValues } from "../copy/copy-in";
import { replaceSlot } from "../values/counts";
import type { Heap } from "../state/heap";
import { hashOf, stageKey } from "../values/table-keys";
import { IN_KEYS, IN_SET } from "../copy/paths";
import { UNDEFINED } from "../values/slots";
import { addEntry, COLLECTION_LINK, findEntry, growAhead, nextSequence, removeEntry, VALUE } from "../values/tables";

export function findKey(heap: Heap, collection: number, key: unknown): number {
  return findEntry(heap, heap.words[collection + COLLECTION_LINK], key);
}

function append(heap: Heap, collection: number, hash: number, keyLow: number, keyHigh: number): number {
  const entry = addEntry(heap, collection + COLLECTION_LINK, hash, nextSequence(heap, collection));
  setPair(heap, entry, keyLow, keyHigh);
  return entry;
}

/** Finds or adds the entry for `key`. A new entry's value is undefined. */
export function addMember(heap: Heap, collection: number, key: unknown): number {
  const found = findKey(heap, collection, key);
  if (found !== 0) return found;
  const { hash } = heap;
  growAhead(heap, collection + COLLECTION_LINK, key);
  stageValue(heap, key === 0 ? 0 : key, IN_SET);
  const { low, high } = heap;
  const entry = append(heap, collection, typeof key === "object" ? hashOf(heap, key, low, high) : hash, low, high);
  setPair(heap, entry + VALUE, 0, UNDEFINED);
  return entry;
}

/** Returns the entry. The value is copied in before the key is looked up, since its getters may change the Map. */
export function setEntry(heap: Heap, map: number, key: unknown, value: unknown): number {
  growAhead(heap, map + COLLECTION_LINK, key);
  const step = typeof value === "string" || typeof value === "number" ? "" : { mapKey: key };
  if (typeof key !== "string" && !stageKey(heap, key)) {
    // A key from outside the heap is new, and may share parts with the value.
    const [keyLow, keyHigh, low, high] = stageValues(heap, [key, value], [IN_KEYS, step]);
    const entry = append(heap, map, hashOf(heap, key, keyLow, keyHigh), keyLow, keyHigh);
    setPair(heap, entry + VALUE, low, high);
    return entry;
  }
  stageValue(heap, value, step);
  const { low, high } = heap;
  const entry = addMember(heap, map, key);
  replaceSlot(heap, entry + VALUE, low, high);
  return entry;
}

export function deleteKey(heap: Heap, collection: number, key: unknown): boolean {
  const entry = findKey(heap, collection, key);
  if (entry !== 0) removeEntry(heap, collection + COLLECTION_LINK, entry);
  return entry !== 0;
}
