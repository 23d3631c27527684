/** The check of a file that no other thread has mapped. It changes no byte, so a bad file stays as it is. */
import { readFileSync } from "node:fs";
import { uptime } from "node:os";
import { crc32 } from "node:zlib";
import { CAPACITY, denoAllows, FILE_STATE, mayAskForProc } from "../../seam/files";
import type { Heap } from "../../seam/heaps";
import { expect, resetAndVerify, verifyAllocatorWords, viewOf } from "../../seam/unused-heaps";
import { shardExtent, verifyStore } from "../../store/for-files";
import { checksumOf, expectChecksum, FILE_CHECK, FILE_LIMIT, headerOf, SAVED } from "../files/heap-format";

/** A file up to this size is checked in full by each first thread to map it, as that costs next to nothing. */
const ALWAYS_CHECKED = 2 ** 20;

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

/**
 * The number that a live file carries once it has been checked. It differs after a restart, when some pages may not have
 * reached the disk, and in a copy, which may be torn. A copy can get a deleted file's inode, but not its time of birth.
 */
export function checkTokenOf(inode: string, birth: bigint): number {
  return crc32(`${(boot ??= bootOfMachine())} ${inode} ${birth}`) | 0;
}

export function bytesIn(headers: readonly Int32Array[]): number {
  return headers.reduce((sum, header) => sum + header[CAPACITY] * 4, 0);
}

/** Whether all of a file must be checked, and not just its headers. */
export function needsFullCheck(headers: readonly Int32Array[], checkToken: number, willWrite: boolean): boolean {
  // A snapshot that turns live loses its checksum, so this is the last chance to learn from it.
  const isUnchecked = (header: Int32Array): boolean =>
    header[FILE_STATE] === SAVED ? willWrite : header[FILE_CHECK] !== checkToken;
  return bytesIn(headers) <= ALWAYS_CHECKED || headers.some(isUnchecked);
}

/** Checks private copies of the heaps of one file. A dead writer's unfinished write is undone in the copy. */
export function checkCopies(buffers: readonly ArrayBufferLike[], isStore: boolean, inFull: boolean): void {
  const heaps = buffers.map((buffer) => {
    const [header, heap] = [headerOf(buffer), viewOf(buffer)];
    if (header[FILE_STATE] !== SAVED) resetAndVerify(heap, inFull);
    else if (inFull) expectChecksum(header[FILE_CHECK], checksumOf(buffer));
    return heap;
  });
  if (isStore) checkShards(heaps, inFull);
}

/** Checks the headers of a live file whose heaps are all at rest. There is nothing to undo, so it needs no copies. */
export function checkInPlace(heaps: readonly Heap[], isStore: boolean): void {
  heaps.forEach(verifyAllocatorWords);
  if (isStore) checkShards(heaps, false);
}

function checkShards(heaps: readonly Heap[], inFull: boolean): void {
  for (const { heap, settings } of verifyStore(heaps, inFull)) {
    const isRight = heap.words[FILE_LIMIT] * 8 === shardExtent(settings)[1];
    expect(isRight, FILE_LIMIT, "a shard's limit does not match the store's maxBytes");
  }
}
