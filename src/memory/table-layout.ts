/**
 * The words of an ordered hash table. They are drawn here, below the code that uses tables, as an undo makes a table's
 * chains again from its entries.
 *
 *   table:   header   count   size   end   mask   first   buckets...   entries...
 *   entry:   key slot   value slot   sequence (a double)   hash   next
 *
 * Entries stand in the order of insertion, and a deleted one has a hole for its key. A chain runs from higher addresses
 * to lower ones, so even a torn read of it ends, and the entries alone decide what every chain is.
 */
export const SIZE = 2;
export const END = 3;
export const MASK = 4;
/** No entry before this one is live, so taking the oldest again and again is cheap. */
export const FIRST = 5;
export const BUCKETS = 6;

export const VALUE = 2;
export const SEQUENCE = 4;
export const HASH = 6;
export const CHAIN = 7;
export const ENTRY_WORDS = 8;

/** The high word of a slot with a hole, which is the key of a deleted entry. */
export const HOLE = 0xfff20004 | 0;

export function entriesOf(words: Int32Array, table: number): number {
  return table + BUCKETS + words[table + MASK] + 1;
}

/** Makes every chain afresh, with no journal. False, with nothing written, if the table does not lie in the heap. */
export function relink(words: Int32Array, table: number): boolean {
  const mask = words[table + MASK];
  const first = words[table + FIRST];
  const end = words[table + END];
  if (!(mask > 0 && entriesOf(words, table) <= first && first <= end && end <= words.length)) return false;
  words.fill(0, table + BUCKETS, entriesOf(words, table));
  linkEntries(words, table, first, end);
  return true;
}

/** Puts the live entries from `first` up to `end` at the heads of their chains, with no journal. */
export function linkEntries(words: Int32Array, table: number, first: number, end: number): void {
  const mask = words[table + MASK];
  for (let entry = first; entry < end; entry += ENTRY_WORDS) {
    if (words[entry + 1] === HOLE) continue;
    const bucket = table + BUCKETS + (words[entry + HASH] & mask);
    words[entry + CHAIN] = words[bucket];
    words[bucket] = entry;
  }
}
