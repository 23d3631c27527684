/** Heaps in an ArrayBuffer or a SharedArrayBuffer. */
import { checkSharedMemory, describe, figure, InvalidBufferError, OutOfMemoryError } from "../errors";
import type { Host, Sharing } from "../sync/attachment";
import { threadLiveness } from "../sync/liveness";
import { atomicsWaiter } from "../sync/waiting";
import { reserveBuffer } from "./system-limits";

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
    if (bytes <= this.buffer.byteLength) return;
    if (this.sharing) (this.buffer as SharedArrayBuffer).grow(bytes);
    else (this.buffer as ArrayBuffer).resize(bytes);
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

/** A zeroed buffer of `bytes`, which can grow to `maxBytes` or to as much of that as the engine grants. */
export function newHost(bytes: number, maxBytes: number, shared: boolean): Host {
  if (shared) checkSharedMemory();
  const Buffer = shared ? SharedArrayBuffer : ArrayBuffer;
  const growing = maxBytes > bytes ? reserveBuffer(Buffer, bytes, maxBytes) : undefined;
  try {
    return hostOf(growing ?? new Uint8Array(new Buffer(bytes), 0, bytes).buffer);
  } catch (error) {
    throw new OutOfMemoryError(`the engine refused a buffer of ${figure(bytes)} bytes. Ask for a smaller size.`, {
      cause: error,
    });
  }
}
