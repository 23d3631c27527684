/** The output of `objectheap export`: any value of a heap that no other thread uses, found by a path of keys. */
import { requireHeap } from "../api/arguments";
import { ARRAY, ERROR, kindOf, MAP, OBJECT, SET } from "../memory/blocks";
import type { Heap } from "../state/heap";
import { findElement } from "../values/elements";
import { findNamed, indexIn } from "../values/named-properties";
import { NAMED } from "../values/arrays";
import { findProperty } from "../values/objects";
import { HOLE, isRef, REF, UNDEFINED } from "../values/slots";
import { COLLECTION_LINK, findEntry, VALUE } from "../values/tables";
import { LosslessDialect, membersOf } from "./printing/lossless-dialect";
import { Printer } from "./printing/printer";
import { elementsOf } from "./printing/walks";

export interface ExportOptions {
  /** One level of indentation. */
  readonly indent: string;
  readonly lines: boolean;
  readonly bigints: boolean;
}

/** A path that leads to no value. */
export class MissingValue extends Error {}

/** The keys of a Map that a word can stand for. */
function meaningsOf(word: string): unknown[] {
  const others = [Number(word), true, false, null, ...(/^-?\d+$/.test(word) ? [BigInt(word)] : [])];
  return [word, ...others.filter((other) => String(other) === word)];
}

function findSlot(heap: Heap, block: number, kind: number, word: string): number {
  if (kind === OBJECT) return findProperty(heap, block, word);
  if (kind === ARRAY) {
    return indexIn(word) < 0 ? findNamed(heap, block + NAMED, word) : findElement(heap, block, indexIn(word));
  }
  if (kind !== MAP) return 0;
  const entries = meaningsOf(word).map((key) => findEntry(heap, heap.words[block + COLLECTION_LINK], key));
  const entry = entries.find((found) => found !== 0);
  return entry === undefined ? 0 : entry + VALUE;
}

function adviceFor(kind: number, word: string): string {
  if (kind === SET || kind === ERROR) return " Keys lead only through objects, arrays and Maps.";
  if (/\.(json|jsonl|ndjson)$/i.test(word)) return ` To write a file, use > ${word}`;
  return /[./[]/.test(word) ? " Give each key as an argument of its own." : "";
}

/** The JSON of the value at `path` from `root`. Each chunk is valid until the next is asked for. */
export function* exportChunks(
  root: object,
  path: string[],
  { indent, lines, bigints }: ExportOptions,
): Generator<Uint8Array> {
  const heap = requireHeap(root, "export");
  const { words } = heap;
  let [slot, block, kind] = [0, heap.root, kindOf(words[heap.root])];
  for (const [step, word] of path.entries()) {
    slot = findSlot(heap, block, kind, word);
    if (slot === 0 || words[slot + 1] === HOLE || words[slot + 1] === UNDEFINED) {
      const place = step === 0 ? "" : ` in ${JSON.stringify(path.slice(0, step))}`;
      throw new MissingValue(
        `there is no value under the key ${JSON.stringify(word)}${place}.${adviceFor(kind, word)}`,
      );
    }
    [block, kind] = isRef(words[slot + 1]) ? [words[slot], words[slot + 1] - REF] : [0, 0];
  }
  const printer = new Printer(heap, new LosslessDialect(bigints), indent);
  if (!lines && kind === 0) printer.startAt(slot);
  else if (!lines) printer.start(block, kind);
  else if (kind === ARRAY) printer.startLines(block, elementsOf(printer, block));
  else if (kind === MAP || kind === SET) printer.startLines(block, membersOf(printer, block, kind));
  else throw new TypeError("--lines needs an array, a Map or a Set. Add the keys that lead to one.");
  for (let isDone = false; !isDone; yield printer.out.take()) {
    isDone = printer.fill();
    if (isDone && !lines) printer.out.text("\n");
  }
}
