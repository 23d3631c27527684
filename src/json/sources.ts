/** Reads and closes every kind of source that `parseStream` takes, in one way. */
import { after, currentTime, nextTask } from "../clock";
import { describe } from "../errors";
import type { AbortSignalLike, ReadableStreamLike } from "../platform-types";

/** In milliseconds: how long a source whose chunks are always ready may keep timers from firing. */
const LONGEST_TASK = 16;
/** In milliseconds. Closing may never end: one branch of a cloned response waits for the other. */
const LONGEST_CLOSING = 250;

interface Step {
  done?: boolean;
  value?: unknown;
}

interface Reader {
  next(): PromiseLike<Step> | Step;
  cancel(reason: unknown): unknown;
  release(): void;
}

/** The members by which a Node stream and an interface of `node:readline` are known. */
interface NodeSource {
  on(event: "error", listener: () => void): void;
  destroy(): void;
  close(): void;
  /** The interface of `FileHandle.readLines` has this too, though it has no `question`. */
  prompt: unknown;
}

function ignore(): void {}

/** The advice to add when a stream, or something that has one, is refused. */
export function adviceForStreams(source: unknown): string {
  const given = Object(source);
  if (typeof given.arrayBuffer === "function")
    return ` Give its ${"body" in given ? "body" : "stream()"} to parseStream.`;
  return "getReader" in given || Symbol.asyncIterator in given ? " Give a stream to parseStream." : "";
}

function readerOf(source: unknown): Reader {
  const given = Object(source) as Partial<ReadableStreamLike<unknown> & AsyncIterable<unknown> & Iterable<unknown>>;
  if (typeof given.getReader === "function") {
    const reader = given.getReader();
    return {
      next: () => reader.read(),
      cancel: (reason) => reader.cancel(reason),
      release: () => reader.releaseLock(),
    };
  }
  const isWhole = typeof source === "string" || ArrayBuffer.isView(source);
  const iterator = isWhole ? undefined : (given[Symbol.asyncIterator]?.() ?? given[Symbol.iterator]?.());
  if (iterator === undefined) {
    const advice = isWhole ? " Give text or bytes to parse, and a file as a stream." : adviceForStreams(source);
    throw new TypeError(`parseStream needs a stream or an async iterable, but got ${describe(source)}.${advice}`);
  }
  const node = source as Partial<NodeSource>;
  if (typeof node.prompt === "function" && typeof node.close === "function") {
    // readline takes the line breaks out, and without them the lines 10 and 20 would be read as 1020.
    const next = async (): Promise<Step> => {
      const { done, value } = await iterator.next();
      return { done, value: `${value}\n` };
    };
    return { next, cancel: () => node.close!(), release: ignore };
  }
  const cancel = (): unknown => {
    // The iterator of a Node stream ends the stream only once it has started, and only after the next chunk.
    if (typeof node.destroy === "function" && typeof node.on === "function") {
      node.on("error", ignore);
      node.destroy();
    }
    return iterator.return?.();
  };
  return { next: () => iterator.next(), cancel, release: ignore };
}

export class Source {
  private readonly reader: Reader;
  /** A chunk has been asked for, and has not come. */
  private isWaiting = false;

  constructor(chunks: unknown) {
    this.reader = readerOf(chunks);
  }

  /** Gives each chunk to `take`, until the source ends or the signal aborts. */
  async read(signal: AbortSignalLike | undefined, take: (chunk: unknown) => void): Promise<void> {
    for (let taskStart = currentTime(); ;) {
      if (signal?.aborted) throw signal.reason;
      this.isWaiting = true;
      const { done, value } = await (signal === undefined ? this.reader.next() : this.nextUnlessAborted(signal));
      this.isWaiting = false;
      if (done) return;
      take(value);
      if (signal !== undefined && currentTime() - taskStart > LONGEST_TASK) {
        await nextTask();
        taskStart = currentTime();
      }
    }
  }

  private async nextUnlessAborted(signal: AbortSignalLike): Promise<Step> {
    let onAbort = ignore;
    try {
      return await new Promise((resolve, reject) => {
        signal.addEventListener("abort", (onAbort = () => reject(signal.reason)));
        Promise.resolve(this.reader.next()).then(resolve, reject);
      });
    } finally {
      signal.removeEventListener("abort", onAbort);
    }
  }

  /** Closes a source that was not read to its end. It never rejects. */
  async cancel(reason: unknown): Promise<void> {
    const closing = (async () => this.reader.cancel(reason))().catch(ignore);
    // A generator closes only after the chunk that it is working on, which may never come.
    if (this.isWaiting) return;
    let stopTimer = ignore;
    await Promise.race([closing, new Promise<void>((resolve) => (stopTimer = after(LONGEST_CLOSING, resolve)))]);
    stopTimer();
  }

  release(): void {
    this.reader.release();
  }
}
