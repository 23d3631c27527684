/**
 * A heap's region of a file, as memory.
 *
 * The file is mapped over the address range that the engine has reserved for a growable SharedArrayBuffer. So the range
 * is given back only when no view in any thread can reach it, even if a worker is terminated; the buffer's length never
 * passes the file's end; and `postMessage` shares the buffer where it would copy an external ArrayBuffer.
 */
import { fstatSync, statfsSync } from "node:fs";
import { figure, OutOfMemoryError } from "../../errors";
import { newHost } from "../../api/hosts";
import { CAPACITY } from "../../memory/header";
import { LARGEST_BUFFER } from "../../memory/sizes";
import type { Host, Sharing } from "../../sync/attachment";
import { Poller } from "../../sync/polling";
import type { Waiter } from "../../sync/waiting";
import { headerOf } from "../files/heap-format";
import { codeOf } from "../files/paths";
import { livenessIn } from "./presence";
import { GRAIN, lengthIn, type Region } from "../files/regions";
import { system } from "./system-calls";
import { writeAt } from "../files/atomic-writing";

/** A file as its mappings know it. */
export interface OpenFile {
  readonly path: string;
  /** It carries this thread's locks. Nothing is mapped through it, since a mapping would keep them after a death. */
  readonly descriptor: number;
  /** The descriptor that the file is mapped through. */
  readonly source: number;
  /** Called when a heap has no more use for its mapping. */
  release(mapping: Mapping): void;
}

const NO_ROOM: Record<string, string> = {
  ENOSPC: "the disk is full",
  EDQUOT: "the disk quota is used up",
  EFBIG: "a limit on the size of files is reached",
};

export class Mapping {
  readonly buffer: SharedArrayBuffer;
  readonly address: number;
  readonly header: Int32Array;

  /** A private mapping covers `bytes` and no more. A shared one also covers all that the file may grow to. */
  constructor(
    private readonly descriptor: number,
    readonly region: Region,
    bytes: number,
    private readonly shared: boolean,
  ) {
    this.buffer = newHost(8, LARGEST_BUFFER, true).buffer as SharedArrayBuffer;
    this.address = system().addressOf(this.buffer);
    const reserved = this.buffer.maxByteLength;
    if (reserved < Math.max(bytes, GRAIN)) {
      throw new OutOfMemoryError(`it needs a buffer of ${figure(bytes)} bytes, which the engine refuses.`);
    }
    this.buffer.grow(bytes);
    system().checkMappable(descriptor, shared);
    this.show(0, shared ? reserved : bytes);
    this.header = headerOf(this.buffer);
  }

  /** Maps a range afresh, from a multiple of the grain. A private mapping forgets what was written there. */
  show(start: number, end: number): void {
    for (const { offset, length, position } of this.region(start, end)) {
      system().map(this.address + offset, length, this.descriptor, position, this.shared);
    }
  }

  /** Lets go of the file. Any view that is left reads zeros, and its writes go nowhere. */
  unmap(): void {
    const usable = Math.ceil(this.buffer.byteLength / GRAIN) * GRAIN;
    system().blank(this.address, usable, true);
    system().blank(this.address + usable, this.buffer.maxByteLength - usable, false);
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

/** A failed allocation keeps the blocks that it got, so one that cannot succeed must not fill the disk by trying. */
function surelyLacks(path: string, bytes: number): boolean {
  try {
    const { blocks, bavail, bsize } = statfsSync(path);
    return blocks > 0 && bavail * bsize < bytes;
  } catch {
    // The file has been moved.
    return false;
  }
}

/** Gives unused bytes of a region their disk blocks, without which a write to them could end the process. */
function reserve({ path, descriptor }: OpenFile, region: Region, start: number, end: number): void {
  if (surelyLacks(path, end - start)) throw Object.assign(new Error(NO_ROOM.ENOSPC), { code: "ENOSPC" });
  for (const { position, length } of region(start, end)) {
    if (system().allocate(descriptor, position, length)) continue;
    const zeros = new Uint8Array(Math.min(length, 16 * GRAIN));
    for (let done = 0; done < length; done += zeros.length) {
      writeAt(descriptor, position + done, zeros.subarray(0, length - done));
    }
  }
}

export class FileHost implements Host {
  readonly sharing: Sharing | undefined;
  refusal: string | undefined = undefined;
  /** The buffer's length in words, which is slow to ask for. */
  private covered: number;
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
    this.covered = mapping.buffer.byteLength / 4;
  }

  get maxBytes(): number {
    return this.readOnly === "bytes" ? this.covered * 4 : Math.min(this.limit, this.mapping.buffer.maxByteLength);
  }

  /** It first grows by what other processes have added, unless the header claims more than the file has. */
  get buffer(): SharedArrayBuffer {
    const { buffer, header, region } = this.mapping;
    const capacity = Atomics.load(header, CAPACITY);
    if (capacity > this.covered && capacity * 4 <= lengthIn(region, fstatSync(this.file.descriptor).size)) {
      this.cover(capacity * 4);
    }
    return buffer;
  }

  private cover(bytes: number): void {
    const { buffer } = this.mapping;
    if (bytes > buffer.maxByteLength) {
      throw new OutOfMemoryError(
        `${this.file.path} has grown to ${figure(bytes)} bytes, which this engine cannot map.`,
      );
    }
    if (bytes > buffer.byteLength) buffer.grow(bytes);
    this.covered = bytes / 4;
  }

  grow(bytes: number): void {
    const start = this.mapping.header[CAPACITY] * 4;
    if (bytes <= start) return;
    try {
      reserve(this.file, this.mapping.region, start, bytes);
    } catch (cause) {
      const reason = NO_ROOM[codeOf(cause)!] ?? (cause as Error).message;
      this.refusal = `${this.file.path} cannot grow: ${reason}. Make room, or delete something from the heap.`;
      // A RangeError lets the heap try its other ways, so that reading and deleting still work.
      throw new RangeError(this.refusal, { cause });
    }
    this.refusal = undefined;
    this.cover(bytes);
  }

  shield(bytes: Uint8Array): Uint8Array {
    if (this.readOnly !== "data") return bytes;
    const { byteOffset, length } = bytes;
    const twin = (this.twin ??= new Mapping(
      this.file.source,
      this.mapping.region,
      this.mapping.header.byteLength,
      false,
    ));
    if (twin.buffer.byteLength < byteOffset + length) twin.buffer.grow(byteOffset + length);
    twin.show(byteOffset - (byteOffset % GRAIN), byteOffset + length);
    return new Uint8Array(twin.buffer, byteOffset, length);
  }

  release(): void {
    this.twin?.unmap();
    this.file.release(this.mapping);
  }
}
