/**
 * Saving over a file that processes may have mapped. They keep the old file, which has no name any more, so it is frozen:
 * a write to it then throws, in every release, where it would have been lost.
 */
import { close, fstatSync } from "node:fs";
import { attachAnew, FILE_STATE, freezeWhenFree, FROZEN, LIVE, LOCK, rootOf } from "../../seam/files";
import { warnOnce } from "../../warnings";
import { replaceFile } from "../files/atomic-writing";
import { FILE_CHECK, kindOf, readHeaders, REPLACED } from "../files/heap-format";
import { openRegular } from "../files/paths";
import { type Region, shardRegions, wholeFile } from "../files/regions";
import { readStoreHeader } from "../files/store-format";
import { MappedFile } from "../mapping/mapped-file";
import { hasOtherMembers } from "../mapping/presence";

function attempt<T>(run: () => T): T | undefined {
  try {
    return run();
  } catch {
    return undefined;
  }
}

/** Where the heaps of a file are, if it is live and not all of them are frozen. It throws for a damaged file. */
export function writableRegions(descriptor: number): Region[] | undefined {
  const kind = kindOf(descriptor);
  const store = kind === "store" ? readStoreHeader(descriptor) : undefined;
  const regions = kind === "heap" ? [wholeFile] : store?.isLive ? shardRegions(store.heapCount) : [];
  const isWritable = (header: Int32Array): boolean => header[FILE_STATE] === LIVE && header[LOCK] !== FROZEN;
  return readHeaders(descriptor, regions).some(isWritable) ? regions : undefined;
}

/** `reader` and `writers` are descriptors of the old file. A mapping takes the writers out of their list, and closes them. */
async function freezeReplaced(path: string, reader: number, writers: number[]): Promise<void> {
  // A file that has another name loses nothing.
  const regions = fstatSync(reader).nlink === 0 ? attempt(() => writableRegions(reader)) : undefined;
  if (regions === undefined || !hasOtherMembers(reader)) return;
  if (writers.length < 2) throw new Error("there is no permission to write to it.");
  const plan = { readOnly: false, isApart: true, isStore: regions[0] !== wholeFile, regionsOf: () => regions };
  const { hosts } = MappedFile.openReplaced(path, plan, writers.pop()!, writers.pop()!);
  for (const { mapping } of hosts) Atomics.store(mapping.header, FILE_CHECK, REPLACED);
  const outcomes = await Promise.allSettled(hosts.map(async (host) => freezeWhenFree(rootOf(attachAnew(host)))));
  for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
}

async function handOver(path: string, publish: () => Promise<void>): Promise<void> {
  // Windows maps no file, and refuses to replace one that is open.
  const reader = process.platform === "win32" ? undefined : attempt(() => openRegular(path, false));
  if (reader === undefined) return publish();
  const writers = [0, 1].flatMap(() => attempt(() => openRegular(path, true)) ?? []);
  try {
    // The rename is on disk first, or a power cut could bring the old file back frozen.
    await publish();
    // The new file is in place, so a failure here is none of the save.
    await freezeReplaced(path, reader, writers).catch((error: Error) => {
      const lead = `${path} was a live file, and has been replaced. A process that has the old file mapped may go on`;
      warnOnce(`replaced ${path}`, `${lead} writing to it in vain, as it could not be frozen: ${error.message}`);
    });
  } finally {
    // The last close frees the old file's blocks, which takes too long for the event loop.
    await Promise.all([reader, ...writers].map((descriptor) => new Promise((resolve) => close(descriptor, resolve))));
  }
}

/** Makes or replaces a file, whole or not at all, and stops the processes that write to a live file which it replaces. */
export function saveFile(path: string, content: AsyncIterable<Uint8Array>): Promise<void> {
  return replaceFile(path, content, handOver);
}
