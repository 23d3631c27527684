/**
 * A heap file is the heap's own bytes. Three words of its header describe the file:
 *
 *   word 13   word 14                            word 15
 *   "save"    CRC-32 of the heap, with 0 here    the most that it may grow to, in units of 8 bytes, or 0
 *   "live"    the token of the last full check   the same
 */
import { fstatSync, readSync } from "node:fs";
import { crc32 } from "node:zlib";
import { CorruptHeapError, InvalidBufferError } from "../../errors";
import {
  CAPACITY,
  checkHeader,
  FILE_STATE,
  FIRST_BLOCK,
  FLAVOR,
  FROZEN,
  LIVE,
  LOCK,
  PLAIN_HEAP,
  TOP,
  USED,
} from "../../seam/files";
import { bytesFor, newHost } from "../../seam/heaps";
import { lengthIn, type Region } from "./regions";

export const FILE_CHECK = FILE_STATE + 1;
export const FILE_LIMIT = FILE_STATE + 2;

/** The state of a file that is unchanged since it was written, so that its checksum holds. */
export const SAVED = 0x65766173;

/** Takes the place of the check token in a live file that a save has replaced, and frozen for that reason alone. */
export const REPLACED = 0x656e6f67;

export const HEAP_MAGIC = "objheap\0";
export const STORE_MAGIC = "objstore";

/** Reads, writes and checksums take at most 2 GiB at once, and a short step lets other tasks run. */
const PIECE = 2 * 2 ** 20;

export function* piecesOf(buffer: ArrayBufferLike, start: number, end: number): Generator<Uint8Array> {
  for (let at = start; at < end; at += PIECE) yield new Uint8Array(buffer, at, Math.min(PIECE, end - at));
}

export function headerOf(buffer: ArrayBufferLike): Int32Array {
  return new Int32Array(buffer, 0, FIRST_BLOCK);
}

export function isFrozenByReplacing(header: Int32Array): boolean {
  return header[FILE_STATE] === LIVE && header[FILE_CHECK] === REPLACED && header[LOCK] === FROZEN;
}

/** The checksum of a header alone, with which the checksum of a heap begins. */
export function checksumOfHeader(header: Int32Array): number {
  const copy = header.slice();
  copy[FILE_CHECK] = 0;
  // Deno takes bytes only.
  return crc32(new Uint8Array(copy.buffer));
}

/** Runs a job to its end, with no other task in between. */
export function atOnce<T>(steps: Generator<void, T>): T {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

function* summing(buffer: ArrayBufferLike): Generator<void, number> {
  const header = headerOf(buffer);
  let sum = checksumOfHeader(header);
  for (const piece of piecesOf(buffer, header.byteLength, header[CAPACITY] * 4)) {
    sum = crc32(piece, sum);
    yield;
  }
  return sum;
}

export function checksumOf(buffer: ArrayBufferLike): number {
  return atOnce(summing(buffer));
}

export function expectChecksum(stored: number, found: number): void {
  if ((stored | 0) !== (found | 0)) throw new CorruptHeapError("it is damaged: its checksum is wrong.");
}

/** Up to `length` bytes of a file, followed by zeros, and how many the file had. */
export function readAt(descriptor: number, position: number, length: number): [bytes: Buffer, count: number] {
  const bytes = Buffer.from(new ArrayBuffer(length));
  return [bytes, readSync(descriptor, bytes, 0, length, position)];
}

/** What a file's first bytes say that it holds. */
export function kindOf(descriptor: number): "heap" | "store" | "empty" | "other" {
  const [bytes, count] = readAt(descriptor, 0, HEAP_MAGIC.length);
  const magic = bytes.toString("latin1");
  return count === 0 ? "empty" : magic === HEAP_MAGIC ? "heap" : magic === STORE_MAGIC ? "store" : "other";
}

/** Throws unless the file starts with `magic`. */
export function checkMagic(descriptor: number, magic: string): void {
  const [bytes, count] = readAt(descriptor, 0, magic.length);
  const found = bytes.toString("latin1", 0, count);
  if (found === magic) return;
  if (count === 0) throw new InvalidBufferError("it is empty. Delete it to start again.");
  if (magic.startsWith(found)) throw new InvalidBufferError(`it is cut off after ${count} bytes.`);
  if (found === STORE_MAGIC) throw new InvalidBufferError("it holds a store. Use readStore or mapStore.");
  if (found === HEAP_MAGIC) throw new InvalidBufferError("it holds a heap. Use readObjectBuffer or mapObjectBuffer.");
  throw new InvalidBufferError("it is not a file of objectheap: it lacks the magic number.");
}

/** A checked copy of the header at `position`. `length` gives the bytes that the file has for that heap. */
export function readHeader(descriptor: number, position: number, length: () => number): Int32Array {
  const [bytes, count] = readAt(descriptor, position, FIRST_BLOCK * 4);
  if (count < HEAP_MAGIC.length) throw new InvalidBufferError("it is cut off: one of its heaps is missing.");
  if (bytes.toString("latin1", 0, HEAP_MAGIC.length) !== HEAP_MAGIC) {
    throw new CorruptHeapError("it is damaged: one of its heaps lacks the magic number.");
  }
  checkHeader(bytes.buffer, length);
  const header = headerOf(bytes.buffer);
  // The state is 0 where a program has written a heap's buffer to a file by itself.
  if (![SAVED, LIVE, 0].includes(header[FILE_STATE]) || header[FILE_LIMIT] < 0) {
    throw new CorruptHeapError("it is damaged: its header gives no known state.");
  }
  return header;
}

/** Checked copies of the headers of a live file's heaps. */
export function readHeaders(descriptor: number, regions: readonly Region[]): Int32Array[] {
  return regions.map((region) =>
    readHeader(descriptor, region(0, 1)[0].position, () => lengthIn(region, fstatSync(descriptor).size)),
  );
}

/** The heap that has `header`, in a new buffer. After a short read its end is zeros, which a check then finds. */
export function readRegion(descriptor: number, region: Region, header: Int32Array): ArrayBufferLike {
  const bytes = header[CAPACITY] * 4;
  const { buffer } = newHost(bytes, bytes, false);
  for (const { offset, length, position } of region(0, bytes)) {
    for (const piece of piecesOf(buffer, offset, offset + length)) {
      readSync(descriptor, piece, 0, piece.length, position + piece.byteOffset - offset);
    }
  }
  return buffer;
}

export function checkIsPlain(header: Int32Array): void {
  if (header[FLAVOR] !== PLAIN_HEAP) throw new InvalidBufferError("it holds one shard of a store, and no plain heap.");
}

/** Gives up the spare room of a heap that nobody else has. */
export function trim(header: Int32Array): void {
  header[CAPACITY] = Math.min(header[CAPACITY], Math.max(header[TOP], bytesFor(header[USED] * 4) / 4));
}

/** Gives a heap that nobody else has the state "save" and its checksum, and returns the bytes of its file. */
export function* sealing(buffer: ArrayBufferLike, maxBytes = 0): Generator<void, Uint8Array[]> {
  const header = headerOf(buffer);
  header[FILE_STATE] = SAVED;
  header[FILE_LIMIT] = maxBytes / 8;
  header[FILE_CHECK] = yield* summing(buffer);
  return [...piecesOf(buffer, 0, header[CAPACITY] * 4)];
}

export function sealed(buffer: ArrayBufferLike, maxBytes = 0): Uint8Array[] {
  return atOnce(sealing(buffer, maxBytes));
}
