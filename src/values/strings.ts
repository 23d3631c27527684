/**
 * A string too long for a slot. It is Latin-1, or UTF-16 if the header's flag is set.
 *
 *   header   count   length   characters...
 *
 * A small table of recent strings lets repeats share one block, at no cost for the many that never repeat.
 */
import { generate } from "../codegen";
import { allocate } from "../memory/allocator";
import { FLAG, STRING } from "../memory/blocks";
import { RECENT_STRING_COUNT, RECENT_STRINGS } from "../memory/header";
import { runtime } from "../sync/platform";
import { retain } from "./counts";
import { confirm, type Heap } from "../state/heap";
import { isShort, REF, shortString, stageShort } from "./slots";

export const STRING_LENGTH = 2;
const CHARACTERS = 3;
export const STRING_REF = REF + STRING;

/** Up to this length, a string is read without first confirming that its length is real. */
export const QUICK_LENGTH = 32;
const PIECE = 8192;

const { fromCharCode } = String;
// Looking the method up on a string is several times slower once a module has subclassed String, as Redis's client
// does.
const { charCodeAt } = String.prototype;
const { imul } = Math;

interface NodeBytes {
  latin1Slice(this: Uint8Array, start: number, end: number): string;
  latin1Write(this: Uint8Array, text: string, start: number, length: number): number;
}
// Node's own routines take any Uint8Array. Other runtimes' imitations of them may not.
const nodeBytes =
  runtime() === "node" && typeof Buffer === "function" ? (Buffer.prototype as unknown as NodeBytes) : undefined;
const latin1Slice = nodeBytes?.latin1Slice;
const latin1Write = nodeBytes?.latin1Write;
const BEYOND_LATIN_1 = /[\u0100-\uffff]/;

export function stringWords(length: number, wide: boolean): number {
  return CHARACTERS + Math.ceil(length / (wide ? 2 : 4));
}

function recentWord(length: number, first: number, middle: number, nearEnd: number, last: number): number {
  const mixed = imul(length + (first << 8) + (middle << 16), 0x9e3779b1) ^ imul(nearEnd + (last << 8), 0x85ebca6b);
  return RECENT_STRINGS + ((mixed >>> 20) & (RECENT_STRING_COUNT - 1));
}

function recentWordOf(text: string): number {
  const { length } = text;
  return recentWord(
    length,
    charCodeAt.call(text, 0),
    charCodeAt.call(text, length >> 1),
    charCodeAt.call(text, length - 1 - (length >> 2)),
    charCodeAt.call(text, length - 1),
  );
}

/** Whether `stageString` would share a block for `text`, which is too long for a slot. */
export function isRecent(heap: Heap, text: string): boolean {
  const block = heap.words[recentWordOf(text)];
  return block !== 0 && stringEquals(heap, block, text);
}

/** Stages `text`, with a reference to its block if it needs one. */
export function stageString(heap: Heap, text: string): void {
  if (stageShort(heap, text)) return;
  const word = recentWordOf(text);
  let block = heap.words[word];
  if (block !== 0 && stringEquals(heap, block, text)) retain(heap, block);
  else heap.control[word] = block = storeString(heap, text);
  heap.low = block;
  heap.high = STRING_REF;
}

const packed = new Int32Array(QUICK_LENGTH / 4);

/** Packs a Latin-1 string of up to QUICK_LENGTH into `packed`. False if it is not Latin-1. */
function pack(text: string): boolean {
  let all = 0;
  let word = 0;
  for (let index = 0; index < text.length; index++) {
    const code = charCodeAt.call(text, index);
    all |= code;
    word = index & 3 ? word | (code << (index << 3)) : code;
    packed[index >> 2] = word;
  }
  return all < 256;
}

function storeString(heap: Heap, text: string): number {
  const { length } = text;
  const wide = length > QUICK_LENGTH ? BEYOND_LATIN_1.test(text) : !pack(text);
  const block = allocate(heap, STRING, stringWords(length, wide));
  const { words, bytes, chars } = heap;
  const start = block + CHARACTERS;
  words[block + STRING_LENGTH] = length;
  if (wide) {
    words[block] |= FLAG;
    for (let index = 0, at = start * 2; index < length; index++) chars[at + index] = charCodeAt.call(text, index);
  } else if (length <= QUICK_LENGTH) {
    for (let word = 0; 4 * word < length; word++) words[start + word] = packed[word];
  } else if (latin1Write && heap.capacity < 2 ** 29) {
    latin1Write.call(bytes, text, start * 4, length);
  } else {
    for (let index = 0, at = start * 4; index < length; index++) bytes[at + index] = charCodeAt.call(text, index);
  }
  return block;
}

/** The place that a string has in the table of recent ones, if it is there. */
export function cacheIndexOfString(heap: Heap, block: number): number {
  const length = heap.words[block + STRING_LENGTH];
  const wide = heap.words[block] & FLAG;
  const units = wide ? heap.chars : heap.bytes;
  const at = (block + CHARACTERS) * (wide ? 2 : 4);
  const last = at + length - 1;
  return recentWord(length, units[at], units[at + (length >> 1)], units[last - (length >> 2)], units[last]);
}

export function stringEquals(heap: Heap, block: number, text: string): boolean {
  const { length } = text;
  const { words } = heap;
  if (words[block + STRING_LENGTH] !== length) return false;
  if (words[block] & FLAG) {
    const { chars } = heap;
    const at = (block + CHARACTERS) * 2;
    for (let index = 0; index < length; index++) if (chars[at + index] !== charCodeAt.call(text, index)) return false;
  } else {
    const { bytes } = heap;
    const at = (block + CHARACTERS) * 4;
    for (let index = 0; index < length; index++) if (bytes[at + index] !== charCodeAt.call(text, index)) return false;
  }
  return true;
}

type Reader = (words: Int32Array, first: number, heap: Heap, length: number) => string;

/** One call with an argument for each character makes a flat string, far faster than a loop or a TextDecoder. */
function readerFor(length: number, bits: 8 | 16): Reader {
  const perWord = 32 / bits;
  const mask = (1 << bits) - 1;
  const wordOf = (index: number): number => Math.floor(index / perWord);
  const loads = Array.from({ length: wordOf(length - 1) + 1 }, (_, word) => `const w${word}=words[first+${word}]|0;`);
  const codes = Array.from({ length }, (_, index) => `w${wordOf(index)}>>${bits * (index % perWord)}&${mask}`);
  const scratch = codes.map(() => 0);
  const slowly: Reader = (words, first) => {
    for (let index = 0; index < length; index++)
      scratch[index] = (words[first + wordOf(index)] >> (index * bits)) & mask;
    return fromCharCode.apply(null, scratch);
  };
  return generate({ fromCharCode }, `return (words,first)=>{${loads.join("")}return fromCharCode(${codes})}`) ?? slowly;
}

/** Compiling a reader costs as much as it gains on this many strings, so until then a general routine reads them. */
const READER_WORTH = 8192;
/** The general routine for UTF-16 is this many times slower than Node's own for Latin-1. */
const WIDE_COST = 4;
const costsByLength = new Int32Array(QUICK_LENGTH + 1);

function isWorthReader(length: number, cost: number): boolean {
  return (costsByLength[length] += cost) >= READER_WORTH;
}

const firstReader: Reader = (words, first, heap, length) => {
  const end = 4 * first + length;
  // A torn read may ask for bytes beyond the heap, for which latin1Slice would throw.
  if (latin1Slice && first > 0 && end <= Math.min(heap.bytes.length, 2 ** 31 - 1) && !isWorthReader(length, 1)) {
    return latin1Slice.call(heap.bytes, 4 * first, end);
  }
  return (readers[length] = readerFor(length, 8))(words, first, heap, length);
};

const readers = new Array<Reader>(QUICK_LENGTH + 1).fill(firstReader);
const wideReaders = new Array<Reader | undefined>(QUICK_LENGTH + 1).fill(undefined);

export function readString(heap: Heap, block: number): string {
  const { words } = heap;
  const length = words[block + STRING_LENGTH];
  if (!(length >= 0 && length <= QUICK_LENGTH) || words[block] & FLAG) return readOtherString(heap, block);
  return readLatin1(heap, block, length);
}

/** Reads a Latin-1 string of up to QUICK_LENGTH. */
export function readLatin1(heap: Heap, block: number, length: number): string {
  // With `call`, V8 does not bet on `firstReader`, and so keeps the callers' code when a length gets its own reader.
  return readers[length].call(undefined, heap.words, block + CHARACTERS, heap, length);
}

function readOtherString(heap: Heap, block: number): string {
  const length = heap.words[block + STRING_LENGTH];
  const wide = heap.words[block] & FLAG;
  if (wide && length >= 0 && length <= QUICK_LENGTH && (wideReaders[length] || isWorthReader(length, WIDE_COST))) {
    return (wideReaders[length] ??= readerFor(length, 16))(heap.words, block + CHARACTERS, heap, length);
  }
  confirm(heap);
  const start = (block + CHARACTERS) * (wide ? 2 : 4);
  if (!wide && latin1Slice && heap.capacity < 2 ** 29) {
    return latin1Slice.call(heap.bytes, start, start + length);
  }
  const units = (wide ? heap.chars : heap.bytes).subarray(start, start + length);
  if (!wide && latin1Slice) return latin1Slice.call(units as Uint8Array, 0, units.length);
  let text = "";
  for (let at = 0; at < units.length; at += PIECE) {
    text += fromCharCode.apply(null, units.subarray(at, at + PIECE) as unknown as number[]);
  }
  return text;
}

/** The string in a slot that is known to hold one. */
export function stringAt(heap: Heap, slot: number): string {
  const low = heap.words[slot];
  const high = heap.words[slot + 1];
  return isShort(high) ? shortString(low, high) : readString(heap, low);
}
