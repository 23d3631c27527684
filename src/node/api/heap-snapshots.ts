/** Saving a heap to a file, and making a new heap from one. */
import { closeSync, fstatSync, read } from "node:fs";
import { promisify } from "node:util";
import { crc32 } from "node:zlib";
import { figure, InvalidBufferError, OutOfMemoryError } from "../../errors";
import type { UrlLike } from "../../platform-types";
import { checkOptions, checkTimeout, requireHeap } from "../../seam/arguments";
import {
  attachAnew,
  CAPACITY,
  closeObjectBuffer,
  extentOf,
  FILE_STATE,
  FORMAT,
  FORMAT_VERSION,
  FROZEN,
  LIVE,
  LOCK,
  LOCKED,
  rootOf,
} from "../../seam/files";
import { type Heap, type Host, newHost } from "../../seam/heaps";
import { compacting } from "../copying/compaction";
import { saveFile } from "../copying/replacing";
import { inTurns } from "../copying/turns";
import { copyTogether, makeDistinct } from "../../seam/private-copies";
import * as Format from "../files/heap-format";
import { checkFlag, mapHeap } from "./map-heap";
import { refuseOwnFile } from "../mapping/mapped-file";
import { checkCopies } from "../mapping/opening-check";
import { checkPath, naming, openRegular } from "../files/paths";

/** Options of {@link readObjectBuffer}. */
export interface ReadOptions {
  /** The size that the buffer may grow to. By default, the most that the engine grants, up to 4 GiB. */
  maxSize?: number;
  /** Whether the buffer is a SharedArrayBuffer. True by default. */
  shared?: boolean;
  /** How long any thread waits for the lock before `LockTimeoutError`. By default, what the saved heap had. */
  lockTimeout?: number;
}

const READ_OPTIONS = ["maxSize", "shared", "lockTimeout"] as const;

/** Makes the buffer that a heap of so many bytes is read into. */
type Provide = (bytes: number) => Host;

const readAsync = promisify(read);

async function* snapshotOf(copying: Promise<Host[]>): AsyncGenerator<Uint8Array> {
  const copies = await copying;
  yield* await inTurns(compacting(copies.pop()!.buffer));
}

/** Copies `heaps` now, and saves the bytes that `content` makes of the copies. */
export async function saveCopies(heaps: Heap[], path: string, content: typeof snapshotOf): Promise<void> {
  try {
    refuseOwnFile(heaps[0], path);
    const copying = copyTogether(heaps);
    // A failure is met when this save has its turn, and must not count as unhandled before.
    copying.catch(() => {});
    await saveFile(path, content(copying));
  } catch (error) {
    throw naming("save", path, error);
  }
}

/**
 * Writes a consistent snapshot of the whole heap of `wrapper` to a file, which replaces any older one only once it is
 * on disk. Other threads may go on writing. If the older file is mapped, writes to it throw from then on.
 */
export async function saveObjectBuffer(wrapper: object, path: string | UrlLike): Promise<void> {
  await saveCopies([requireHeap(wrapper, "saveObjectBuffer")], checkPath(path, "saveObjectBuffer"), snapshotOf);
}

async function fill(descriptor: number, position: number, piece: Uint8Array): Promise<void> {
  for (let done = 0; done < piece.length;) {
    const { bytesRead } = await readAsync(descriptor, piece, done, piece.length - done, position + done);
    if (bytesRead === 0) throw new InvalidBufferError("it was cut off while it was being read.");
    done += bytesRead;
  }
}

/** Reads the heap whose header has been read from `position`, and returns the heap's checksum. */
async function readBody(descriptor: number, position: number, header: Int32Array, host: Host): Promise<number> {
  Format.headerOf(host.buffer).set(header);
  let sum = Format.checksumOfHeader(header);
  let previous: Uint8Array | undefined;
  for (const piece of Format.piecesOf(host.buffer, header.byteLength, header[CAPACITY] * 4)) {
    const reading = fill(descriptor, position + piece.byteOffset, piece);
    if (previous !== undefined) sum = crc32(previous, sum);
    await reading;
    previous = piece;
  }
  return previous === undefined ? sum : crc32(previous, sum);
}

/** Reads a heap file without its lock. Undefined if the file is live, and may have been written to meanwhile. */
async function readUnlocked(descriptor: number, provide: Provide): Promise<Host | undefined> {
  Format.checkMagic(descriptor, Format.HEAP_MAGIC);
  const readHeader = (): Int32Array => Format.readHeader(descriptor, 0, () => fstatSync(descriptor).size);
  const header = readHeader();
  Format.checkIsPlain(header);
  if (header[LOCK] & LOCKED && header[LOCK] !== FROZEN && header[FILE_STATE] === LIVE) return undefined;
  const host = provide(header[CAPACITY] * 4);
  const sum = await readBody(descriptor, 0, header, host);
  const after = readHeader();
  if ([LOCK, CAPACITY, FILE_STATE].some((word) => after[word] !== header[word])) return undefined;
  if (header[FILE_STATE] === Format.SAVED) Format.expectChecksum(header[Format.FILE_CHECK], sum);
  else checkCopies([host.buffer], false, true);
  return host;
}

async function readLocked(path: string, provide: Provide): Promise<Host> {
  // The wrapper keeps the file mapped while the lock is awaited.
  const root = rootOf(mapHeap(path, { readOnly: true, isApart: true }));
  const [{ buffer }] = await copyTogether([requireHeap(root, "readObjectBuffer")]).finally(() =>
    closeObjectBuffer(root),
  );
  checkCopies([buffer], false, true);
  const host = provide(buffer.byteLength);
  new Int32Array(host.buffer).set(new Int32Array(buffer));
  return host;
}

async function readHeap(path: string, provide: Provide): Promise<Host> {
  const descriptor = openRegular(path, false);
  const host = await readUnlocked(descriptor, provide).finally(() => closeSync(descriptor));
  return host ?? readLocked(path, provide);
}

/** A new heap with what a file holds, and its root. The file is not used again. */
export async function readObjectBuffer<T extends object = Record<string, unknown>>(
  path: string | UrlLike,
  options?: ReadOptions,
): Promise<T> {
  const file = checkPath(path, "readObjectBuffer");
  const { maxSize, shared = true, lockTimeout } = checkOptions(options, "readObjectBuffer", READ_OPTIONS);
  checkFlag("shared", shared);
  checkTimeout("lockTimeout", lockTimeout);
  const [, maxBytes] = extentOf(undefined, maxSize);
  const provide: Provide = (bytes) => {
    if (maxSize === undefined || bytes <= maxBytes) return newHost(bytes, Math.max(bytes, maxBytes), shared);
    throw new OutOfMemoryError(`it needs ${figure(bytes)} bytes, and maxSize is ${figure(maxSize)}.`);
  };
  try {
    const host = await readHeap(file, provide);
    makeDistinct(host.buffer, lockTimeout);
    // No thread of an older release has the new heap yet. Later that could not be known.
    Format.headerOf(host.buffer)[FORMAT] = FORMAT_VERSION;
    return rootOf(attachAnew(host)) as T;
  } catch (error) {
    throw naming("read", file, error);
  }
}
