/** Mapping a heap file, and making one where there is none. */
import { existsSync } from "node:fs";
import { describe } from "../../errors";
import type { UrlLike } from "../../platform-types";
import { checkOptions } from "../../seam/arguments";
import { attachAnew, buildHeap, extentOf, rootOf } from "../../seam/files";
import { type Heap, newHost } from "../../seam/heaps";
import { checkMagic, HEAP_MAGIC, sealed } from "../files/heap-format";
import { type Access, MappedFile } from "../mapping/mapped-file";
import { checkPath, naming } from "../files/paths";
import { type Region, wholeFile } from "../files/regions";
import { system } from "../mapping/system-calls";
import { createFile, writeInOrder } from "../files/atomic-writing";

/** Options of {@link mapObjectBuffer}. */
export interface MapOptions<T extends object = object> {
  /** What a new file starts with. It is not used if the file exists. */
  initialValue?: T;
  /** Makes every write through these wrappers throw `ReadOnlyError`. The file then needs no write permission. */
  readOnly?: boolean;
  /** The size that the file may grow to. By default, what the file was made with, or else 4 GiB. */
  maxSize?: number;
}

const OPTIONS = ["initialValue", "readOnly", "maxSize"] as const;

export function checkFlag(name: string, value: unknown): boolean {
  if (typeof value === "boolean") return value;
  throw new TypeError(`${name} must be true or false, but is ${describe(value)}.`);
}

function regionsOf({ descriptor }: MappedFile): Region[] {
  checkMagic(descriptor, HEAP_MAGIC);
  return [wholeFile];
}

/** This thread's attachment to a heap file. */
export function mapHeap(path: string, access: Access): Heap {
  const file = MappedFile.open(path, { ...access, isStore: false, regionsOf });
  if (file.heap !== undefined) return file.heap;
  try {
    return (file.heap = attachAnew(file.hosts[0]));
  } catch (error) {
    file.close();
    throw error;
  }
}

/**
 * The root of the heap in a file, live for every process that maps it. With `initialValue`, it makes the file if there
 * is none. It also opens a snapshot. It needs the package koffi, and Linux or macOS.
 */
export function mapObjectBuffer<T extends object = Record<string, unknown>>(
  path: string | UrlLike,
  options?: MapOptions<T>,
): T {
  const file = checkPath(path, "mapObjectBuffer");
  const { initialValue, readOnly = false, maxSize } = checkOptions(options, "mapObjectBuffer", OPTIONS);
  checkFlag("readOnly", readOnly);
  const [bytes, maxBytes] = extentOf(undefined, maxSize);
  const limit = maxSize === undefined ? undefined : maxBytes;
  // `system` throws where no file can be mapped, and no file is to be made there.
  system();
  const isNew = initialValue !== undefined && !existsSync(file);
  if (isNew) system().checkSharing();
  const first = isNew ? buildHeap(newHost(bytes, maxBytes, false), bytes, initialValue) : undefined;
  try {
    if (first !== undefined) {
      const pieces = sealed(first.backing.buffer, limit);
      createFile(file, (descriptor) => writeInOrder(descriptor, pieces));
    }
    return rootOf(mapHeap(file, { readOnly, maxBytes: limit })) as T;
  } catch (error) {
    throw naming("map", file, error);
  }
}
