/**
 * Chooses the form of a new object with many keys. The first object with its keys is most likely a dictionary, so it
 * becomes a table, in which keys come and go cheaply. Once a second has the same keys, the two share a shape.
 */
import { tryAllocate } from "../memory/allocator";
import { isStill, OBJECT, SERIAL, SLOTS } from "../memory/blocks";
import { setFlag, setWord } from "../memory/edit";
import type { Heap } from "../state/heap";
import { makeClean, makeDirty } from "../sync/lock";
import { dropSlots, retain } from "./counts";
import {
  classNameOf,
  classShapeOf,
  IN_TABLE,
  INLINE,
  LAYOUT,
  newShapedObject,
  newTableObject,
  SPILLED,
  STORED,
} from "./objects";
import { KeyListSearch } from "./shape-sharing";
import { fitsShape } from "./shapes";
import { slotHasKey, stageKey } from "./table-keys";
import { END, ENTRY_WORDS, FIRST, sizeOfTable, VALUE } from "./tables";

/** A new object with many keys. The caller fills its slots, or links its table. */
export function newLargeObject(heap: Heap, keys: readonly string[], className: string | undefined): number {
  if (!fitsShape(heap, keys.length)) return newTableObject(heap, className);
  const search = new KeyListSearch(heap, keys, className);
  const { list } = search;
  const first = isStill(heap.words, list.address, OBJECT, list.serial) ? list.address : 0;
  const known = search.retainKnown();
  if (known !== 0) return newShapedObject(heap, known);
  if (first !== 0 && isTableOf(heap, first, keys, className)) {
    const shape = search.store();
    moveToShape(heap, first, shape, keys.length);
    return newShapedObject(heap, shape);
  }
  list.address = newTableObject(heap, className);
  list.serial = heap.words[list.address + SERIAL];
  return list.address;
}

/**
 * Whether an object is a table with exactly these keys and this class. False while the object is still being filled.
 */
function isTableOf(heap: Heap, object: number, keys: readonly string[], className: string | undefined): boolean {
  const { words } = heap;
  const table = words[object + INLINE];
  if (words[object + LAYOUT] !== IN_TABLE || sizeOfTable(words, table) !== keys.length) return false;
  const first = words[table + FIRST];
  if (words[table + END] !== first + keys.length * ENTRY_WORDS || classNameOf(heap, object) !== className) return false;
  return keys.every(
    (key, index) => stageKey(heap, key) && slotHasKey(heap, first + index * ENTRY_WORDS, key, heap.low, heap.high),
  );
}

/** Turns a table into an object with `shape`. That only saves memory, so with no room the table stays. */
function moveToShape(heap: Heap, object: number, shape: number, count: number): void {
  const storage = tryAllocate(heap, SLOTS, STORED + 2 * count);
  if (storage === 0) return;
  const { words } = heap;
  const table = words[object + INLINE];
  const classShape = classShapeOf(words, object);
  for (let index = 0, from = words[table + FIRST] + VALUE; index < count; index++, from += ENTRY_WORDS) {
    words[storage + STORED + 2 * index] = words[from];
    words[storage + STORED + 2 * index + 1] = words[from + 1];
  }
  dropSlots(heap, words[table + FIRST], count, ENTRY_WORDS);
  heap.garbage.dropped.push(table);
  if (classShape !== 0) heap.garbage.dropped.push(classShape);
  retain(heap, shape);
  // The object may be an older one, and a long copy lets readers go on.
  const wasDirty = heap.dirty;
  makeDirty(heap);
  setWord(heap, object + LAYOUT, shape | SPILLED);
  setWord(heap, object + INLINE, storage);
  setFlag(heap, object, false);
  if (!wasDirty) makeClean(heap);
}
