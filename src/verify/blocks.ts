/** Checks the inside of one block of each kind. */
import {
  ARRAY,
  ARRAY_BUFFER,
  BIGINT,
  comparesByAddress,
  DATE,
  ERROR,
  FLAG,
  hasSerial,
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
import { FORMAT } from "../memory/header";
import { baseOf, ELEMENTS, LENGTH, limitOf, NAMED, STORAGE } from "../values/arrays";
import { DIGIT_COUNT, DIGITS } from "../values/bigints";
import { binaryWords, BYTE_LENGTH, ELEMENT_SIZES, VIEW_TYPE } from "../values/binary";
import { decode } from "../values/decode";
import type { Heap } from "../state/heap";
import { hashOf } from "../values/table-keys";
import { capacityOfObject, classShapeOf, IN_TABLE, INLINE, LAYOUT, slotsOf, SPILLED } from "../values/objects";
import { forEachEntry } from "../values/named-properties";
import { DATE_WORDS } from "../values/dates";
import { isEncoded } from "../values/encoded";
import {
  BRIEF_SLOTS,
  BRIEF_WORDS,
  CLASS_BITS,
  classNameOfError,
  ERROR_SHAPE,
  firstSlotOfError,
  FORM,
  isFull,
  PROPERTIES,
  slotCountOfError,
} from "../values/errors";
import { readRegExp, REGEXP_SLOTS, REGEXP_WORDS, SOURCE } from "../values/regexps";
import {
  findInShape,
  indexOfShape,
  indexWords,
  keyCountOf,
  KEYS,
  MOST_KEYS,
  namesClass,
  slotCountOfShape,
  wordsOfShape,
} from "../values/shapes";
import { formIsSound, isSparse } from "../values/sparse-arrays";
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
      return REGEXP_WORDS;
    case ERROR:
      return isFull(words, block) ? PROPERTIES : BRIEF_WORDS;
    case STRING: {
      const wide = (words[block] & FLAG) !== 0;
      return words[block + STRING_LENGTH] > (wide ? 0 : SHORT_LENGTH)
        ? stringWords(words[block + STRING_LENGTH], wide)
        : NaN;
    }
    case BIGINT:
      return words[block + DIGIT_COUNT] > 0 ? DIGITS + words[block + DIGIT_COUNT] : NaN;
    case SHAPE:
      return slotCountOfShape(words, block) > 0 ? wordsOfShape(words, block) : NaN;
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

/** Checks that a block is large enough for the contents that its fields describe. This is true even of garbage. */
export function verifyExtent(heap: Heap, block: number): void {
  const { words } = heap;
  const kind = kindOf(words[block]);
  expect(wordsNeeded(heap, block) <= sizeIn(words[block]), block, "a block's contents do not fit it");
  expect(!hasSerial(kind) || words[block + SERIAL] !== 0, block, "a block has no serial");
}

/** Whether `count` slots from `first` lie in the space that an object, an array or an Error has for them. */
export function slotsAreInside(words: Int32Array, block: number, first: number, count: number): boolean {
  if (kindOf(words[block]) === ERROR) return first + 2 * count <= block + sizeIn(words[block]);
  if (kindOf(words[block]) === OBJECT) return count <= capacityOfObject(words, block);
  return first % 2 === 0 && count >= 0 && first >= baseOf(words, block) && first + 2 * count <= limitOf(words, block);
}

function expectStrings(words: Int32Array, first: number, count: number): void {
  for (let slot = first; slot < first + 2 * count; slot += 2) {
    expect(isShort(words[slot + 1]) || words[slot + 1] === STRING_REF, slot, "a string is missing");
  }
}

/** Checks the rules of a block's own kind, once every edge of the block is known to be sound. */
export function verifyMeaning(heap: Heap, block: number): void {
  const { words } = heap;
  switch (kindOf(words[block])) {
    case OBJECT: {
      const layout = words[block + LAYOUT];
      if (layout === IN_TABLE) {
        if (words[block] & FLAG) expectClass(words, block, classShapeOf(words, block));
        return verifyTable(heap, words[block + INLINE], undefined);
      }
      const first = slotsOf(words, block);
      for (let index = keyCountOf(words, layout & ~SPILLED) - 1; index >= 0; index--) {
        expect(words[first + 2 * index + 1] !== HOLE || (words[block] & FLAG) !== 0, block, "a property has no value");
      }
      return;
    }
    case ARRAY:
      expect(slotsAreInside(words, block, words[block + ELEMENTS], words[block + LENGTH]), block, "an array overflows");
      verifyTable(heap, words[block + NAMED], undefined);
      if (isSparse(heap, block)) expectFormat2(words, block);
      return expect(formIsSound(heap, block), block, "an array's length and elements disagree");
    case MAP:
    case SET: {
      const last = heap.floats[(block + NEXT_SEQUENCE) >> 1];
      expect(Number.isSafeInteger(last) && last >= 0, block, "a sequence number is no whole number");
      return verifyTable(heap, words[block + COLLECTION_LINK], last);
    }
    case SHAPE:
      return verifyShape(heap, block);
    case ERROR:
      return verifyError(words, block);
    case REGEXP:
      expectStrings(words, block + SOURCE, REGEXP_SLOTS);
      try {
        readRegExp(heap, block);
      } catch {
        expect(false, block, "a RegExp cannot be compiled");
      }
  }
}

function expectFormat2(words: Int32Array, block: number): void {
  expect(words[FORMAT] >= 2, block, "a block has a form that the heap's format version lacks");
}

function expectClass(words: Int32Array, block: number, shape: number): void {
  expect(namesClass(words, shape) && keyCountOf(words, shape) === 0, block, "an instance has no class");
}

function verifyShape(heap: Heap, shape: number): void {
  const { words } = heap;
  const count = keyCountOf(words, shape);
  const keyAt = (index: number): string => stringAt(heap, shape + KEYS + 2 * index);
  expectStrings(words, shape + KEYS, slotCountOfShape(words, shape));
  if (count > MOST_KEYS || namesClass(words, shape)) expectFormat2(words, shape);
  if (count <= MOST_KEYS) {
    const keys = new Set(Array.from({ length: count }, (_, index) => keyAt(index)));
    return expect(keys.size === count, shape, "a shape has a key twice");
  }
  const index = indexOfShape(words, shape);
  const used = words.subarray(index, index + indexWords(count)).reduce((sum, word) => sum + (word === 0 ? 0 : 1), 0);
  expect(used === count, shape, "a shape's index has the wrong number of keys");
  for (let at = 0; at < count; at++) {
    expect(findInShape(heap, shape, keyAt(at)) === at, shape, "a shape has a key twice, or one that its index lacks");
  }
}

function verifyError(words: Int32Array, block: number): void {
  const first = firstSlotOfError(words, block);
  if (!isFull(words, block)) return expectStrings(words, first, BRIEF_SLOTS - 1);
  expectFormat2(words, block);
  const count = slotCountOfError(words, block);
  for (let at = 0; at < count; at++) expect(words[first + 2 * at + 1] !== HOLE, block, "a property has no value");
  if (isEncoded(words, block)) return expectClass(words, block, words[block + ERROR_SHAPE]);
  const className = classNameOfError(words, block);
  const hiddenCount = words[block + FORM] >>> CLASS_BITS;
  const fewest = className === "DOMException" ? 2 : 0;
  expect(className !== undefined && hiddenCount >= fewest && hiddenCount <= count, block, "an Error has no known form");
  expectStrings(words, first, fewest);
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
    const isObject = isRef(high) && comparesByAddress(high - REF);
    const key = isObject ? undefined : decode(heap, entry);
    expect(hashOf(heap, key, words[entry], high) === words[entry + HASH], entry, "a key does not match its hash");
    expect(isObject || findEntry(heap, table, key) === entry, entry, "a table has a key twice");
  });
  expect(size > 0 && size === chained && size === words[table + SIZE], table, "a table's size is wrong");
}
