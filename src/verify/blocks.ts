/** Checks the inside of one block of each kind. */
import {
  ARRAY,
  ARRAY_BUFFER,
  BIGINT,
  DATE,
  ERROR,
  FLAG,
  kindOf,
  MAP,
  OBJECT,
  REGEXP,
  SERIAL,
  SET,
  SHAPE,
  sizeIn,
  STRING,
  TABLE,
  VIEW,
} from "../memory/blocks";
import { baseOf, ELEMENTS, LENGTH, limitOf, NAMED, STORAGE } from "../values/arrays";
import { DIGIT_COUNT, DIGITS } from "../values/bigints";
import { binaryWords, BYTE_LENGTH, ELEMENT_SIZES, VIEW_TYPE } from "../values/binary";
import { decode } from "../values/decode";
import type { Heap } from "../state/heap";
import { hashOf } from "../values/table-keys";
import { capacityOfObject, IN_TABLE, INLINE, LAYOUT, slotsOf, SPILLED } from "../values/objects";
import { forEachEntry } from "../values/named-properties";
import { DATE_WORDS, ERROR_PARTS, PARTS, readRegExp, REGEXP_PARTS } from "../values/dates-regexps-errors";
import { keyCountOf, KEYS, MOST_KEYS } from "../values/shapes";
import { HOLE, isRef, isShort, REF, SHORT_LENGTH } from "../values/slots";
import { STRING_LENGTH, STRING_REF, stringAt, stringWords } from "../values/strings";
import {
  BUCKETS,
  CHAIN,
  COLLECTION_LINK,
  COLLECTION_WORDS,
  END,
  entriesOf,
  ENTRY_WORDS,
  findEntry,
  FIRST,
  HASH,
  MASK,
  NEXT_SEQUENCE,
  SEQUENCE,
  SIZE,
  VALUE,
} from "../values/tables";
import { expect } from "./memory";

/** The words that a block's own fields say it needs, or NaN if they make no sense. */
function wordsNeeded({ words, floats }: Heap, block: number): number {
  switch (kindOf(words[block])) {
    case OBJECT:
      return INLINE + 2;
    case ARRAY:
      return STORAGE + 2;
    case MAP:
    case SET:
      return COLLECTION_WORDS;
    case DATE:
      return DATE_WORDS;
    case VIEW:
    case ARRAY_BUFFER: {
      const length = floats[(block + BYTE_LENGTH) >> 1];
      return length >= 0 && length % ELEMENT_SIZES[words[block + VIEW_TYPE]] === 0 ? binaryWords(length) : NaN;
    }
    case REGEXP:
      return PARTS + 2 * REGEXP_PARTS;
    case ERROR:
      return PARTS + 2 * ERROR_PARTS;
    case STRING: {
      const wide = (words[block] & FLAG) !== 0;
      return words[block + STRING_LENGTH] > (wide ? 0 : SHORT_LENGTH)
        ? stringWords(words[block + STRING_LENGTH], wide)
        : NaN;
    }
    case BIGINT:
      return words[block + DIGIT_COUNT] > 0 ? DIGITS + words[block + DIGIT_COUNT] : NaN;
    case SHAPE:
      return keyCountOf(words, block) > 0 && keyCountOf(words, block) <= MOST_KEYS
        ? KEYS + 2 * keyCountOf(words, block)
        : NaN;
    case TABLE:
      return tableIsSound(words, block) ? words[block + END] - block : NaN;
    default:
      return 0;
  }
}

function tableIsSound(words: Int32Array, table: number): boolean {
  const mask = words[table + MASK];
  const entries = entriesOf(words, table);
  const first = words[table + FIRST];
  const end = words[table + END];
  const isAligned = (first - entries) % ENTRY_WORDS === 0 && (end - entries) % ENTRY_WORDS === 0;
  return mask > 0 && (mask & (mask + 1)) === 0 && entries <= first && first < end && isAligned;
}

/** What holds even for garbage: the block is large enough for what it says it has. */
export function verifyExtent(heap: Heap, block: number): void {
  const { words } = heap;
  const kind = kindOf(words[block]);
  expect(wordsNeeded(heap, block) <= sizeIn(words[block]), block, "a block's contents do not fit it");
  expect((kind > VIEW && kind !== SHAPE) || words[block + SERIAL] !== 0, block, "a block has no serial");
}

/** Whether `count` slots from `first` lie in the space that an object or an array has for them. */
export function slotsAreInside(words: Int32Array, block: number, first: number, count: number): boolean {
  if (kindOf(words[block]) === OBJECT) return count <= capacityOfObject(words, block);
  return first % 2 === 0 && count >= 0 && first >= baseOf(words, block) && first + 2 * count <= limitOf(words, block);
}

function expectStrings(words: Int32Array, first: number, count: number): void {
  for (let slot = first; slot < first + 2 * count; slot += 2) {
    expect(isShort(words[slot + 1]) || words[slot + 1] === STRING_REF, slot, "a string is missing");
  }
}

/** The rest, once every edge of the block is known to be sound. */
export function verifyMeaning(heap: Heap, block: number): void {
  const { words } = heap;
  switch (kindOf(words[block])) {
    case OBJECT: {
      const layout = words[block + LAYOUT];
      if (layout === IN_TABLE) return verifyTable(heap, words[block + INLINE], undefined);
      const first = slotsOf(words, block);
      for (let index = keyCountOf(words, layout & ~SPILLED) - 1; index >= 0; index--) {
        expect(words[first + 2 * index + 1] !== HOLE || (words[block] & FLAG) !== 0, block, "a property has no value");
      }
      return;
    }
    case ARRAY:
      expect(slotsAreInside(words, block, words[block + ELEMENTS], words[block + LENGTH]), block, "an array overflows");
      return verifyTable(heap, words[block + NAMED], undefined);
    case MAP:
    case SET: {
      const last = heap.floats[(block + NEXT_SEQUENCE) >> 1];
      expect(Number.isSafeInteger(last) && last >= 0, block, "a sequence number is no whole number");
      return verifyTable(heap, words[block + COLLECTION_LINK], last);
    }
    case SHAPE: {
      const count = keyCountOf(words, block);
      expectStrings(words, block + KEYS, count);
      const keys = new Set(Array.from({ length: count }, (_, index) => stringAt(heap, block + KEYS + 2 * index)));
      return expect(keys.size === count, block, "a shape has a key twice");
    }
    case ERROR:
      return expectStrings(words, block + PARTS, ERROR_PARTS - 1);
    case REGEXP:
      expectStrings(words, block + PARTS, REGEXP_PARTS);
      try {
        readRegExp(heap, block);
      } catch {
        expect(false, block, "a RegExp cannot be compiled");
      }
  }
}

/** `lastSequence` is undefined for a table of properties. */
function verifyTable(heap: Heap, table: number, lastSequence: number | undefined): void {
  if (table === 0) return;
  const { words, floats } = heap;
  let chained = 0;
  for (let bucket = 0; bucket <= words[table + MASK]; bucket++) {
    let above = words[table + END];
    for (let entry = words[table + BUCKETS + bucket]; entry !== 0; above = entry, entry = words[entry + CHAIN]) {
      const isEntry = entry < above && entry >= words[table + FIRST] && (above - entry) % ENTRY_WORDS === 0;
      expect(isEntry && words[entry + 1] !== HOLE, table, "a chain leads to something that is no live entry");
      expect((words[entry + HASH] & words[table + MASK]) === bucket, entry, "an entry is in the wrong chain");
      chained++;
    }
  }
  let size = 0;
  let sequence = 0;
  forEachEntry(heap, table, (entry) => {
    size++;
    expect(words[entry + VALUE + 1] !== HOLE, entry, "an entry has no value");
    if (lastSequence === undefined) {
      expectStrings(words, entry, 1);
    } else {
      const own = floats[(entry + SEQUENCE) >> 1];
      expect(own > sequence && own <= lastSequence, entry, "the entries are out of order");
      sequence = own;
    }
    const high = words[entry + 1];
    const isObject = isRef(high) && high < REF + STRING;
    const key = isObject ? undefined : decode(heap, entry);
    expect(hashOf(heap, key, words[entry], high) === words[entry + HASH], entry, "a key does not match its hash");
    expect(isObject || findEntry(heap, table, key) === entry, entry, "a table has a key twice");
  });
  expect(size > 0 && size === chained && size === words[table + SIZE], table, "a table's size is wrong");
}
