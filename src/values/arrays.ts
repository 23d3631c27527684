/**
 * An array in its dense form. Its elements can have spare slots on both sides, so that `shift` moves nothing. They are
 * inline, or in a storage block if the header's flag is set. An array with named properties may be sparse instead.
 *
 *   word 0   word 1   word 2   word 3   word 4          word 5                     word 6...
 *   header   count    serial   length   first element   link -> named properties   slot, slot, ...
 *                                                                                  storage -> [header, count, slots...]
 */
import { allocate, stamp, tryAllocate } from "../memory/allocator";
import { ARRAY, FLAG, sizeIn, SLOTS } from "../memory/blocks";
import { moveSlots, setFlag, setPair, setWord } from "../memory/edit";
import { besideReaders, LONG_STEP, mayAdmitReaders } from "./beside-readers";
import { dropSlots, replaceSlot } from "./counts";
import type { Heap } from "../state/heap";
import { STORED } from "./objects";
import { optionally } from "../state/savepoints";
import { HOLE, type Staged } from "./slots";

export const LENGTH = 3;
export const ELEMENTS = 4;
export const NAMED = 5;
export const STORAGE = 6;

/** Inline slots are wasted once an array outgrows them, so a long one has none. */
const MOST_INLINE = 16;
/** To rewrite more slots than this, a new block takes less room than the journal would. */
const MOST_JOURNALED = 64;
/**
 * Storage with its header's flag set keeps one slot spare for each of this many. A queue in a heap with no room for new
 * storage then moves this many elements, on average, for each that passes through.
 */
const SLOTS_FOR_A_SPARE = 128;

/** An array whose elements the caller fills. */
export function newArray(heap: Heap, length: number): number {
  const capacity = length + heap.tuning.arraySlack;
  const isInline = capacity <= MOST_INLINE;
  const array = allocate(heap, ARRAY, STORAGE + 2 * ((isInline && capacity) || 1));
  const storage = isInline ? 0 : newStorage(heap, capacity, allocate);
  const { words } = heap;
  stamp(words, array);
  words[array + LENGTH] = length;
  words[array + ELEMENTS] = isInline ? array + STORAGE : storage + STORED;
  words[array + NAMED] = 0;
  words[array + STORAGE] = storage;
  if (!isInline) words[array] |= FLAG;
  return array;
}

/** The slot of an element, which may be a hole, or 0 past the end. */
export function elementSlot(words: Int32Array, array: number, index: number): number {
  return index < words[array + LENGTH] ? words[array + ELEMENTS] + 2 * index : 0;
}

/** The words of `count` slots from `start`, which own no references. */
export function copyOfSlots(words: Int32Array, array: number, start: number, count: number): Int32Array {
  const first = words[array + ELEMENTS] + 2 * start;
  return words.slice(first, first + 2 * count);
}

/** The first slot that the elements may use. */
export function baseOf(words: Int32Array, array: number): number {
  return words[array] & FLAG ? words[array + STORAGE] + STORED : array + STORAGE;
}

export function limitOf(words: Int32Array, array: number): number {
  const block = words[array] & FLAG ? words[array + STORAGE] : array;
  return block + sizeIn(words[block]);
}

/** The most elements that the array takes without new storage. */
function capacityOf(words: Int32Array, array: number): number {
  const slots = (limitOf(words, array) - baseOf(words, array)) >> 1;
  const hasReserve = slots > SLOTS_FOR_A_SPARE && words[array] & FLAG && words[words[array + STORAGE]] & FLAG;
  return hasReserve ? slots - Math.floor(slots / (SLOTS_FOR_A_SPARE + 1)) : slots;
}

/** Whether the array's storage has room for `length` elements from the slot `first`. */
export function fitsFrom(words: Int32Array, array: number, first: number, length: number): boolean {
  return (
    first >= baseOf(words, array) && first + 2 * length <= limitOf(words, array) && length <= capacityOf(words, array)
  );
}

function newStorage(heap: Heap, capacity: number, place: typeof allocate): number {
  const reserve = Math.floor(capacity / SLOTS_FOR_A_SPARE);
  const storage = place(heap, SLOTS, STORED + 2 * (capacity + reserve));
  if (storage !== 0 && reserve > 0) heap.words[storage] |= FLAG;
  return storage;
}

/** Gives an array with no dense elements `length` holes, and returns the slot of the first. */
export function giveHoles(heap: Heap, array: number, length: number): number {
  if (length > 0) {
    const storage = newStorage(heap, length, allocate);
    fillFresh(heap.words, storage + STORED, length, 0, HOLE);
    useStorage(heap, array, storage, storage + STORED);
    setWord(heap, array + LENGTH, length);
  }
  return heap.words[array + ELEMENTS];
}

/** Fills `count` slots of a new block, at least one, with the same value. */
function fillFresh(words: Int32Array, first: number, count: number, low: number, high: number): void {
  words[first] = low;
  words[first + 1] = high;
  for (let done = 1; done < count; done *= 2) {
    words.copyWithin(first + 2 * done, first, first + 2 * Math.min(done, count - done));
  }
}

/**
 * Takes `removed` elements out at `start` and leaves room for `added` there. Returns the first of those slots, which
 * the caller fills with journaled writes. It moves the shorter side, and removing needs no memory.
 */
export function openGap(heap: Heap, array: number, start: number, removed: number, added: number): number {
  const { words } = heap;
  const length = words[array + LENGTH];
  const first = words[array + ELEMENTS];
  const change = added - removed;
  const tail = length - start - removed;
  if (2 * removed < LONG_STEP) dropSlots(heap, first + 2 * start, removed);
  else dropMany(heap, first + 2 * start, removed);

  let newFirst = start < tail ? first - 2 * change : first;
  if (change > 0 && !fitsFrom(words, array, newFirst, length + change)) {
    if (tryMoving(heap, array, start, removed, added)) return heap.words[array + ELEMENTS] + 2 * start;
    // Most of the spare slots go to the side that ran out. The other side gets some, so that two busy ends do not keep
    // taking the slots from each other.
    const base = baseOf(words, array);
    const spare = ((limitOf(words, array) - base) >> 1) - length - change;
    newFirst = base + 2 * (start < tail ? spare - (spare >> 3) : spare >> 3);
  }
  // When both sides move towards the end, the tail must make way first.
  const tailFrom = first + 2 * (start + removed);
  if (newFirst > first) moveSlots(heap, tailFrom, newFirst + 2 * (start + added), tail);
  moveSlots(heap, first, newFirst, start);
  if (newFirst <= first) moveSlots(heap, tailFrom, newFirst + 2 * (start + added), tail);
  if (newFirst !== first) setWord(heap, array + ELEMENTS, newFirst);
  setWord(heap, array + LENGTH, length + change);
  return newFirst + 2 * start;
}

function dropMany(heap: Heap, first: number, count: number): void {
  besideReaders(heap, mayAdmitReaders(heap, 2 * count), () => dropSlots(heap, first, count));
}

/** Opens a gap by moving the elements to new storage. False if they had better stay, or there is no room to move. */
function tryMoving(heap: Heap, array: number, start: number, removed: number, added: number): boolean {
  const length = heap.words[array + LENGTH];
  const first = heap.words[array + ELEMENTS];
  const needed = length + added - removed;
  const spare = capacityOf(heap.words, array) - needed;
  if (spare >= 0 && (length <= MOST_INLINE || (spare > needed >> 1 && 2 * length < LONG_STEP))) return false;
  const areAdmitted = mayAdmitReaders(heap, 2 * length);
  let slack = (needed >> 1) + 2;
  let storage = newStorage(heap, needed + slack, tryAllocate);
  if (storage === 0 && spare < slack >> 4) storage = newStorage(heap, needed + (slack >>= 3), tryAllocate);
  if (storage === 0 && spare >= 0) return false;
  if (storage === 0) storage = newStorage(heap, needed + (slack = 0), allocate);
  const front = (first - baseOf(heap.words, array)) >> 1;
  const isAtFront = 2 * start + removed < length;
  const newFirst = storage + STORED + 2 * (isAtFront ? slack >> 1 : Math.min(front, slack >> 3));
  besideReaders(heap, areAdmitted, () => {
    heap.words.copyWithin(newFirst, first, first + 2 * start);
    heap.words.copyWithin(newFirst + 2 * (start + added), first + 2 * (start + removed), first + 2 * length);
  });
  useStorage(heap, array, storage, newFirst);
  setWord(heap, array + LENGTH, needed);
  return true;
}

/** Gives a long array room for `count` more at one end, while readers go on. Call it before the values are staged. */
export function growEndAhead(heap: Heap, array: number, count: number, isAtFront: boolean): void {
  const { words } = heap;
  const length = words[array + LENGTH];
  if (2 * length < LONG_STEP) return;
  if (fitsFrom(words, array, words[array + ELEMENTS] - (isAtFront ? 2 * count : 0), length + count)) return;
  if (!tryMoving(heap, array, isAtFront ? 0 : length, 0, count)) return;
  if (isAtFront) setWord(heap, array + ELEMENTS, heap.words[array + ELEMENTS] + 2 * count);
  setWord(heap, array + LENGTH, length);
}

function useStorage(heap: Heap, array: number, storage: number, first: number): void {
  if (heap.words[array] & FLAG) heap.garbage.dropped.push(heap.words[array + STORAGE]);
  else setFlag(heap, array, true);
  setWord(heap, array + STORAGE, storage);
  setWord(heap, array + ELEMENTS, first);
}

/** Gives back storage that an array has shrunk out of. */
export function trim(heap: Heap, array: number): void {
  const { words } = heap;
  if ((words[array] & FLAG) === 0) return;
  const length = words[array + LENGTH];
  const fitsInline = STORAGE + 2 * length <= sizeIn(words[array]);
  if (fitsInline) optionally(heap, moveInline, array);
  else if (8 * (length + 4) < sizeIn(words[words[array + STORAGE]])) optionally(heap, shrinkStorage, array);
}

function moveInline(heap: Heap, array: number): void {
  const { words } = heap;
  const first = words[array + ELEMENTS];
  heap.garbage.dropped.push(words[array + STORAGE]);
  for (let word = 0; word < 2 * words[array + LENGTH]; word++)
    setWord(heap, array + STORAGE + word, words[first + word]);
  setWord(heap, array + ELEMENTS, array + STORAGE);
  setFlag(heap, array, false);
}

function shrinkStorage(heap: Heap, array: number): void {
  const length = heap.words[array + LENGTH];
  relocate(heap, array, length + (length >> 1));
}

function relocate(heap: Heap, array: number, capacity: number): boolean {
  const storage = newStorage(heap, capacity, tryAllocate);
  if (storage === 0) return false;
  const { words } = heap;
  const first = words[array + ELEMENTS];
  words.copyWithin(storage + STORED, first, first + 2 * words[array + LENGTH]);
  useStorage(heap, array, storage, storage + STORED);
  return true;
}

/** Moves the elements to a new block, which needs no journal, if that is the cheaper way to rewrite `count` of them. */
function relocateToRewrite(heap: Heap, array: number, count: number): boolean {
  const length = heap.words[array + LENGTH];
  return count > MOST_JOURNALED && 2 * count >= length && relocate(heap, array, length);
}

/** Overwrites `count` elements from `start` with one slot. The caller adjusts the reference counts. */
export function overwriteAll(heap: Heap, array: number, start: number, count: number, { low, high }: Staged): void {
  const isFresh = relocateToRewrite(heap, array, count);
  const first = heap.words[array + ELEMENTS] + 2 * start;
  if (isFresh) fillFresh(heap.words, first, count, low, high);
  else for (let index = 0; index < count; index++) setPair(heap, first + 2 * index, low, high);
}

/** Overwrites elements from `start` with the slots in `source`. The caller adjusts the reference counts. */
export function overwrite(heap: Heap, array: number, start: number, source: Int32Array): void {
  const isFresh = relocateToRewrite(heap, array, source.length >> 1);
  const first = heap.words[array + ELEMENTS] + 2 * start;
  if (isFresh) heap.words.set(source, first);
  else for (let word = 0; word < source.length; word += 2) setPair(heap, first + word, source[word], source[word + 1]);
}

/** Cuts most of a long array off at once. The storage goes to a new array, which is dropped, and so freed in slices. */
function tryHandingOver(heap: Heap, array: number, length: number): boolean {
  const removed = heap.words[array + LENGTH] - length;
  const heir = 2 * removed < LONG_STEP || removed < 2 * length ? 0 : tryAllocate(heap, ARRAY, STORAGE + 2);
  if (heir === 0) return false;
  heap.words.fill(0, heir + LENGTH, heir + STORAGE + 2);
  heap.words[heir + ELEMENTS] = heir + STORAGE;
  stamp(heap.words, heir);
  heap.garbage.dropped.push(heir);
  const storage = newStorage(heap, length + 1, tryAllocate);
  if (storage === 0) return false;
  const { words } = heap;
  const first = words[array + ELEMENTS];
  words.copyWithin(storage + STORED, first, first + 2 * length);
  words[heir] |= FLAG;
  words[heir + LENGTH] = removed;
  words[heir + ELEMENTS] = first + 2 * length;
  words[heir + STORAGE] = words[array + STORAGE];
  setWord(heap, array + STORAGE, storage);
  setWord(heap, array + ELEMENTS, storage + STORED);
  setWord(heap, array + LENGTH, length);
  return true;
}

export function setLength(heap: Heap, array: number, length: number): void {
  const old = heap.words[array + LENGTH];
  if (length < old) {
    if (!tryHandingOver(heap, array, length)) openGap(heap, array, length, old - length, 0);
    trim(heap, array);
  } else if (length > old) {
    const gap = openGap(heap, array, old, 0, length - old);
    for (let index = 0; index < length - old; index++) setPair(heap, gap + 2 * index, 0, HOLE);
  }
}

/** Stores a staged value. */
export function setElement(heap: Heap, array: number, index: number, low: number, high: number): void {
  if (index >= heap.words[array + LENGTH]) setLength(heap, array, index + 1);
  replaceSlot(heap, elementSlot(heap.words, array, index), low, high);
}
