/** Puts a mapped file on disk, between writes. */
import { UnsupportedOperationError } from "../../errors";
import { requireHeap } from "../../seam/arguments";
import { heapsOf, isStore } from "../../store/for-files";
import { underAllLocks } from "../../seam/all-locks";
import { fileOf } from "../mapping/mapped-file";
import { naming } from "../files/paths";

/** Blocks until a mapped heap or store is on disk, as it was at one moment. Writers wait meanwhile. */
export function flush(heapOrStore: object): void {
  const heaps = isStore(heapOrStore) ? heapsOf(heapOrStore) : [requireHeap(heapOrStore, "flush")];
  // Nothing was written, nor can the lock be taken.
  if (heaps[0].backing.readOnly === "bytes") return;
  const file = fileOf(heaps[0]);
  if (file === undefined) {
    throw new UnsupportedOperationError("only a mapped file can be flushed. Use saveObjectBuffer or saveStore.");
  }
  try {
    underAllLocks(heaps, () => file.flush());
  } catch (error) {
    throw naming("flush", file.path, error);
  }
}
