/**
 * A heap's region of a file, as memory.
 *
 * The file is mapped over the address range that the engine has reserved for a growable SharedArrayBuffer. So the range
 * is given back only when no view in any thread can reach it, even if a worker is terminated; the buffer's length never
 * passes the file's end; and `postMessage` shares the buffer where it would copy an external ArrayBuffer.
 *
 * No part of the file is ever mapped past the buffer's length, since JavaScriptCore zeroes what a buffer grows by.
 */
import { fstatSync } from "node:fs";
import { figure, OutOfMemoryError } from "../../errors";
import { CAPACITY, Poller, runtime, type Sharing, type Waiter } from "../../seam/files";
import { type Host, LARGEST_BUFFER, newHost } from "../../seam/heaps";
import { warnOnce } from "../../warnings";
import { headerOf, isFrozenByReplacing } from "../files/heap-format";
import { IS_LINUX } from "./constants";
import { reasonFor, reserve } from "./disk-space";
import { leastRange } from "./known-platforms";
import { livenessIn } from "./presence";
import { GRAIN, lengthIn, type Region } from "../files/regions";
import { system } from "./system-calls";

/** The part of a `MappedFile` that its mappings use. */
export interface OpenFile {
  readonly path: string;
  /** Carries this thread's file locks. A mapping through this descriptor would keep them after the thread's death. */
  readonly descriptor: number;
  /** The descriptor that the file is mapped through. */
  readonly source: number;
  readonly device: bigint;
  readonly isStore: boolean;
  withoutOlderUsers(raise: () => void): void;
  /** Called when a heap has no more use for its mapping. */
  release(mapping: Mapping): void;
}

/** The most that a buffer grows by at once: JavaScriptCore zeroes the new range, which takes memory until it is mapped. */
const GROWTH_STEP = 2 ** 26;

/** Only Linux lets a private mapping follow later writes to its file. */
const STALE_VIEWS =
  "On macOS, a typed array from a file that is mapped with readOnly may not show what others write to it later. " +
  "Map the file without readOnly to follow them.";

export class Mapping {
  readonly buffer: SharedArrayBuffer;
  readonly address: number;
  readonly header: Int32Array;
  /** How many bytes of the file the buffer shows. */
  length = 0;

  constructor(
    private readonly file: OpenFile,
    readonly region: Region,
    bytes: number,
    maxBytes: number,
    private readonly shared: boolean,
  ) {
    const least = Math.max(bytes, leastRange());
    const addresses = Math.min(LARGEST_BUFFER, Math.ceil(Math.max(least, maxBytes) / GRAIN) * GRAIN);
    this.buffer = newHost(8, addresses, true).buffer as SharedArrayBuffer;
    this.address = system().addressOf(this.buffer);
    if (this.buffer.maxByteLength < least) {
      throw new OutOfMemoryError(`it needs a buffer of ${figure(least)} bytes, which the engine refuses.`);
    }
    system().checkMappable(file.source, file.device, shared);
    this.extend(bytes);
    this.header = headerOf(this.buffer);
  }

  /** Shows at least `bytes` of the file, which must have that many. */
  extend(bytes: number): void {
    // The rest of a mapped page is the file's too, so an engine that zeroes must never grow from the middle of one.
    const unit = runtime() === "bun" ? system().pageSize : 1;
    while (this.length < bytes) {
      const start = this.length - (this.length % GRAIN);
      const end = Math.min(bytes, start + GROWTH_STEP);
      if (end > this.buffer.byteLength) this.buffer.grow(Math.ceil(end / unit) * unit);
      this.show(start, end);
      this.length = end;
    }
  }

  /** Maps a range afresh, from a multiple of the grain. A private mapping forgets what was written there. */
  show(start: number, end: number): void {
    for (const { offset, length, position } of this.region(start, end)) {
      system().map(this.address + offset, length, this.file.source, position, this.shared);
    }
  }

  /** Lets go of the file. Any view that is left reads zeros, and its writes go nowhere. */
  unmap(): void {
    system().blank(this.address, Math.ceil(this.buffer.byteLength / GRAIN) * GRAIN);
  }
}

/**
 * A promise polls. A futex call in libuv's pool would take one of its few threads and hold up the exit, and a helper
 * thread would have to load koffi, which ends the process if that thread is stopped meanwhile.
 */
function waiterAt(address: number): Waiter {
  const poller = new Poller();
  return {
    canBlock: () => true,
    wait: (_words, index, value, timeout) => system().wait(address + 4 * index, value, timeout),
    waitAsync: (words, index, value, timeout, signal) => poller.waitAsync(words, index, value, timeout, signal),
    wake(_words, index) {
      system().wake(address + 4 * index);
      poller.wake(index);
    },
  };
}

export class FileHost implements Host {
  readonly sharing: Sharing | undefined;
  refusal: string | undefined = undefined;
  /** A private mapping for the typed arrays of a read-only heap. It follows the file, except where it is written to. */
  private twin: Mapping | undefined = undefined;

  constructor(
    readonly file: OpenFile,
    readonly mapping: Mapping,
    readonly readOnly: "data" | "bytes" | undefined,
    private readonly limit: number,
  ) {
    const liveness = livenessIn(file.descriptor);
    this.sharing = readOnly === "bytes" ? undefined : { waiter: waiterAt(mapping.address), liveness: () => liveness };
  }

  get maxBytes(): number {
    return this.readOnly === "bytes" ? this.mapping.length : Math.min(this.limit, this.mapping.buffer.maxByteLength);
  }

  /** The buffer first grows by the bytes that other processes have added, unless the header claims more than the file has. */
  get buffer(): SharedArrayBuffer {
    const { buffer, header, region, length } = this.mapping;
    const capacity = Atomics.load(header, CAPACITY);
    if (capacity * 4 > length && capacity * 4 <= lengthIn(region, fstatSync(this.file.descriptor).size)) {
      this.cover(capacity * 4);
    }
    return buffer;
  }

  private cover(bytes: number): void {
    if (bytes > this.mapping.buffer.maxByteLength) {
      throw new OutOfMemoryError(
        `${this.file.path} has grown to ${figure(bytes)} bytes, and this thread has addresses for only ` +
          `${figure(this.mapping.buffer.maxByteLength)}. Close it, and map it again with a larger maxSize.`,
      );
    }
    this.mapping.extend(bytes);
  }

  grow(bytes: number): void {
    const start = this.mapping.header[CAPACITY] * 4;
    if (bytes <= start) return;
    const { descriptor, path, isStore } = this.file;
    try {
      reserve(descriptor, path, this.mapping.region(start, bytes), isStore);
    } catch (cause) {
      this.refusal = `${path} cannot grow: ${reasonFor(cause)}. Make room, or delete something from the heap.`;
      // A RangeError lets the heap try its other ways, so that reading and deleting still work.
      throw new RangeError(this.refusal, { cause });
    }
    this.refusal = undefined;
    this.cover(bytes);
  }

  whyFrozen(): string | undefined {
    if (!isFrozenByReplacing(this.mapping.header)) return undefined;
    return `${this.file.path} has been replaced, and the old file can no longer change. Map the path again.`;
  }

  withoutOlderUsers(raise: () => void): void {
    this.file.withoutOlderUsers(raise);
  }

  shield(bytes: Uint8Array): Uint8Array {
    if (this.readOnly !== "data") return bytes;
    if (!IS_LINUX) warnOnce("stale views", STALE_VIEWS);
    const { byteOffset, length } = bytes;
    const twin = (this.twin ??= new Mapping(
      this.file,
      this.mapping.region,
      this.mapping.header.byteLength,
      this.mapping.buffer.maxByteLength,
      false,
    ));
    twin.extend(byteOffset + length);
    twin.show(byteOffset - (byteOffset % GRAIN), byteOffset + length);
    return new Uint8Array(twin.buffer, byteOffset, length);
  }

  release(): void {
    this.twin?.unmap();
    this.file.release(this.mapping);
  }
}
