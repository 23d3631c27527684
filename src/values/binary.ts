/**
 * The bytes of a typed array, a DataView or an ArrayBuffer. They start on a multiple of eight.
 *
 *   word 0   word 1   word 2   word 3   word 4-5      word 6...
 *   header   count    serial   type     byte length   bytes
 */
import { UnsupportedOperationError } from "../errors";
import { allocate, stamp } from "../memory/allocator";
import { confirm, type Heap } from "../state/heap";

export const VIEW_TYPE = 3;
export const BYTE_LENGTH = 4;
export const BYTES = 6;

/** A type's index here is stored, so the list can only be added to. */
export const VIEW_TYPES = [
  ...["Uint8Array", "Int8Array", "Uint8ClampedArray", "Uint16Array", "Int16Array", "Uint32Array", "Int32Array"],
  ...["Float32Array", "Float64Array", "BigUint64Array", "BigInt64Array", "Float16Array", "DataView", "Buffer"],
];
export const ELEMENT_SIZES = [1, 1, 1, 2, 2, 4, 4, 4, 8, 8, 8, 2, 1, 1];

type ViewClass = new (buffer: ArrayBufferLike, offset: number, length: number) => ArrayBufferView;

const typedArrayName = Object.getOwnPropertyDescriptor(Object.getPrototypeOf(Uint8Array.prototype), Symbol.toStringTag)!
  .get as (this: unknown) => string | undefined;

export function typeOfView(view: ArrayBufferView): number {
  const isBuffer = typeof Buffer === "function" && Buffer.isBuffer(view);
  return VIEW_TYPES.indexOf(isBuffer ? "Buffer" : (typedArrayName.call(view) ?? "DataView"));
}

export function binaryWords(byteLength: number): number {
  return BYTES + Math.ceil(byteLength / 4);
}

export function storeBytes(heap: Heap, kind: number, type: number, source: Uint8Array): number {
  const block = allocate(heap, kind, binaryWords(source.length));
  stamp(heap.words, block);
  fillBinary(heap, block, type, source);
  return block;
}

function fillBinary(heap: Heap, block: number, type: number, source: Uint8Array): void {
  heap.words[block + VIEW_TYPE] = type;
  heap.floats[(block + BYTE_LENGTH) >> 1] = source.length;
  heap.bytes.set(source, (block + BYTES) * 4);
}

export function bytesIn({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}

/** The block's own bytes. */
export function bytesOf(heap: Heap, block: number): Uint8Array {
  const length = heap.floats[(block + BYTE_LENGTH) >> 1];
  confirm(heap);
  return new Uint8Array(heap.backing.buffer, (block + BYTES) * 4, length);
}

/** A view of the stored type over `bytes`. Where there is no Buffer, one reads back as a Uint8Array. */
export function viewOver(type: number, { buffer, byteOffset, length }: Uint8Array): ArrayBufferView {
  const name = VIEW_TYPES[type];
  if (name === "Buffer") {
    const bytes = new Uint8Array(buffer, byteOffset, length);
    return typeof Buffer === "function" ? Object.setPrototypeOf(bytes, Buffer.prototype) : bytes;
  }
  const View = Reflect.get(globalThis, name) as ViewClass | undefined;
  if (!View) throw new UnsupportedOperationError(`the heap holds a ${name}, which this engine does not have.`);
  return new View(buffer, byteOffset, length / ELEMENT_SIZES[type]);
}
