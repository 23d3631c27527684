/** Reads and closes every kind of source that `parseStream` takes, in one way. */
import { describe } from "../errors";
import type { ReadableStreamLike } from "../platform-types";

export interface Source {
  next(): PromiseLike<{ done?: boolean; value?: unknown }> | { done?: boolean; value?: unknown };
  /** Ends a source that was not read to its end. It may have a `next` pending. */
  cancel(reason: unknown): unknown;
  release(): void;
}

interface NodeStream {
  destroy(): void;
  on(event: "error", listener: () => void): void;
}

export function ignore(): void {}

/** What to add to the refusal of something that is a stream, or has one. */
export function adviceForStreams(source: unknown): string {
  const given = Object(source);
  if (typeof given.arrayBuffer === "function")
    return ` Give its ${"body" in given ? "body" : "stream()"} to parseStream.`;
  return "getReader" in given || Symbol.asyncIterator in given ? " Give a stream to parseStream." : "";
}

export function openSource(source: unknown): Source {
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
  const cancel = (): unknown => {
    // The iterator of a Node stream ends it only once it has started, and only after the chunk that it waits for.
    const stream = source as Partial<NodeStream>;
    if (typeof stream.destroy === "function" && typeof stream.on === "function") {
      stream.on("error", ignore);
      stream.destroy();
    }
    return iterator.return?.();
  };
  return { next: () => iterator.next(), cancel, release: ignore };
}
