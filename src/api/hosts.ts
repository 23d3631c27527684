/** Heaps in an ArrayBuffer or a SharedArrayBuffer. */
import { describe, InvalidBufferError } from "../errors";
import { growBuffer, newBuffer } from "../reclaim/system-limits";
import type { Host, Sharing } from "../sync/attachment";
import { threadLiveness } from "../sync/liveness";
import { atomicsWaiter } from "../sync/waiting";

const BETWEEN_THREADS: Sharing = { waiter: atomicsWaiter, liveness: threadLiveness };

export const DEFAULT_MAX_BYTES = 2 ** 32;

class BufferHost implements Host {
  readonly maxBytes: number;
  readonly readOnly = undefined;

  constructor(
    readonly buffer: ArrayBufferLike,
    readonly sharing: Sharing | undefined,
  ) {
    this.maxBytes = buffer.maxByteLength ?? buffer.byteLength;
  }

  grow(bytes: number): void {
    growBuffer(this.buffer, bytes);
  }
}

export function hostOf(buffer: unknown): Host {
  const tag = Object.prototype.toString.call(buffer);
  if (tag === "[object SharedArrayBuffer]") return new BufferHost(buffer as SharedArrayBuffer, BETWEEN_THREADS);
  if (tag === "[object ArrayBuffer]") return new BufferHost(buffer as ArrayBuffer, undefined);
  const advice = ArrayBuffer.isView(buffer) ? "Pass its .buffer." : "Pass what getUnderlyingArrayBuffer returned.";
  throw new InvalidBufferError(
    `a heap is an ArrayBuffer or a SharedArrayBuffer, but this is ${describe(buffer)}. ${advice}`,
  );
}

export function newHost(bytes: number, maxBytes: number, shared: boolean): Host {
  return hostOf(newBuffer(bytes, maxBytes, shared));
}
