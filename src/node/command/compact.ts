/** `objectheap compact`: rewrites a heap or store file without its gaps. A live file stays live, and keeps its settings. */
import { closeSync, fstatSync, renameSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { FILE_STATE, FROZEN, LIVE, LOCK, LOCKED } from "../../seam/files";
import { hostOf } from "../../seam/heaps";
import { compacting } from "../copying/compaction";
import { writableRegions } from "../copying/replacing";
import { newStoreLike, partsOf, restore } from "../copying/store-restoring";
import { inheritAccess, type Temporary, writeAt, writeInOrder, writeThen } from "../files/atomic-writing";
import * as Format from "../files/heap-format";
import { naming } from "../files/paths";
import { type Region, shardRegions, wholeFile } from "../files/regions";
import { bytesOfPart, readParts, readStoreHeader, storeHeader, writeShards } from "../files/store-format";
import { inodeOf, isAt, openAsPermitted } from "../mapping/mapped-file";
import { checkCopies } from "../mapping/opening-check";
import { isInUse, joinAsOnlooker, withOpeningLock } from "../mapping/presence";
import { system } from "../mapping/system-calls";
import { Progress, sizeText, STOP_SIGNALS } from "./progress";

/** Writes the new file. */
type Writer = (descriptor: number) => void;

function checkedCopies(descriptor: number, regions: Region[], isStore: boolean): ArrayBufferLike[] {
  const headers = Format.readHeaders(descriptor, regions);
  const copies = regions.map((region, index) => Format.readRegion(descriptor, region, headers[index]));
  checkCopies(copies, isStore, true);
  return copies;
}

function compactHeap(descriptor: number): Writer {
  Format.checkMagic(descriptor, Format.HEAP_MAGIC);
  const [copy] = checkedCopies(descriptor, [wholeFile], false);
  const old = Format.headerOf(copy).slice();
  Format.checkIsPlain(old);
  const pieces = Format.atOnce(compacting(copy, old[Format.FILE_LIMIT] * 8));
  // The checksum stays in the place of the check token, so the first process to map the file checks all of it.
  if (old[FILE_STATE] === LIVE) Format.headerOf(pieces[0].buffer)[FILE_STATE] = LIVE;
  return (target) => writeInOrder(target, pieces);
}

function compactStore(descriptor: number): Writer {
  const { isLive, heapCount } = readStoreHeader(descriptor);
  if (!isLive) {
    const pieces = [storeHeader(Format.SAVED, heapCount)];
    for (const [{ settings, entries }] of readParts(descriptor, heapCount)) {
      pieces.push(...bytesOfPart({ settings, entries: entries.filter(({ expiresAt }) => expiresAt > Date.now()) }));
    }
    return (target) => writeInOrder(target, pieces);
  }
  const copies = checkedCopies(descriptor, shardRegions(heapCount), true);
  const { store, hosts, settings } = restore(partsOf(copies.map(hostOf)), (saved) => newStoreLike(saved, copies[0]));
  if (store.stats().evictions > 0) throw new Error("it is so full that rewriting it would evict entries.");
  store.close();
  for (const { buffer } of hosts) Format.trim(Format.headerOf(buffer));
  return (target) => writeShards(target, hosts, settings);
}

/** Freezes the old file, since a process of an older release that is waiting for the opening lock will go on to map it. */
function freezeUnused(descriptor: number): void {
  const regions = fstatSync(descriptor).nlink === 0 ? (writableRegions(descriptor) ?? []) : [];
  Format.readHeaders(descriptor, regions).forEach((header, index) => {
    const [{ position }] = regions[index](4 * LOCK, 4 * LOCK + 4);
    if ((header[LOCK] & LOCKED) === 0) writeAt(descriptor, position, new Uint8Array(Int32Array.of(FROZEN).buffer));
  });
}

function rewrite(path: string, descriptor: number): void {
  const inode = inodeOf(fstatSync(descriptor, { bigint: true }));
  const write = Format.kindOf(descriptor) === "store" ? compactStore(descriptor) : compactHeap(descriptor);
  // Dying at a signal would leave the temporary file, and the rest takes only a moment.
  for (const signal of STOP_SIGNALS) process.on(signal, () => {});
  const fill = (target: Temporary): void => {
    write(target.descriptor);
    inheritAccess(target, path);
  };
  writeThen(path, fill, (temporary, target) => {
    if (!isAt(path, inode)) throw new Error("it was replaced or deleted meanwhile.");
    renameSync(temporary, target);
  });
}

/** Only koffi can ask for a file's locks. A file that nobody can be writing to is compacted without asking. */
function canSeeUsers(descriptor: number): boolean {
  try {
    system();
    return true;
  } catch (error) {
    if (writableRegions(descriptor) === undefined) return false;
    throw error;
  }
}

function rewriteUnused(path: string, descriptor: number, writable: boolean): void {
  if (isInUse(descriptor)) throw new Error("a process has it mapped. Stop that process, or have it close the file.");
  if (!writable) joinAsOnlooker(descriptor);
  rewrite(path, descriptor);
  if (writable) freezeUnused(descriptor);
}

export function compactFile(file: string): void {
  const path = resolve(file);
  try {
    const [descriptor, writable] = openAsPermitted(path, true);
    try {
      const before = fstatSync(descriptor).size;
      if (!canSeeUsers(descriptor)) rewrite(path, descriptor);
      else if (writable) withOpeningLock(descriptor, () => rewriteUnused(path, descriptor, true));
      else rewriteUnused(path, descriptor, false);
      new Progress().end(`Compacted ${file} from ${sizeText(before)} to ${sizeText(statSync(path).size)}.`);
    } finally {
      closeSync(descriptor);
    }
  } catch (error) {
    throw naming("compact", file, error);
  }
}
