/** Properties kept in a table: those of a large object, and the named ones of an array. */
import { setPair } from "../memory/edit";
import { replaceSlot } from "./counts";
import { confirm, type Heap } from "../state/heap";
import { stageString, stringAt } from "./strings";
import { addEntry, END, ENTRY_WORDS, findEntry, FIRST, liveFrom, removeEntry, VALUE } from "./tables";

const { charCodeAt } = String.prototype;

/** The array index that `key` spells, or -1. */
export function indexIn(key: string): number {
  let index = charCodeAt.call(key, 0) - 48;
  if (!(index >= 0 && index <= 9) || (index === 0 && key.length > 1) || key.length > 10) return -1;
  for (let at = 1; at < key.length; at++) {
    const digit = charCodeAt.call(key, at) - 48;
    if (digit < 0 || digit > 9) return -1;
    index = index * 10 + digit;
  }
  return index < 2 ** 32 - 1 ? index : -1;
}

/** The slot of a property's value, or 0. */
export function findNamed(heap: Heap, link: number, key: string): number {
  const table = heap.words[link];
  const entry = table === 0 ? 0 : findEntry(heap, table, key);
  return entry === 0 ? 0 : entry + VALUE;
}

export function setNamed(heap: Heap, link: number, key: string, low: number, high: number): void {
  const found = findEntry(heap, heap.words[link], key);
  if (found !== 0) return replaceSlot(heap, found + VALUE, low, high);
  const entry = addEntry(heap, link, heap.hash, 0);
  stageString(heap, key);
  setPair(heap, entry, heap.low, heap.high);
  setPair(heap, entry + VALUE, low, high);
}

export function deleteNamed(heap: Heap, link: number, key: string): void {
  const entry = findEntry(heap, heap.words[link], key);
  if (entry !== 0) removeEntry(heap, link, entry);
}

/** Visits the live entries of a table, in order. The table must not change meanwhile. */
export function forEachEntry(heap: Heap, table: number, visit: (entry: number) => void): void {
  if (table === 0) return;
  const { words } = heap;
  const first = words[table + FIRST];
  const end = words[table + END];
  confirm(heap);
  for (let entry = liveFrom(words, first, end); entry < end; entry = liveFrom(words, entry + ENTRY_WORDS, end)) {
    visit(entry);
  }
}

/** The keys in the language's order, with integers first. */
export function namedKeys(heap: Heap, link: number): string[] {
  const integers: number[] = [];
  const names: string[] = [];
  forEachEntry(heap, heap.words[link], (entry) => {
    const key = stringAt(heap, entry);
    const index = indexIn(key);
    if (index < 0) names.push(key);
    else integers.push(index);
  });
  return integers.length === 0 ? names : Array.from(Uint32Array.from(integers).sort(), String).concat(names);
}
