/** The length and elements of an array, whether it is dense or sparse. Any of these may overwrite the staged slot. */
import { confirm, type Heap } from "../state/heap";
import { ELEMENTS, LENGTH, NAMED } from "./arrays";
import { findNamed, forEachEntry, indexIn } from "./named-properties";
import { HOLE } from "./slots";
import { additions, entryCount, lengthSlot } from "./sparse-arrays";
import { stringAt } from "./strings";

/** The places that a walk tries one by one before it lists a sparse array, in case it ends early. */
const FIRST_PROBES = 8;

export function lengthOf(heap: Heap, array: number): number {
  const length = heap.words[array + LENGTH];
  return length !== 0 || heap.words[array + NAMED] === 0 ? length : storedLength(heap, array);
}

function storedLength(heap: Heap, array: number): number {
  const slot = lengthSlot(heap, array);
  return slot === 0 ? 0 : heap.floats[slot >> 1] >>> 0;
}

/** The slot of an element. For a missing element, the result is 0 or the slot of a hole. */
export function findElement(heap: Heap, array: number, index: number): number {
  const { words } = heap;
  if (index < words[array + LENGTH]) return words[array + ELEMENTS] + 2 * index;
  return words[array + NAMED] === 0 ? 0 : findNamed(heap, array + NAMED, `${index}`);
}

function hasElement(heap: Heap, array: number, index: number): boolean {
  const slot = findElement(heap, array, index);
  return slot !== 0 && heap.words[slot + 1] !== HOLE;
}

/** The indexes from `from` up to `to` that have an element, in order. */
export function indexesIn(heap: Heap, array: number, from: number, to: number): Uint32Array {
  const places = Math.max(0, Math.min(to, lengthOf(heap, array)) - from);
  const most = heap.words[array + LENGTH] === 0 ? Math.min(places, entryCount(heap, array)) : places;
  confirm(heap);
  const indexes = new Uint32Array(most);
  let count = 0;
  if (most === places) {
    for (let index = from; index < from + places; index++) if (hasElement(heap, array, index)) indexes[count++] = index;
    return indexes.subarray(0, count);
  }
  forEachEntry(heap, heap.words[array + NAMED], (entry) => {
    const index = indexIn(stringAt(heap, entry));
    if (index >= from && index < to) indexes[count++] = index;
  });
  return indexes.subarray(0, count).sort();
}

/**
 * Visits the elements from `from` up to `to`, or down from there, until `visit` returns true. Gives that index, or -1.
 * As with the built-in `forEach`, `visit` may change the array, and each element is taken as it is in its turn.
 */
export function walkElements(
  heap: Heap,
  array: number,
  from: number,
  to: number,
  visit: (slot: number, index: number) => unknown,
  backwards = false,
): number {
  const step = backwards ? -1 : 1;
  let listed: Uint32Array | undefined;
  let listedAt = -1;
  let next = 0;
  // Between two listings come as many single look-ups as a listing costs, so additions cannot make the walk quadratic.
  let probes = FIRST_PROBES;
  for (let index = backwards ? to - 1 : from; index >= from && index < to; index += step) {
    if (index >= heap.words[array + LENGTH]) {
      if (lengthSlot(heap, array) === 0) {
        if (!backwards) break;
        index = heap.words[array + LENGTH];
        continue;
      }
      if (listedAt !== additions.count && --probes < 0) {
        listed = backwards ? indexesIn(heap, array, from, index + 1).reverse() : indexesIn(heap, array, index, to);
        listedAt = additions.count;
        next = 0;
        probes = entryCount(heap, array);
      }
      if (listed !== undefined && listedAt === additions.count) {
        while (next < listed.length && (listed[next] - index) * step < 0) next++;
        if (next === listed.length) break;
        index = listed[next];
      }
    }
    const slot = findElement(heap, array, index);
    if (slot !== 0 && heap.words[slot + 1] !== HOLE && visit(slot, index)) return index;
  }
  return -1;
}
