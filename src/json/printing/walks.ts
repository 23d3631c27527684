/** The containers that are no run of slots, and strings too long to write at once, as steps that a printer takes. */
import type { Heap } from "../../state/heap";
import { findElement, lengthOf } from "../../values/elements";
import { classShapeOf, IN_TABLE, INLINE, LAYOUT, slotsOf, SPILLED } from "../../values/objects";
import { keyCountOf, KEYS } from "../../values/shapes";
import { HOLE } from "../../values/slots";
import { STRING_LENGTH } from "../../values/strings";
import { END, ENTRY_WORDS, FIRST, VALUE } from "../../values/tables";
import { CLOSE_ARRAY, CLOSE_OBJECT, QUOTE } from "../ascii";
import { indexInSlot } from "../integer-keys";
import type { Printer } from "./printer";

export interface Walk {
  /** The byte that ends it. */
  readonly closer: number;
  /**
   * Yields the slot of each member, or PAUSE after it has written something itself. The printer's heap may be replaced
   * by a copy at any yield, so the steps keep only addresses.
   */
  readonly steps: Iterator<number, undefined>;
}

export const PAUSE = -1;
export const NO_BRACKETS = 0;
/** In characters. */
export const LONGEST_AT_ONCE = 1 << 13;

/** Keys at equal steps, each at the same distance from its value. */
export interface Properties {
  readonly first: number;
  readonly end: number;
  readonly stride: number;
  readonly toValue: number;
}

export function entriesIn({ words }: Heap, table: number): Properties {
  const [first, end] = table === 0 ? [0, 0] : [words[table + FIRST], words[table + END]];
  return { first, end, stride: ENTRY_WORDS, toValue: VALUE };
}

/** For the keys of a shape, whose values begin at `slots`. */
export function keysIn({ words }: Heap, shape: number, slots: number): Properties {
  const first = shape + KEYS;
  return { first, end: first + 2 * keyCountOf(words, shape), stride: 2, toValue: slots - first };
}

function propertiesIn(heap: Heap, object: number): Properties {
  const { words } = heap;
  const layout = words[object + LAYOUT];
  if (layout === IN_TABLE) return entriesIn(heap, words[object + INLINE]);
  return keysIn(heap, layout & ~SPILLED, slotsOf(words, object));
}

/** The array index that a key spells, or -1. */
function indexAt({ words }: Heap, key: number): number {
  return indexInSlot(words, words[key], words[key + 1]);
}

/** How many keys are integers, if they do not all come first and in order. Otherwise 0. */
function misplacedIntegers(heap: Heap, { first, end, stride }: Properties): number {
  let count = 0;
  let last = -1;
  let isInOrder = true;
  for (let key = first; key < end; key += stride) {
    const index = indexAt(heap, key);
    if (index >= 0) count++;
    isInOrder &&= index < 0 || index > last;
    last = index < 0 ? Infinity : index;
  }
  return isInOrder ? 0 : count;
}

/** Whether an object is of no class, and has its slots side by side in the language's order. */
export function isRun(heap: Heap, object: number): boolean {
  if (heap.words[object + LAYOUT] === IN_TABLE || classShapeOf(heap.words, object) !== 0) return false;
  return misplacedIntegers(heap, propertiesIn(heap, object)) === 0;
}

/** Pairs of a key's slot and the integer that it spells, sorted as numbers of 64 bits. */
function sortedIntegers(heap: Heap, { first, end, stride }: Properties, count: number): Uint32Array {
  const pairs = new Uint32Array(2 * count);
  for (let key = first, at = 0; at < pairs.length && key < end; key += stride) {
    const index = indexAt(heap, key);
    if (index < 0) continue;
    pairs[at++] = key;
    pairs[at++] = index;
  }
  new BigUint64Array(pairs.buffer).sort();
  return pairs;
}

function* propertySteps(printer: Printer, properties: Properties): Generator<number, undefined> {
  const { first, end, stride, toValue } = properties;
  const count = misplacedIntegers(printer.heap, properties);
  if (count > 0) {
    const pairs = sortedIntegers(printer.heap, properties, count);
    for (let at = 0; at < pairs.length; at += 2) yield (printer.keySlot = pairs[at] | 0) + toValue;
  }
  for (let key = first; key < end; key += stride) {
    if (printer.heap.words[key + 1] === HOLE || (count > 0 && indexAt(printer.heap, key) >= 0)) continue;
    yield (printer.keySlot = key) + toValue;
  }
}

export function propertiesOf(printer: Printer, object: number): Walk {
  return { closer: CLOSE_OBJECT, steps: propertySteps(printer, propertiesIn(printer.heap, object)) };
}

/** Of any array, also a sparse one. */
export function elementsOf(printer: Printer, array: number): Walk {
  function* steps(): Generator<number, undefined> {
    for (let index = 0, length = lengthOf(printer.heap, array); index < length; index++) {
      const slot = findElement(printer.heap, array, (printer.index = index));
      if (slot === 0) printer.writeMember("null");
      yield slot || PAUSE;
    }
  }
  return { closer: CLOSE_ARRAY, steps: steps() };
}

export function longString(printer: Printer, block: number): Walk {
  function* steps(): Generator<number, undefined> {
    for (let at = 0, length = printer.heap.words[block + STRING_LENGTH]; at < length; yield PAUSE) {
      at = printer.out.characters(printer.heap, block, at, Math.min(length, at + LONGEST_AT_ONCE));
    }
  }
  return { closer: QUOTE, steps: steps() };
}
