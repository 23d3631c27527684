/** Measures containers before they are copied. Sizes are in slots. */
import { ARRAY, ARRAY_BUFFER, isContainer, OBJECT, SET, sizeIn, STRING } from "../../memory/blocks";
import { visitEdges } from "../../reclaim/edges";
import { confirm, type Heap } from "../../state/heap";
import { ELEMENTS, LENGTH, NAMED } from "../../values/arrays";
import { BYTE_LENGTH } from "../../values/binary";
import { forEachEntry } from "../../values/named-properties";
import { IN_TABLE, INLINE, LAYOUT, slotsOf, SPILLED } from "../../values/objects";
import { keyCountOf } from "../../values/shapes";
import { isRef, REF } from "../../values/slots";
import { STRING_LENGTH, STRING_REF } from "../../values/strings";
import { COLLECTION_LINK, END, ENTRY_WORDS, FIRST, sizeOfTable, VALUE } from "../../values/tables";

/** Tests lower these, so that small data crosses every boundary. */
export const limits = {
  /** The budget of the piece that `toLazy` returns. */
  first: 512,
  least: 32,
  /** The most for a reader that leaves most parts unread. */
  modest: 128,
  most: 8192,
  /** The most for an array that is itself asked for, since indexing a Proxy costs more than copying an element. */
  longest: 400_000,
  /** A container with more entries than this is wide. It is copied only if its entries are likely to fit too. */
  narrow: 24,
  /** A string or an ArrayBuffer of more bytes than this is heavy. It is copied only when it is asked for. */
  heavy: 4096,
  /** An object with this many containers in it may be left as a part, if readers skip most of them. */
  branches: 6,
  /** One in this many such objects is a part anyway, to find that out. */
  sampling: 128,
};

/** The size of a container beside its entries. */
export const OVERHEAD = 3;
/** The bytes of the thread's memory that a copy takes for each slot, at most. */
export const BYTES_PER_SLOT = 24;
/** The size of an entry of a hash table, with its key. */
export const HASHED = 3;
const SAMPLED_LEVELS = 3;

/** The entries of a container that lie in a row of slots. Any others are in its table. */
function slotCount(words: Int32Array, block: number, kind: number): number {
  if (kind === ARRAY) return words[block + LENGTH];
  return kind === OBJECT ? keyCountOf(words, words[block + LAYOUT] & ~SPILLED) : 0;
}

function firstSlot(words: Int32Array, block: number, kind: number): number {
  return kind === ARRAY ? words[block + ELEMENTS] : slotsOf(words, block);
}

function tableOf(words: Int32Array, block: number, kind: number): number {
  if (kind === ARRAY) return words[block + NAMED];
  if (kind !== OBJECT) return words[block + COLLECTION_LINK];
  return words[block + LAYOUT] === IN_TABLE ? words[block + INLINE] : 0;
}

/** The entries of an object, array, Map or Set, with its holes. */
export function sizeOf(words: Int32Array, block: number, kind: number): number {
  return slotCount(words, block, kind) + sizeOfTable(words, tableOf(words, block, kind));
}

/**
 * A guess at the size of a container and all that is in it, from two paths down a few levels. On each path, every entry
 * of a container is taken to be like the one that lies at `share` of its length.
 */
export function estimate(words: Int32Array, top: number, topKind: number): number {
  let total = 0;
  for (let share = 0.25; share < 1; share += 0.5) {
    let block = top;
    let kind = topKind;
    for (let level = 0, alike = 0.5; level <= SAMPLED_LEVELS; level++) {
      if (kind === STRING) total += alike * (words[block + STRING_LENGTH] >> 4);
      if (!isContainer(kind)) break;
      const count = slotCount(words, block, kind);
      const table = tableOf(words, block, kind);
      const size = count + sizeOfTable(words, table);
      total += alike * (OVERHEAD + size * (kind !== ARRAY && size > limits.narrow ? HASHED : 1));
      if (!(size > 0)) break;
      alike *= size;
      const slot =
        count > 0 ? firstSlot(words, block, kind) + 2 * ((share * count) | 0) : entryAt(words, table, kind, share);
      block = words[slot];
      kind = words[slot + 1] - REF;
    }
  }
  return total;
}

function entryAt(words: Int32Array, table: number, kind: number, share: number): number {
  const entry = ((share * (words[table + END] - words[table + FIRST])) / ENTRY_WORDS) | 0;
  return words[table + FIRST] + ENTRY_WORDS * entry + (kind === SET ? 0 : VALUE);
}

/** The length of the string or the ArrayBuffer in a slot, or 0. */
export function bulkOf({ words, floats }: Heap, slot: number): number {
  const high = words[slot + 1];
  if (high === STRING_REF) return words[words[slot] + STRING_LENGTH];
  return high === REF + ARRAY_BUFFER ? floats[(words[slot] + BYTE_LENGTH) >> 1] : 0;
}

export function lengthOfAll(keys: string[]): number {
  return keys.reduce((length, key) => length + key.length, 0);
}

/** The bytes of a block and of all that it leads to. */
export function bytesUnder(heap: Heap, first: number): number {
  const { words } = heap;
  const blocks = new Set([first]);
  const slots = (slot: number, count: number, stride: number): void => {
    trusted(heap, count);
    for (; count-- > 0; slot += stride) if (isRef(words[slot + 1])) blocks.add(words[slot]);
  };
  const visitor = { part: (block: number) => void blocks.add(block), slots };
  let bytes = 0;
  for (const block of blocks) {
    bytes += 4 * sizeIn(words[block]);
    visitEdges(words, block, visitor);
    confirm(heap);
  }
  return bytes;
}

/** Whether a container has a heavy value, or strings and ArrayBuffers that together exceed every budget. */
export function isHeavy(heap: Heap, block: number, kind: number): boolean {
  const { words } = heap;
  let total = 0;
  const add = (slot: number): void => {
    const bytes = bulkOf(heap, slot);
    total += bytes > limits.heavy ? Infinity : bytes >> 4;
  };
  const first = firstSlot(words, block, kind);
  const count = trusted(heap, slotCount(words, block, kind));
  for (let index = 0; index < count; index++) add(first + 2 * index);
  forEachEntry(heap, tableOf(words, block, kind), (entry) => (add(entry), add(entry + VALUE)));
  return total > limits.longest;
}

/** A writer may have reused a block since it was measured, and a loop over junk could fill the memory. */
export function trusted(heap: Heap, count: number): number {
  if (!(count >= 0 && count <= 256)) confirm(heap);
  return count;
}
