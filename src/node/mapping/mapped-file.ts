/** Opening a file of one or more heaps, checking the file, and joining the threads that have it mapped. */
import { type BigIntStats, closeSync, fstatSync, fsyncSync, statSync } from "node:fs";
import { ReadOnlyError, UnsupportedOperationError } from "../../errors";
import { perThread } from "../../per-thread";
import { CAPACITY, FILE_STATE, FORMAT, FROZEN, LIVE, LOCK } from "../../seam/files";
import { DEFAULT_MAX_BYTES, type Heap, LARGEST_BUFFER } from "../../seam/heaps";
import { isAtRest, reset, verifyThreadCount, viewOf } from "../../seam/unused-heaps";
import { checkIsPlain, FILE_CHECK, FILE_LIMIT, readHeaders, SAVED } from "../files/heap-format";
import { codeOf, openAtOnce, openRegular } from "../files/paths";
import { runtimeAllowsWriting } from "../files/permissions";
import type { Region } from "../files/regions";
import { IS_LINUX, RLIMIT_AS } from "./constants";
import { closeTied, tieToThread } from "./descriptors";
import { fileSystemOf, reserveFolios } from "./disk-space";
import { warnIfRemote } from "./known-platforms";
import { FileHost, Mapping, type OpenFile } from "./mapping";
import { OlderMembers } from "./older-members";
import { bytesIn, checkCopies, checkInPlace, checkTokenOf, needsFullCheck } from "./opening-check";
import { hasOtherMembers, joinAsMember, joinAsOnlooker, showFrozenUse, withOpeningLock } from "./presence";
import { system } from "./system-calls";

const NOT_OPEN = -1;
const ANY_WRITE_PERMISSION = 0o222n;

/** The files that this thread has mapped, by device, inode and access. */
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
  readonly isStore: boolean;
  /** Checks that the file is of this kind, and says where its heaps are. */
  regionsOf(file: MappedFile): Region[];
}

export function inodeOf({ dev, ino }: BigIntStats): string {
  return `${dev}:${ino}`;
}

/** Whether `path` still names the file with this inode. */
export function isAt(path: string, inode: string | undefined): boolean {
  const stats = statSync(path, { bigint: true, throwIfNoEntry: false });
  return stats !== undefined && inodeOf(stats) === inode;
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
  readonly device: bigint;
  readonly isStore: boolean;
  hosts: FileHost[] = [];
  /** The attachment to a heap file, once there is one. */
  heap: Heap | undefined = undefined;
  private readonly key: string;
  private readonly birth: bigint;
  private readonly mappings = new Set<Mapping>();
  private readonly olderMembers = new OlderMembers();
  private wasFlushed = false;
  private isClosed = false;

  private constructor(
    readonly path: string,
    private readonly plan: Plan,
    descriptor: number,
    readonly writable: boolean,
  ) {
    this.descriptor = tieToThread(descriptor);
    const stats = fstatSync(this.descriptor, { bigint: true });
    this.inode = inodeOf(stats);
    this.device = stats.dev;
    this.birth = stats.birthtimeNs;
    this.isStore = plan.isStore;
    this.key = `${this.inode}:${plan.isApart ? crypto.randomUUID() : plan.readOnly}`;
  }

  /** Maps the file, or returns the mapping that this thread already has of it. */
  static open(path: string, plan: Plan): MappedFile {
    for (;;) {
      const file = new MappedFile(path, plan, ...openAsPermitted(path, plan.readOnly));
      try {
        const regions = plan.regionsOf(file);
        if (!mapped.has(file.key)) {
          file.map(regions, openAtOnce(path, file.writable));
          // A save renames and then looks for members, and this thread has joined and now looks: one sees the other.
          if (file.wasReplaced()) throw new Replaced();
          mapped.set(file.key, file);
          return file;
        }
      } catch (error) {
        const isStale = error instanceof Replaced || file.wasReplaced();
        file.close();
        if (isStale) continue;
        throw error;
      }
      file.close();
      return mapped.get(file.key)!;
    }
  }

  /** Maps a file that `path` no longer names. It takes over two writable descriptors, which were opened separately. */
  static openReplaced(path: string, plan: Plan, descriptor: number, source: number): MappedFile {
    const file = new MappedFile(path, plan, descriptor, true);
    try {
      file.map(plan.regionsOf(file), source);
      return file;
    } catch (error) {
      file.close();
      throw error;
    }
  }

  private map(regions: Region[], source: number): void {
    this.source = tieToThread(source);
    if (inodeOf(fstatSync(this.source, { bigint: true })) !== this.inode) throw new Replaced();
    const headers = readHeaders(this.descriptor, regions);
    if (!this.isStore) checkIsPlain(headers[0]);
    const isFrozen = headers.every((header) => header[LOCK] === FROZEN);
    if (isFrozen) showFrozenUse(this.descriptor);
    if (this.writable && !(isFrozen && headers[0][FILE_STATE] === SAVED)) {
      system().checkSharing();
      if (!isFrozen) warnIfRemote(this.path, fileSystemOf(this.path)?.type);
      withOpeningLock(this.descriptor, () => this.mapAsMember(regions, isFrozen));
    } else {
      if (!isFrozen) joinAsOnlooker(this.descriptor);
      this.mapAsOnlooker(regions);
    }
  }

  /** Runs the check at opening, and leaves its private mappings in `mappings`. */
  private checkPrivately(regions: Region[], headers: Int32Array[], inFull: boolean): void {
    const buffers = regions.map((region, index) => this.add(region, headers[index], 0, false).buffer);
    checkCopies(buffers, this.isStore, inFull);
  }

  private add(region: Region, header: Int32Array, maxBytes: number, shared: boolean): Mapping {
    const mapping = new Mapping(this, region, header[CAPACITY] * 4, maxBytes, shared);
    this.mappings.add(mapping);
    return mapping;
  }

  private unmapAll(): void {
    for (const mapping of this.mappings) mapping.unmap();
    this.mappings.clear();
  }

  private mapAsOnlooker(regions: Region[]): void {
    const headers = readHeaders(this.descriptor, regions);
    this.checkPrivately(regions, headers, needsFullCheck(headers, checkTokenOf(this.inode, this.birth), false));
    this.hosts = [...this.mappings].map((mapping) => {
      // The file itself stays as it is. By this word, `attach` in another thread knows a posted buffer for a mapped file.
      mapping.header[FILE_STATE] = LIVE;
      return new FileHost(this, mapping, "bytes", 0);
    });
  }

  private mapAsMember(regions: Region[], isFrozen: boolean): void {
    const isFirst = !hasOtherMembers(this.descriptor);
    // Read second, since a member that has just left may have grown the file.
    const headers = readHeaders(this.descriptor, regions);
    if (isFirst) return this.mapAsFirstMember(regions, headers, isFrozen);
    headers.forEach(verifyThreadCount);
    this.mapShared(regions, headers, isFrozen);
    if (!isFrozen) joinAsMember(this.descriptor);
  }

  private mapAsFirstMember(regions: Region[], headers: Int32Array[], isFrozen: boolean): void {
    const checkToken = checkTokenOf(this.inode, this.birth);
    const inFull = needsFullCheck(headers, checkToken, true);
    const needsCopies = inFull || !headers.every(isAtRest);
    if (needsCopies) {
      this.checkPrivately(regions, headers, inFull);
      this.unmapAll();
    }
    this.mapShared(regions, headers, isFrozen);
    const heaps = this.hosts.map(({ mapping }) => viewOf(mapping.buffer));
    if (!needsCopies) checkInPlace(heaps, this.isStore);
    this.reserveUsedParts(regions, headers);
    // Not sooner, as a thread that finds a member skips the check. Not later, as this throws before an onlooker sees a change.
    if (!isFrozen) joinAsMember(this.descriptor);
    for (const heap of heaps) makeLive(heap, checkToken);
  }

  private mapShared(regions: Region[], headers: Int32Array[], isFrozen: boolean): void {
    // Another process may map a heap with a larger maxSize, so a mapping takes all the addresses that it can spare.
    const isFrugal = this.isStore || isFrozen || system().limitOn(RLIMIT_AS) !== Infinity;
    this.hosts = regions.map((region, index) => {
      const limit = this.plan.maxBytes ?? (headers[index][FILE_LIMIT] * 8 || DEFAULT_MAX_BYTES);
      const mapping = this.add(region, headers[index], isFrugal ? limit : LARGEST_BUFFER, true);
      return new FileHost(this, mapping, this.plan.readOnly ? "data" : undefined, limit);
    });
  }

  private reserveUsedParts(regions: Region[], headers: Int32Array[]): void {
    const extents = regions.flatMap((region, index) => region(0, headers[index][CAPACITY] * 4));
    // A copy may have holes where the original had zeros.
    if (fstatSync(this.source).blocks * 512 < bytesIn(headers)) {
      for (const { position, length } of extents) system().allocate(this.source, position, length);
    }
    try {
      if (this.isStore) reserveFolios(this.source, fileSystemOf(this.path), extents);
    } catch {
      // The disk is full already. The store must still open, since deleting its entries may be the way out.
    }
  }

  private wasReplaced(): boolean {
    return this.isUnlinked() && !isAt(this.path, this.inode);
  }

  private isUnlinked(): boolean {
    return fstatSync(this.descriptor).nlink === 0;
  }

  /** Release 0.1 refuses a store as soon as one shard is raised, so the other shards follow. */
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
    if (this.isUnlinked()) {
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
    this.unmapAll();
    if (this.source !== NOT_OPEN) closeTied(this.source);
    closeTied(this.descriptor);
  }
}

/** Resets a checked heap just as `checkCopies` resets a copy, so the bytes in use are the ones that passed. */
function makeLive(heap: Heap, checkToken: number): void {
  const { control } = heap;
  const wasSaved = control[FILE_STATE] === SAVED;
  // The state goes first: a death in between leaves a wrong token, which is harmless, and not a wrong checksum.
  Atomics.store(control, FILE_STATE, LIVE);
  if (!wasSaved) reset(heap);
  Atomics.store(control, FILE_CHECK, checkToken);
}

/** The file that a heap is mapped from, if it is. */
export function fileOf(heap: Heap): MappedFile | undefined {
  return (heap.backing as Partial<FileHost>).file as MappedFile | undefined;
}

/** Saving replaces a file, so the heap would go on in one that has no name, and its later writes would be lost. */
export function refuseOwnFile(heap: Heap, path: string): void {
  if (!isAt(path, fileOf(heap)?.inode)) return;
  throw new UnsupportedOperationError("that is the file which is mapped. Use flush, or save to another path.");
}
