/** The strings last read from blocks that have several owners, such as keys and the names of kinds. */
import { COUNT } from "../../memory/blocks";
import type { Heap } from "../../state/heap";
import { readString } from "../../values/strings";

/** With two bytes for each character, the strings take about 2 MB at most. */
const SEAT_BITS = 12;
const LONGEST = 240;

const blocks = new Int32Array(1 << SEAT_BITS);
const epochs = new Float64Array(1 << SEAT_BITS);
const strings = new Array<string>(1 << SEAT_BITS).fill("");

/** What a torn read leaves here does no harm, as its epoch is over. */
export function recentString(heap: Heap, block: number, epoch: number): string {
  if (heap.words[block + COUNT] === 1) return readString(heap, block);
  const seat = Math.imul(block, 0x9e3779b1) >>> (32 - SEAT_BITS);
  if (blocks[seat] === block && epochs[seat] === epoch) return strings[seat];
  const text = readString(heap, block);
  if (text.length > LONGEST) return text;
  epochs[seat] = 0;
  strings[seat] = text;
  blocks[seat] = block;
  epochs[seat] = epoch;
  return text;
}
