/**
 * Reserving disk blocks for a mapped file. A write to a mapped page that can get no block ends the process with SIGBUS.
 *
 * Linux caches a file in folios of up to 2 MiB, and ext4 and XFS want blocks for a whole folio at the first write to any
 * page of it. A store's file has holes between its shards, so there the blocks around each used part are reserved too.
 */
import { type StatsFs, statfsSync } from "node:fs";
import { denoAllows } from "../../seam/files";
import { writeAt } from "../files/atomic-writing";
import { codeOf } from "../files/paths";
import { type Extent, GRAIN } from "../files/regions";
import { RLIMIT_FSIZE, TMPFS } from "./constants";
import { system } from "./system-calls";

const LARGEST_FOLIO = 2 ** 21;

const NO_ROOM: Record<string, string> = {
  ENOSPC: "the disk is full",
  EDQUOT: "the disk quota is used up",
  EFBIG: "a limit on the size of files is reached",
};

/** Why `reserve` threw `error`, in words for a user. */
export function reasonFor(error: unknown): string {
  return NO_ROOM[codeOf(error)!] ?? (error as Error).message;
}

function noRoom(code: string): Error {
  return Object.assign(new Error(NO_ROOM[code]), { code });
}

/** Undefined if the runtime does not allow asking, or the file has been moved. */
export function fileSystemOf(path: string): StatsFs | undefined {
  try {
    return denoAllows({ name: "sys", kind: "statfs" }) ? statfsSync(path) : undefined;
  } catch {
    return undefined;
  }
}

/** Reserves the folios that `extents` lie in, also past the file's end, since another shard may move that end. */
export function reserveFolios(descriptor: number, disk: StatsFs | undefined, extents: readonly Extent[]): void {
  // A tmpfs has no such rule, and its blocks are memory.
  if (disk?.type === TMPFS) return;
  let done = 0;
  for (const { position, length } of extents.toSorted((a, b) => a.position - b.position)) {
    const start = Math.max(done, position - (position % LARGEST_FOLIO));
    done = Math.ceil((position + length) / LARGEST_FOLIO) * LARGEST_FOLIO;
    if (start < done) system().allocateKeepingSize(descriptor, start, done - start);
  }
}

/** Makes the file reach to the end of `extents`, which no heap uses yet, and gives them their blocks. */
export function reserve(descriptor: number, path: string, extents: readonly Extent[], hasHoles: boolean): void {
  const disk = fileSystemOf(path);
  const bytes = extents.reduce((sum, { length }) => sum + length, 0);
  // A failed allocation keeps the blocks that it got, so one that cannot succeed must not fill the disk by trying.
  if (disk !== undefined && disk.blocks > 0 && disk.bavail * disk.bsize < bytes) throw noRoom("ENOSPC");
  // Passing this limit raises SIGXFSZ, which Node ignores and Deno dies of.
  const largest = system().limitOn(RLIMIT_FSIZE);
  if (extents.some(({ position, length }) => position + length > largest)) throw noRoom("EFBIG");
  if (hasHoles) reserveFolios(descriptor, disk, extents);
  for (const { position, length } of extents) {
    if (system().allocate(descriptor, position, length)) continue;
    const zeros = new Uint8Array(Math.min(length, 16 * GRAIN));
    for (let done = 0; done < length; done += zeros.length) {
      writeAt(descriptor, position + done, zeros.subarray(0, length - done));
    }
  }
}
