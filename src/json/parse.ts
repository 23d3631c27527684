/** Making a heap from JSON. */
import { checkOptions, checkSignal } from "../api/arguments";
import { type CreateOptions, extentOf } from "../api/create";
import { newHost } from "../api/hosts";
import { describe } from "../errors";
import type { AbortSignalLike, ReadableStreamLike } from "../platform-types";
import { checkTimeout, DEFAULT_LOCK_TIMEOUT } from "../sync/waiting";
import { checkFlag } from "./options";
import { Input } from "./parsing/input";
import { NewHeap } from "./parsing/new-heap";
import { Parser } from "./parsing/parser";
import { ignore, openSource, type Source } from "./sources";

/** Text, or its bytes. */
type Chunk = string | ArrayBufferView | ArrayBufferLike;

/** Options of {@link parse}. */
export interface ParseOptions extends CreateOptions {
  /** The input is JSON Lines: each line that is not blank is a value, and the root is the array of them. */
  lines?: boolean;
}

/** Options of {@link parseStream}. */
export interface ParseStreamOptions extends ParseOptions {
  /** Called after each chunk with the bytes read so far. */
  onProgress?: (bytesRead: number) => void;
  /** Closes the source, and rejects with the signal's reason. */
  signal?: AbortSignalLike;
}

const OPTIONS = ["size", "maxSize", "shared", "lockTimeout", "lines"] as const;
const STREAM_OPTIONS = [...OPTIONS, "onProgress", "signal"] as const;

/** One text on its way into a new heap. */
class Parsing {
  /** See specimens.ts. It needs a heap of its own, so the first parse makes it. */
  static specimen: Parsing | undefined;

  readonly input: Input;
  private readonly target: NewHeap;
  private readonly lockTimeout: number;

  constructor({ size, maxSize, shared = true, lockTimeout, lines = false }: ParseOptions) {
    checkFlag("shared", shared);
    checkFlag("lines", lines);
    this.lockTimeout = checkTimeout("lockTimeout", lockTimeout) ?? DEFAULT_LOCK_TIMEOUT;
    const [bytes, maxBytes] = extentOf(size, maxSize);
    this.target = new NewHeap(newHost(bytes, maxBytes, shared), bytes);
    this.input = new Input(new Parser(this.target, lines));
  }

  finish(): object {
    Parsing.specimen ??= new Parsing({ size: 0, maxSize: 0, shared: false });
    return this.target.finish(this.input.finish(), this.lockTimeout);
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
  const parsing = new Parsing(checkOptions(options, "parse", OPTIONS));
  parsing.input.add(json, "parse");
  return parsing.finish();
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
export async function parseStream(chunks: Chunks, options?: ParseStreamOptions): Promise<object> {
  const source = openSource(chunks);
  let isWaiting = false;
  try {
    const { onProgress, signal, ...rest } = checkOptions(options, "parseStream", STREAM_OPTIONS);
    checkSignal(signal);
    if (onProgress !== undefined && typeof onProgress !== "function") {
      throw new TypeError(`onProgress must be a function, but is ${describe(onProgress)}.`);
    }
    const parsing = new Parsing(rest);
    for (let bytesRead = 0; ;) {
      if (signal?.aborted) throw signal.reason;
      isWaiting = true;
      const { done, value } = await (signal === undefined ? source.next() : nextUnlessAborted(source, signal));
      isWaiting = false;
      if (done) return parsing.finish();
      bytesRead += parsing.input.add(value, "each chunk of parseStream");
      onProgress?.(bytesRead);
    }
  } catch (error) {
    const closing = (async () => source.cancel(error))().catch(ignore);
    // A generator closes only after the chunk that it is working on, which may never come.
    if (!isWaiting) await closing;
    throw error;
  } finally {
    source.release();
  }
}

async function nextUnlessAborted(
  source: Source,
  signal: AbortSignalLike,
): Promise<Awaited<ReturnType<Source["next"]>>> {
  let onAbort = ignore;
  try {
    return await new Promise((resolve, reject) => {
      signal.addEventListener("abort", (onAbort = () => reject(signal.reason)));
      Promise.resolve(source.next()).then(resolve, reject);
    });
  } finally {
    signal.removeEventListener("abort", onAbort);
  }
}
