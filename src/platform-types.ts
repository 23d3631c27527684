/** The platform's objects by their shape, so that the published declarations need neither the DOM's types nor Node's. */

/** An `AbortSignal`: the platform's own type, in a program that has one. */
export type AbortSignalLike = typeof globalThis extends { AbortSignal: { prototype: infer Signal } }
  ? Signal
  : BareSignal;

interface BareSignal {
  readonly aborted: boolean;
  readonly reason?: unknown;
  addEventListener(type: "abort", listener: () => void, options?: { once?: boolean }): void;
  removeEventListener(type: "abort", listener: () => void): void;
}

/** A `URL`. */
export interface UrlLike {
  readonly href: string;
  readonly protocol: string;
}

/** A web `ReadableStream`, which not every browser or set of types makes an async iterable. */
export interface ReadableStreamLike<Chunk> {
  getReader(): {
    read(): Promise<{ done: boolean; value?: Chunk }>;
    cancel(reason?: unknown): Promise<void>;
    releaseLock(): void;
  };
}
