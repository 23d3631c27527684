/** Making JSON from a heap. */
import { checkOptions, requireHolder } from "../api/arguments";
import { newHost } from "../api/hosts";
import { describe } from "../errors";
import { ARRAY } from "../memory/blocks";
import { CAPACITY, TOP } from "../memory/header";
import { readShared } from "../operations/read-write";
import { Heap } from "../state/heap";
import type { Holder } from "../state/holder";
import { checkFlag } from "./options";
import { Output } from "./printing/output";
import { Printer } from "./printing/printer";
import { StandardDialect } from "./printing/standard-dialect";
import { elementsOf } from "./printing/walks";

/** Options of {@link stringify}. */
export interface StringifyOptions {
  /** The indentation, as for `JSON.stringify`: a number of spaces, or the text itself. */
  space?: number | string;
}

/** Options of {@link stringifyStream}. */
export interface StringifyStreamOptions extends StringifyOptions {
  /** Writes JSON Lines: each element of an array on a line of its own. */
  lines?: boolean;
}

const OPTIONS = ["space"] as const;
const STREAM_OPTIONS = ["space", "lines"] as const;

/** Writing a byte takes about as long as copying this many, so a short text is written at once and saves the copy. */
const COPIED_FOR_EACH_WRITTEN = 8;
const MOST_WRITTEN_AT_ONCE = 1 << 24;

function gapOf(space: unknown): string {
  if (typeof space === "number") return " ".repeat(Math.max(0, Math.min(10, space)));
  if (typeof space === "string" || space === undefined || space === null) return space?.slice(0, 10) ?? "";
  throw new TypeError(`space must be a number or a string, but is ${describe(space)}.`);
}

function printAll(heap: Heap, block: number, kind: number, gap: string): string {
  // The gap may hold half of a surrogate pair, which UTF-8 cannot. In JSON a tab can only be indentation.
  const hasStandIn = /[\ud800-\udfff]/.test(gap);
  const printer = new Printer(heap, new StandardDialect(), hasStandIn ? "\t" : gap, new Output(true));
  let text = "";
  printer.start(block, kind);
  for (let isDone = false; !isDone; text += printer.out.takeText()) isDone = printer.fill();
  return hasStandIn ? text.replaceAll("\t", () => gap) : text;
}

/** The text that `JSON.stringify(toPlain(wrapper))` would give, of one state of the heap, made with no copy. */
export function stringify(wrapper: object, options?: StringifyOptions): string {
  const holder = requireHolder(wrapper, "stringify");
  const text = readShared(holder, printAll, holder.kind, gapOf(checkOptions(options, "stringify", OPTIONS).space));
  // As with JSON.stringify, there is no text if the `toJSON` of the value itself gives undefined.
  return text || undefined!;
}

/** The blocks of a heap, in memory that nothing changes. */
function copyOf(heap: Heap): Heap {
  const top = heap.words[TOP];
  const host = newHost(4 * top, 4 * top, false);
  const words = new Int32Array(host.buffer);
  words.set(heap.words.subarray(0, top));
  words[CAPACITY] = top;
  return new Heap(host, heap.wrap);
}

/** The text of one state, as it is asked for. */
class Chunks {
  private readonly ready: Uint8Array[] = [];
  private isDone = false;
  private failure: { error: unknown } | undefined = undefined;

  constructor(
    private readonly holder: Holder,
    private readonly printer: Printer,
  ) {}

  /** Under the lock: makes sure that later changes cannot reach the text. Errors are left for the consumer. */
  begin(heap: Heap, start: () => void): void {
    try {
      start();
      if (heap.frozen) return;
      let allowance = Math.min(MOST_WRITTEN_AT_ONCE, (4 * heap.words[TOP]) / COPIED_FOR_EACH_WRITTEN);
      while (allowance > 0 && !this.isDone) allowance -= this.printChunk();
      if (!this.isDone) this.printer.heap = copyOf(heap);
    } catch (error) {
      this.failure = { error };
    }
  }

  private printChunk(): number {
    this.isDone = this.printer.fill();
    const chunk = this.printer.out.take().slice();
    if (chunk.length > 0) this.ready.push(chunk);
    return chunk.length;
  }

  async *read(): AsyncGenerator<Uint8Array, void, undefined> {
    if (this.failure !== undefined) throw this.failure.error;
    for (;;) {
      while (this.ready.length > 0) yield this.ready.shift()!;
      if (this.isDone) return;
      // A frozen heap cannot change, but it can be closed.
      if (this.printer.heap === this.holder.heap) readShared(this.holder, () => this.printChunk(), 0, 0);
      else this.printChunk();
    }
  }
}

/**
 * As {@link stringify}, in chunks of UTF-8 of any total size. The text is of the state at the time of the call. The lock
 * is never held while the consumer is waited for, so the bytes of a heap that is not frozen may be copied.
 */
export function stringifyStream(wrapper: object, options?: StringifyStreamOptions): AsyncIterableIterator<Uint8Array> {
  const holder = requireHolder(wrapper, "stringifyStream");
  const { space, lines = false } = checkOptions(options, "stringifyStream", STREAM_OPTIONS);
  const gap = gapOf(space);
  checkFlag("lines", lines);
  if (lines && gap !== "") throw new TypeError("lines puts each value on one line, so it cannot be used with space.");
  if (lines && holder.kind !== ARRAY) throw new TypeError(`lines needs an array, but got ${describe(wrapper)}.`);
  const printer = new Printer(holder.heap, new StandardDialect(), gap);
  const chunks = new Chunks(holder, printer);
  const start = (block: number): void =>
    lines ? printer.startLines(block, elementsOf(printer, block)) : printer.start(block, holder.kind);
  readShared(holder, (heap, block) => chunks.begin(heap, () => start(block)), 0, 0);
  return chunks.read();
}
