/**
 * A store file starts with this header:
 *
 *   byte 0       8         12                 16                20
 *   "objstore"   version   "save" or "live"   number of heaps   CRC-32 of the bytes before
 *
 * In a live file the heaps are the shards themselves, in the rows that regions.ts describes. In a saved one they follow
 * the header one after another, and each is a snapshot of a `Part`.
 */
import { fstatSync } from "node:fs";
import { crc32 } from "node:zlib";
import { InvalidBufferError } from "../../errors";
import { buildHeap, CAPACITY, extentOf, LIVE, plainRootOf } from "../../seam/files";
import { type Host, LARGEST_BUFFER, newHost } from "../../seam/heaps";
import { type DumpedEntry, shardExtent, type StoreSettings } from "../../store/for-files";
import { possess } from "../../seam/private-copies";
import * as Format from "./heap-format";
import { regionFrom, shardRegion } from "./regions";
import { writeAt } from "./atomic-writing";

const STORE_FILE_VERSION = 1;

const VERSION = 8;
const STATE = 12;
const HEAP_COUNT = 16;
const CHECKSUM = 20;
export const HEADER_BYTES = 24;

/** Entries of one shard, and the settings of its store. */
export interface Part {
  readonly settings: StoreSettings;
  readonly entries: DumpedEntry[];
}

export function storeHeader(state: number, heapCount: number): Uint8Array {
  const header = Buffer.alloc(HEADER_BYTES);
  header.write(Format.STORE_MAGIC, "latin1");
  header.writeUInt32LE(STORE_FILE_VERSION, VERSION);
  header.writeUInt32LE(state, STATE);
  header.writeUInt32LE(heapCount, HEAP_COUNT);
  header.writeUInt32LE(crc32(header.subarray(0, CHECKSUM)), CHECKSUM);
  return header;
}

export function readStoreHeader(descriptor: number): { isLive: boolean; heapCount: number } {
  Format.checkMagic(descriptor, Format.STORE_MAGIC);
  const [header, count] = Format.readAt(descriptor, 0, HEADER_BYTES);
  const version = header.readUInt32LE(VERSION);
  if (version > STORE_FILE_VERSION) {
    throw new InvalidBufferError(
      `it has the newer format version ${version}, and this objectheap reads version ${STORE_FILE_VERSION}. Upgrade it.`,
    );
  }
  if (count < HEADER_BYTES) throw new InvalidBufferError(`it is cut off after ${count} bytes.`);
  Format.expectChecksum(header.readUInt32LE(CHECKSUM), crc32(header.subarray(0, CHECKSUM)));
  return { isLive: header.readUInt32LE(STATE) === LIVE, heapCount: header.readUInt32LE(HEAP_COUNT) };
}

export function bytesOfPart(part: Part): Uint8Array[] {
  const [bytes] = extentOf(undefined, undefined);
  const heap = buildHeap(newHost(bytes, LARGEST_BUFFER, false), bytes, part);
  Format.trim(heap.control);
  return Format.sealed(heap.backing.buffer);
}

/** The parts of a saved store, each with its size in the file. */
export function* readParts(descriptor: number, heapCount: number): Generator<[part: Part, bytes: number]> {
  const { size } = fstatSync(descriptor);
  for (let index = 0, position = HEADER_BYTES; index < heapCount; index++) {
    const header = Format.readHeader(descriptor, position, () => size - position);
    const bytes = header[CAPACITY] * 4;
    const buffer = Format.readRegion(descriptor, regionFrom(position), header);
    Format.expectChecksum(header[Format.FILE_CHECK], Format.checksumOf(buffer));
    yield [plainRootOf(possess(buffer)) as Part, bytes];
    position += bytes;
  }
}

/** Writes a live file from the shards of a store that has been closed. */
export function writeShards(descriptor: number, hosts: Host[], settings: StoreSettings): void {
  writeAt(descriptor, 0, storeHeader(LIVE, hosts.length));
  hosts.forEach(({ buffer }, index) => {
    const region = shardRegion(index, hosts.length);
    for (const { byteOffset, length } of Format.sealed(buffer, shardExtent(settings)[1])) {
      for (const extent of region(byteOffset, byteOffset + length)) {
        writeAt(descriptor, extent.position, new Uint8Array(buffer, extent.offset, extent.length));
      }
    }
  });
}
