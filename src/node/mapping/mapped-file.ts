/** Opening a file of one or more heaps, checking it, and joining those who have it mapped. */
import { type BigIntStats, closeSync, fstatSync, fsyncSync, readFileSync, statSync } from "node:fs";
import { uptime } from "node:os";
import { crc32 } from "node:zlib";
import { ReadOnlyError, UnsupportedOperationError } from "../../errors";
import { perThread } from "../../per-thread";
import { CAPACITY, denoAllows, FILE_STATE, FORMAT, FROZEN, LIVE, LOCK, mayAskForProc } from "../../seam/files";
import { DEFAULT_MAX_BYTES, type Heap } from "../../seam/heaps";
import { possess, verifyCopy } from "../../seam/private-copies";
import { checksumOf, expectChecksum, FILE_CHECK, FILE_LIMIT, readHeader, SAVED } from "../files/heap-format";
import { runtimeAllowsWriting } from "../files/permissions";
import { IS_LINUX } from "./constants";
import { closeTied, tieToThread } from "./descriptors";
import { FileHost, Mapping, type OpenFile } from "./mapping";
import { OlderMembers } from "./older-members";
import { codeOf, openRegular } from "../files/paths";
import { behindGate, hasOtherMembers, joinAsMember, joinAsOnlooker } from "./presence";
import { lengthIn, type Region } from "../files/regions";
import { system } from "./system-calls";

/** Up to this size a file is checked in full whenever it can be, as that costs next to nothing. */
const ALWAYS_CHECKED = 2 ** 20;

const NOT_OPEN = -1;
const ANY_WRITE_PERMISSION = 0o222n;

/** What this thread has mapped, by device, inode and access. */
const mapped = perThread("mapped files", () => new Map<string, MappedFile>());

/** How a file is to be used. */
export interface Access {
  readonly readOnly: boolean;
  /** In place of the limit that the file was made with. */
  readonly maxBytes?: number;
  /** For a mapping that no other caller in this thread gets, so that it can be closed. */
  readonly isApart?: boolean;
}

/** How one kind of file is mapped. */
interface Plan extends Access {
  /** Checks that the file is of this kind, and says where its heaps are. */
  regionsOf(file: MappedFile): Region[];
}

export function inodeOf({ dev, ino }: BigIntStats): string {
  return `${dev}:${ino}`;
}

let boot: string | undefined;

function bootOfMachine(): string {
  try {
    if (mayAskForProc()) return readFileSync("/proc/sys/kernel/random/boot_id", "latin1");
  } catch {
    // There is no /proc, or no permission to read it.
  }
  // Two processes may come to different answers here, which costs only a needless check.
  if (!denoAllows({ name: "sys", kind: "osUptime" })) return crypto.randomUUID();
  return String(Math.round((Date.now() / 1000 - uptime()) / 10));
}

/** Thrown when the path has come to name another file, so that opening must start again. */
export class Replaced extends Error {}

export function openAsPermitted(path: string, readOnly: boolean): [descriptor: number, writable: boolean] {
  try {
    // The superuser could write to any file, but one that nobody else may write to is meant to stay as it is.
    const isWritable = statSync(path, { bigint: true }).mode & ANY_WRITE_PERMISSION;
    if (isWritable && (!readOnly || runtimeAllowsWriting(path))) return [openRegular(path, true), true];
  } catch (error) {
    if (!["EACCES", "EPERM", "EROFS", "EISDIR"].includes(codeOf(error)!)) throw error;
  }
  const descriptor = openRegular(path, false);
  if (readOnly) return [descriptor, false];
  closeSync(descriptor);
  throw new ReadOnlyError("there is no permission to write to it. Pass readOnly: true.");
}

export class MappedFile implements OpenFile {
  readonly descriptor: number;
  source = NOT_OPEN;
  readonly inode: string;
  readonly writable: boolean;
  hosts: FileHost[] = [];
  /** The attachment to a heap file, once there is one. */
  heap: Heap | undefined = undefined;
  private readonly key: string;
  private readonly mappings = new Set<Mapping>();
  private readonly olderMembers = new OlderMembers();
  private wasFlushed = false;
  private isClosed = false;

  constructor(
    readonly path: string,
    private readonly plan: Plan,
  ) {
    const [descriptor, writable] = openAsPermitted(path, plan.readOnly);
    this.descriptor = tieToThread(descriptor);
    this.writable = writable;
    this.inode = inodeOf(fstatSync(this.descriptor, { bigint: true }));
    this.key = `${this.inode}:${plan.isApart ? crypto.randomUUID() : plan.readOnly}`;
  }

  /** Maps the file, or returns the mapping that this thread already has of it. */
  static open(path: string, plan: Plan): MappedFile {
    for (;;) {
      const file = new MappedFile(path, plan);
      try {
        const regions = plan.regionsOf(file);
        if (!mapped.has(file.key)) {
          file.map(regions);
          mapped.set(file.key, file);
          return file;
        }
      } catch (error) {
        file.close();
        if (error instanceof Replaced) continue;
        throw error;
      }
      file.close();
      return mapped.get(file.key)!;
    }
  }

  private map(regions: Region[]): void {
    this.source = tieToThread(openRegular(this.path, this.writable));
    if (inodeOf(fstatSync(this.source, { bigint: true })) !== this.inode) throw new Replaced();
    const headers = this.readHeaders(regions);
    const isFrozen = headers.every((header) => header[LOCK] === FROZEN);
    if (this.writable && !(isFrozen && headers[0][FILE_STATE] === SAVED)) {
      system().checkSharing();
      behindGate(this.descriptor, () => this.mapAsMember(regions, isFrozen));
    } else {
      if (!isFrozen) joinAsOnlooker(this.descriptor);
      this.mapAsOnlooker(regions);
    }
  }

  private readHeaders(regions: Region[]): Int32Array[] {
    const { descriptor } = this;
    return regions.map((region) =>
      readHeader(descriptor, region(0, 1)[0].position, () => lengthIn(region, fstatSync(descriptor).size)),
    );
  }

  private add(region: Region, header: Int32Array, shared: boolean): Mapping {
    const mapping = new Mapping(this.source, region, header[CAPACITY] * 4, shared);
    this.mappings.add(mapping);
    return mapping;
  }

  /** Differs after a restart, when some pages may not have reached the disk, and in a copy, which may be torn. */
  private mark(): number {
    return crc32(`${(boot ??= bootOfMachine())} ${this.inode}`) | 0;
  }

  /** Checks a private mapping of a file that nobody is changing, and undoes in it what a dead writer left. */
  private inspect({ buffer, header }: Mapping, inFull: boolean): void {
    if (header[FILE_STATE] === SAVED) {
      if (inFull) expectChecksum(header[FILE_CHECK], checksumOf(buffer));
      return;
    }
    if (inFull || header[FILE_CHECK] !== this.mark()) verifyCopy(buffer);
    else possess(buffer);
  }

  private mapAsOnlooker(regions: Region[]): void {
    const headers = this.readHeaders(regions);
    this.hosts = regions.map((region, index) => {
      const mapping = this.add(region, headers[index], false);
      this.inspect(mapping, bytesIn(headers) <= ALWAYS_CHECKED);
      // Only in this private mapping, so that a thread to which it is posted knows it for one.
      mapping.header[FILE_STATE] = LIVE;
      return new FileHost(this, mapping, "bytes", 0);
    });
  }

  private mapAsMember(regions: Region[], isFrozen: boolean): void {
    const isFirst = !hasOtherMembers(this.descriptor);
    // Read second, since a member that has just left may have grown the file.
    const headers = this.readHeaders(regions);
    if (isFirst) this.prepare(regions, headers);
    // Not sooner: whoever finds a member takes the file as checked.
    if (!isFrozen) joinAsMember(this.descriptor);
    this.hosts = regions.map((region, index) => {
      const mapping = this.add(region, headers[index], true);
      const limit = this.plan.maxBytes ?? (mapping.header[FILE_LIMIT] * 8 || DEFAULT_MAX_BYTES);
      return new FileHost(this, mapping, this.plan.readOnly ? "data" : undefined, limit);
    });
    for (const { header } of this.mappings) {
      // The state goes first: a death in between leaves a wrong mark, which is harmless, and not a wrong checksum.
      if (header[FILE_STATE] !== LIVE) Atomics.store(header, FILE_STATE, LIVE);
      if (isFirst && header[FILE_CHECK] !== this.mark()) Atomics.store(header, FILE_CHECK, this.mark());
    }
  }

  /** Checks the file before its first member changes a byte of it. */
  private prepare(regions: Region[], headers: Int32Array[]): void {
    const bytes = bytesIn(headers);
    // A copy may have holes where the original had zeros.
    const hasHoles = fstatSync(this.source).blocks * 512 < bytes;
    regions.forEach((region, index) => {
      const header = headers[index];
      // A checksum is about to be lost, so this is the last chance to learn from it.
      const isDue = bytes <= ALWAYS_CHECKED || header[FILE_STATE] !== LIVE || header[FILE_CHECK] !== this.mark();
      if (isDue) {
        const mapping = new Mapping(this.source, region, header[CAPACITY] * 4, false);
        try {
          this.inspect(mapping, true);
        } finally {
          mapping.unmap();
        }
      }
      if (!hasHoles) return;
      for (const { position, length } of region(0, header[CAPACITY] * 4))
        system().allocate(this.source, position, length);
    });
  }

  /** The older release refuses a store as soon as one shard is raised, so the other shards follow. */
  withoutOlderUsers(raise: () => void): void {
    this.olderMembers.without(this.descriptor, () => {
      raise();
      const headers = [...this.mappings].map(({ header }) => header);
      const version = Math.max(...headers.map((header) => header[FORMAT]));
      for (const header of headers) Atomics.store(header, FORMAT, version);
    });
  }

  /** The caller holds the lock of every heap. */
  flush(): void {
    if (fstatSync(this.descriptor).nlink === 0) {
      throw new UnsupportedOperationError("it has been deleted or replaced since it was mapped. Save a snapshot.");
    }
    // On Linux the pages are the file's already, and one fsync serves them all. Node's permission model has none.
    if (!IS_LINUX || process.permission) {
      for (const { address, length } of this.mappings) system().writeBack(address, length);
    }
    if (!process.permission) fsyncSync(this.descriptor);
    this.wasFlushed = true;
  }

  release(mapping: Mapping): void {
    if (this.mappings.size === 1 && this.mappings.has(mapping)) this.close();
    else if (this.mappings.delete(mapping)) mapping.unmap();
    this.forget();
  }

  private forget(): void {
    if (mapped.get(this.key) === this) mapped.delete(this.key);
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.forget();
    try {
      // Leaving has changed the heap's bookkeeping since, and a power cut must not tear a file that was flushed.
      if (this.wasFlushed) this.flush();
    } catch {
      // This may run in a finalizer, where nobody could catch it. The flush that the user asked for succeeded.
    }
    for (const mapping of this.mappings) mapping.unmap();
    this.mappings.clear();
    if (this.source !== NOT_OPEN) closeTied(this.source);
    closeTied(this.descriptor);
  }
}

function bytesIn(headers: Int32Array[]): number {
  return headers.reduce((sum, header) => sum + header[CAPACITY] * 4, 0);
}

/** The file that a heap is mapped from, if it is. */
export function fileOf(heap: Heap): MappedFile | undefined {
  return (heap.backing as Partial<FileHost>).file as MappedFile | undefined;
}

/** Saving replaces a file, so the heap would go on in one that has no name, and its later writes would be lost. */
export function refuseOwnFile(heap: Heap, path: string): void {
  const target = statSync(path, { bigint: true, throwIfNoEntry: false });
  if (target === undefined || inodeOf(target) !== fileOf(heap)?.inode) return;
  throw new UnsupportedOperationError("that is the file which is mapped. Use flush, or save to another path.");
}
