/** Making a heap, or a value in one, from JSON. */
import { checkOptions, checkSignal } from "../api/arguments";
import { type CreateOptions, extentOf } from "../api/create";
import { newHost } from "../api/hosts";
import { Draft } from "../copy/drafts";
import { describe, OutOfMemoryError } from "../errors";
import { kindOf } from "../memory/blocks";
import type { AbortSignalLike, ReadableStreamLike } from "../platform-types";
import type { Heap } from "../state/heap";
import { unboxed } from "../state/promising";
import type { Holder } from "../state/holder";
import type { Host } from "../sync/attachment";
import { checkTimeout, DEFAULT_LOCK_TIMEOUT } from "../sync/waiting";
import { REF } from "../values/slots";
import { checkInto, trySmallDocument, wrapDraft, wrapDraftLater } from "./into";
import { checkFlag } from "./options";
import { Input } from "./parsing/input";
import type { ChangedNumbers } from "./parsing/large-numbers";
import { emptyHeap, NewHeap } from "./parsing/new-heap";
import { Parser } from "./parsing/parser";
import { Source } from "./sources";

/** Text, or its bytes. */
type Chunk = string | ArrayBufferView | ArrayBufferLike;

/** Options of {@link parse}. */
export interface ParseOptions extends CreateOptions {
  /** The input is JSON Lines: each line that is not blank is a value, and the root is the array of them. */
  lines?: boolean;
  /** An integer outside the safe range becomes a BigInt, where `JSON.parse` would round it. */
  bigints?: boolean;
  /** A wrapper. The value is made in its heap, linked to nothing yet, as by `toWrapper`, while other threads go on. */
  into?: object;
}

/** Options of {@link parseStream}. */
export interface ParseStreamOptions extends ParseOptions {
  /** Called after each chunk with the bytes read so far. */
  onProgress?: (bytesRead: number) => void;
  /** Closes the source, and rejects with the signal's reason. */
  signal?: AbortSignalLike;
}

const OPTIONS = ["size", "maxSize", "shared", "lockTimeout", "lines", "bigints", "into"] as const;
const STREAM_OPTIONS = [...OPTIONS, "onProgress", "signal"] as const;

/** A process has room for only so many heaps, and parsing in a loop is the usual way to use that room up. */
function hostForText(bytes: number, maxBytes: number, shared: boolean): Host {
  try {
    return newHost(bytes, maxBytes, shared);
  } catch (error) {
    if (!(error instanceof OutOfMemoryError) || error.cause !== undefined) throw error;
    throw new OutOfMemoryError(`${error.message} To parse many documents into one heap, use the into option.`);
  }
}

/** Checks the options that both functions have, and returns the holder of `into`. */
function checkCommon({
  into,
  lines = false,
  bigints = false,
  size,
  maxSize,
  shared,
  lockTimeout,
}: ParseOptions): Holder | undefined {
  checkFlag("lines", lines);
  checkFlag("bigints", bigints);
  if (into !== undefined) return checkInto(into, { size, maxSize, shared, lockTimeout });
  if (shared !== undefined) checkFlag("shared", shared);
  checkTimeout("lockTimeout", lockTimeout);
  return undefined;
}

function heapForText({ size, maxSize, shared = true }: ParseOptions): Heap {
  const [bytes, maxBytes] = extentOf(size, maxSize);
  return emptyHeap(hostForText(bytes, maxBytes, shared), bytes);
}

/** One text on its way into a new heap, or into a draft for the heap of `into`. */
class Parsing {
  /** See specimens.ts. It needs a heap of its own, so the first parse makes it. */
  static specimen: Parsing | undefined;

  readonly input: Input;
  private readonly target: NewHeap;
  private readonly lockTimeout: number;

  constructor(
    options: ParseOptions,
    private readonly draft?: Draft,
    changed?: ChangedNumbers,
  ) {
    const { lockTimeout = DEFAULT_LOCK_TIMEOUT, lines = false, bigints = false } = options;
    this.lockTimeout = lockTimeout;
    this.target = new NewHeap(draft?.heap ?? heapForText(options));
    this.input = new Input(new Parser(this.target, { lines, bigints, changed }));
  }

  /** The root of the new heap, or undefined once a draft is whole. */
  finish(): object | undefined {
    Parsing.specimen ??= new Parsing({ size: 0, maxSize: 0, shared: false });
    const { target, draft } = this;
    const root = this.input.finish();
    target.finish();
    if (draft === undefined) return target.open(root, this.lockTimeout);
    draft.slots = [root, REF + kindOf(target.words[root])];
    draft.heap.garbage.dropped.takeFrom(target.dropped);
    return undefined;
  }
}

/**
 * A new heap with the value that `JSON.parse` would give, made with no JavaScript objects in between. Bytes are UTF-8,
 * or UTF-16 with a byte-order mark. For a text that is not JSON it throws a `SyntaxError` with `line` and `column`.
 */
export function parse<T extends object = Record<string, unknown>>(
  json: Chunk,
  options?: ParseOptions & { lines?: false },
): T;
/** With `lines`, the root is an array. */
export function parse<T extends object = unknown[]>(json: Chunk, options: ParseOptions): T;
export function parse(json: Chunk, options?: ParseOptions): object {
  if (typeof options === "function") throw new TypeError("parse has no reviver. Its second argument is for options.");
  const checked = checkOptions(options, "parse", OPTIONS);
  const into = checkCommon(checked);
  const small = into === undefined || checked.lines ? undefined : trySmallDocument(into, json, checked.bigints);
  if (small !== undefined) return small;
  const draft = into && new Draft(into.heap);
  try {
    const parsing = new Parsing(checked, draft);
    parsing.input.add(json, "parse");
    return parsing.finish() ?? wrapDraft(into!, draft!);
  } finally {
    draft?.discard();
  }
}

type Chunks = AsyncIterable<Chunk> | Iterable<Chunk> | ReadableStreamLike<Chunk>;

/**
 * As {@link parse}, from a Node stream, a web stream or an async iterable of chunks, of any total size. Whenever it
 * rejects, it has closed the source.
 */
export function parseStream<T extends object = Record<string, unknown>>(
  source: Chunks,
  options?: ParseStreamOptions & { lines?: false },
): Promise<T>;
/** With `lines`, the root is an array. */
export function parseStream<T extends object = unknown[]>(source: Chunks, options: ParseStreamOptions): Promise<T>;
export function parseStream(chunks: Chunks, options?: ParseStreamOptions): Promise<object> {
  return unboxed(parseChunks(chunks, options));
}

/** `parseStream` for the command, which also learns of the numbers that were changed. The root is in a box. */
export async function parseChunks(
  chunks: Chunks,
  options?: ParseStreamOptions,
  changed?: ChangedNumbers,
): Promise<[object]> {
  const source = new Source(chunks);
  let draft: Draft | undefined;
  try {
    const { onProgress, signal, ...rest } = checkOptions(options, "parseStream", STREAM_OPTIONS);
    checkSignal(signal);
    if (onProgress !== undefined && typeof onProgress !== "function") {
      throw new TypeError(`onProgress must be a function, but is ${describe(onProgress)}.`);
    }
    const into = checkCommon(rest);
    const parsing = new Parsing(rest, (draft = into && new Draft(into.heap)), changed);
    let bytesRead = 0;
    await source.read(signal, (chunk) => {
      bytesRead += parsing.input.add(chunk, "each chunk of parseStream");
      onProgress?.(bytesRead);
    });
    const root = parsing.finish();
    return root === undefined ? await wrapDraftLater(into!, draft!, signal) : [root];
  } catch (error) {
    await source.cancel(error);
    throw error;
  } finally {
    draft?.discard();
    source.release();
  }
}
