/** Making JSON from a heap, or from a value that holds parts of one. */
import { checkOptions } from "../api/arguments";
import { plainCopyOf } from "../copy/plain-copy";
import { describe } from "../errors";
import { readShared } from "../operations/read-write";
import type { Heap } from "../state/heap";
import { addressOf, type Holder } from "../state/holder";
import { holderOf } from "../state/holder-lookup";
import { checkFlag } from "./options";
import { Chunks } from "./printing/chunks";
import { templateWithGaps, type Piece, type Style, textsOfCopy } from "./printing/template";
import { Output } from "./printing/output";
import { Printer } from "./printing/printer";
import { StandardDialect } from "./printing/standard-dialect";
import { elementsOf, PAUSE } from "./printing/walks";

/** Options of {@link stringify}. */
export interface StringifyOptions {
  /** The indentation, as for `JSON.stringify`: a number of spaces, or the text itself. */
  space?: number | string;
  /** A BigInt is written as its digits, where `JSON.stringify` would throw. */
  bigints?: boolean;
}

/** Options of {@link stringifyStream}. */
export interface StringifyStreamOptions extends StringifyOptions {
  /** Writes JSON Lines: each element of an array on a line of its own. */
  lines?: boolean;
}

const OPTIONS = ["space", "bigints"] as const;
const STREAM_OPTIONS = [...OPTIONS, "lines"] as const;

function indentOf(space: unknown): string {
  if (typeof space === "number") return " ".repeat(Math.max(0, Math.min(10, space)));
  if (typeof space === "string" || space === undefined || space === null) return space?.slice(0, 10) ?? "";
  throw new TypeError(`space must be a number or a string, but is ${describe(space)}.`);
}

/** The arguments of `JSON.stringify` are refused, since ignoring a replacer or an indent would give another text. */
function styleOf(caller: string, options: StringifyStreamOptions | undefined, third: unknown): Style {
  if (options === null || Array.isArray(options) || typeof third === "number" || typeof third === "string") {
    throw new TypeError(
      `the options of ${caller} must be an object, as in ${caller}(value, { space: 2 }). There is no replacer and no third argument.`,
    );
  }
  const isStream = caller === "stringifyStream";
  const { space, bigints = false, lines = false } = checkOptions(options, caller, isStream ? STREAM_OPTIONS : OPTIONS);
  checkFlag("bigints", bigints);
  if (isStream) checkFlag("lines", lines);
  return { indent: indentOf(space), bigints, lines: isStream && lines };
}

/** The part of a text that comes from a heap. */
interface Job {
  /** Any wrapper of that heap. */
  readonly holder: Holder;
  /** Starts the printer, under the lock. */
  readonly start: (printer: Printer) => void;
}

function* fillGaps(printer: Printer, pieces: Piece[], blocks: number[]): Generator<number, undefined> {
  for (let index = 0; index < pieces.length; index++) {
    const { text, holder, depth } = pieces[index];
    printer.out.text(text);
    if (holder !== undefined) printer.start(blocks[index], holder.kind, depth);
    yield PAUSE;
  }
}

/** The job that prints `value`, or its whole text in pieces if no printer is needed. */
function plan(value: unknown, style: Style): Job | string[] {
  const own = holderOf(value);
  if (own !== undefined) {
    const start = (printer: Printer, block = addressOf(own)): void =>
      style.lines ? printer.startLines(block, elementsOf(printer, block)) : printer.start(block, own.kind);
    return { holder: own, start };
  }
  const pieces = templateWithGaps(value, style);
  if (pieces === undefined) return textsOfCopy(plainCopyOf(value), style);
  const holder = pieces.find((piece) => piece.holder)?.holder;
  if (holder === undefined) return pieces.map(({ text }) => text);
  const start = (printer: Printer): void => {
    const blocks = pieces.map((piece) => (piece.holder === undefined ? 0 : addressOf(piece.holder)));
    printer.startSteps(fillGaps(printer, pieces, blocks));
  };
  return { holder, start };
}

function printAll(heap: Heap, _block: number, { start }: Job, { indent, bigints }: Style): string {
  const printer = new Printer(heap, new StandardDialect(bigints), indent, new Output(true));
  let text = "";
  start(printer);
  for (let isDone = false; !isDone; text += printer.out.takeText()) isDone = printer.fill();
  return text;
}

/**
 * The text that `JSON.stringify(toPlain(value))` would give, of one state of the heap. A wrapper is written with no copy,
 * also inside ordinary objects and arrays.
 */
export function stringify(value: unknown, options?: StringifyOptions): string;
export function stringify(value: unknown, options?: StringifyOptions, third?: unknown): string {
  const asked = styleOf("stringify", options, third);
  // The indent may hold half of a surrogate pair, which UTF-8 cannot. In JSON a tab can only be indentation.
  const style = /[\ud800-\udfff]/.test(asked.indent) ? { ...asked, indent: "\t" } : asked;
  const job = plan(value, style);
  const text = Array.isArray(job) ? job.join("") : readShared(job.holder, printAll, job, style);
  // As with JSON.stringify, a value may have no text, such as one whose `toJSON` gives undefined.
  return (style === asked ? text : text.replaceAll("\t", () => asked.indent)) || undefined!;
}

async function* encoded(texts: string[]): AsyncGenerator<Uint8Array, void, undefined> {
  for (const text of texts) if (text !== "") yield new TextEncoder().encode(text);
}

/**
 * As {@link stringify}, in chunks of UTF-8 of any total size. The text is of the state at the time of the call. The lock
 * is never held while the consumer is waited for, so the bytes of a heap that is not frozen may be copied.
 */
export function stringifyStream(value: unknown, options?: StringifyStreamOptions): AsyncIterableIterator<Uint8Array>;
export function stringifyStream(
  value: unknown,
  options?: StringifyStreamOptions,
  third?: unknown,
): AsyncIterableIterator<Uint8Array> {
  const style = styleOf("stringifyStream", options, third);
  const { indent, bigints, lines } = style;
  if (lines && indent !== "")
    throw new TypeError("lines puts each value on one line, so it cannot be used with space.");
  if (lines && !Array.isArray(value)) throw new TypeError(`lines needs an array, but got ${describe(value)}.`);
  const job = plan(value, style);
  if (Array.isArray(job)) return encoded(job);
  const printer = new Printer(job.holder.heap, new StandardDialect(bigints), indent);
  const chunks = new Chunks(job.holder, printer);
  readShared(job.holder, (heap) => chunks.begin(heap, () => job.start(printer)), 0, 0);
  return chunks.read();
}
