/** Tells what kind of file a path names, by its first bytes. */
import { closeSync } from "node:fs";
import { FILE_STATE, LIVE } from "../../seam/files";
import { kindOf, readAt } from "../files/heap-format";
import { naming, openRegular } from "../files/paths";

/** Runs `use` on a file that is open for reading. */
export function withFile<T>(path: string, use: (descriptor: number) => T): T {
  try {
    const descriptor = openRegular(path, false);
    try {
      return use(descriptor);
    } finally {
      closeSync(descriptor);
    }
  } catch (error) {
    throw naming("read", path, error);
  }
}

export function kindOfFile(path: string): ReturnType<typeof kindOf> {
  return withFile(path, kindOf);
}

/** A word of the header of the heap that begins at `position`. */
export function headerWord(file: string, position: number, word: number): number {
  return withFile(file, (descriptor) => readAt(descriptor, position + 4 * word, 4)[0].readInt32LE());
}

/** Whether a heap's file has been mapped for writing. */
export function isLiveHeap(file: string): boolean {
  return headerWord(file, 0, FILE_STATE) === LIVE;
}
