/** The strings last read from blocks that have several owners, such as keys and the names of kinds. */
import { COUNT } from "../../memory/blocks";
import type { Heap } from "../../state/heap";
import { readString } from "../../values/strings";

/** With two bytes for each character, the strings take about 2 MB at most. */
const CACHE_BITS = 12;
const LONGEST = 240;

const blocks = new Int32Array(1 << CACHE_BITS);
const epochs = new Float64Array(1 << CACHE_BITS);
const strings = new Array<string>(1 << CACHE_BITS).fill("");

/** A string that a torn read leaves here does no harm, as the epoch of that read is over. */
export function recentString(heap: Heap, block: number, epoch: number): string {
  if (heap.words[block + COUNT] === 1) return readString(heap, block);
  const cacheIndex = Math.imul(block, 0x9e3779b1) >>> (32 - CACHE_BITS);
  if (blocks[cacheIndex] === block && epochs[cacheIndex] === epoch) return strings[cacheIndex];
  const text = readString(heap, block);
  if (text.length > LONGEST) return text;
  epochs[cacheIndex] = 0;
  strings[cacheIndex] = text;
  blocks[cacheIndex] = block;
  epochs[cacheIndex] = epoch;
  return text;
}
