/** The bytes under records, and the sources that they may come from. */
import { describe, InvalidBufferError, checkSharedMemory } from "../errors";
import type { ByteSource } from "./types";

/** The typed array for each kind of number, by the name that DataView gives it. */
export const TYPED_ARRAYS = {
  Uint8: Uint8Array,
  Int8: Int8Array,
  Uint16: Uint16Array,
  Int16: Int16Array,
  Uint32: Uint32Array,
  Int32: Int32Array,
  BigUint64: BigUint64Array,
  BigInt64: BigInt64Array,
  Float32: Float32Array,
  Float64: Float64Array,
};

/** A kind of number. */
export type Kind = keyof typeof TYPED_ARRAYS;

/** One typed array of each kind over the same bytes. They are faster than a DataView, where a field is aligned. */
type Lanes = Record<string, ArrayBufferView>;

const HOST_IS_LITTLE_ENDIAN = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1;

/** The bytes under some records. Records reach them through this object, so that they follow an array that grows. */
export class Memory {
  static readonly specimen = new Memory(new ArrayBuffer(0));

  static {
    Memory.specimen.openLanes(0, 0);
  }

  view!: DataView;
  bytes!: Uint8Array;
  lanes: Lanes | undefined;
  /** Kept reachable, as a heap reuses the bytes of a typed array once JavaScript has collected that object. */
  private source!: ByteSource;

  constructor(source: ByteSource) {
    this.moveTo(source);
  }

  moveTo(source: ByteSource): void {
    this.source = source;
    this.bytes = bytesOf(this.source);
    this.view = new DataView(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length);
    this.lanes &&= this.makeLanes();
  }

  /** The bytes, checked to reach `end`: typed arrays fail silently once their buffer is gone. */
  upTo(end: number): Uint8Array {
    if (end <= this.bytes.length) return this.bytes;
    throw new InvalidBufferError("The buffer under these records was transferred or shrunk. View or rebind a new one.");
  }

  /** Readies `lanes` for records that start at `offset`. Returns their alignment in bytes, or 0 if lanes cannot be used. */
  openLanes(offset: number, stride: number): number {
    if (!HOST_IS_LITTLE_ENDIAN || this.bytes.length >= 2 ** 32) return 0;
    this.lanes ??= this.makeLanes();
    return commonAlignment(8, this.bytes.byteOffset | offset | stride);
  }

  private makeLanes(): Lanes {
    const { buffer, byteOffset, length } = this.bytes;
    const lanes: Lanes = {};
    for (const [kind, Lane] of Object.entries(TYPED_ARRAYS)) {
      const width = Lane.BYTES_PER_ELEMENT;
      const aligned = byteOffset % width === 0;
      lanes[kind] = aligned ? new Lane(buffer as ArrayBuffer, byteOffset, Math.floor(length / width)) : new Lane(0);
    }
    return lanes;
  }
}

/** The alignment of the address `offset` bytes after one that is aligned to `alignment`. 0 stays 0. */
export function commonAlignment(alignment: number, offset: number): number {
  const bits = alignment | offset;
  return alignment && bits & -bits;
}

/** Whether `value` is an ArrayBuffer or a SharedArrayBuffer, of any realm. */
export function isBuffer(value: unknown): value is ArrayBufferLike {
  return /^\[object (Shared)?ArrayBuffer]$/.test(Object.prototype.toString.call(value));
}

/** A fixed-length view of exactly the bytes of `source`. */
export function bytesOf(source: ByteSource): Uint8Array {
  if (!ArrayBuffer.isView(source) && !isBuffer(source)) {
    throw new TypeError(`Expected an ArrayBuffer, a SharedArrayBuffer or a view of one, but got ${describe(source)}.`);
  }
  try {
    return ArrayBuffer.isView(source)
      ? new Uint8Array(source.buffer, source.byteOffset, source.byteLength)
      : new Uint8Array(source, 0, source.byteLength);
  } catch (cause) {
    throw new InvalidBufferError("This buffer was transferred away or shrunk. Use a new one.", { cause });
  }
}

/** A new SharedArrayBuffer, or an error that says why this page has none. */
export function sharedBuffer(size: number): SharedArrayBuffer {
  checkSharedMemory();
  return new SharedArrayBuffer(size);
}
