/**
 * Tells the occupants of an address apart. A RegExp, an Error and an encoded instance have no serial, but they never
 * change, so a hash of the contents stands in for one.
 */
import { COUNT, hasSerial, kindOf, SERIAL, sizeIn } from "../../memory/blocks";
import { visitEdges } from "../../reclaim/edges";
import { confirm } from "../../state/heap";
import { isRef } from "../../values/slots";
import type { LazyCopy } from "./lazy-copy";

/** A value that leads to more blocks than this, as a long chain of causes does, is told apart by the epoch too. */
const MOST_BLOCKS = 256;

/** The serial of a block, or a number below every serial. The caller is in a read. */
export function serialOf(copy: LazyCopy, block: number, kind: number): number {
  return hasSerial(kind) ? copy.heap.words[block + SERIAL] : fingerprintOf(copy, block);
}

function fingerprintOf(copy: LazyCopy, first: number): number {
  const { heap } = copy;
  const { words } = heap;
  const blocks = new Set([first]);
  let [low, high] = [0, 0];
  const mix = (word: number): void => {
    low = Math.imul(low ^ (low >>> 15) ^ word, 0x9e3779b1);
    high = Math.imul(high ^ (high >>> 13) ^ low, 0x85ebca6b);
  };
  const slots = (slot: number, count: number): void => {
    for (; count-- > 0; slot += 2) if (isRef(words[slot + 1])) blocks.add(words[slot]);
  };
  for (const block of blocks) {
    const header = words[block];
    confirm(heap);
    if (hasSerial(kindOf(header))) {
      mix(words[block + SERIAL]);
      continue;
    }
    for (let at = block + COUNT + 1, end = block + sizeIn(header); at < end; at++) mix(words[at]);
    if (blocks.size <= MOST_BLOCKS) visitEdges(words, block, { part: (shape) => blocks.add(shape), slots });
  }
  if (blocks.size > MOST_BLOCKS) {
    copy.catchUp();
    mix(copy.epoch);
  }
  return -(2 ** 32 * (1 + (high >>> 12)) + (low >>> 0));
}
