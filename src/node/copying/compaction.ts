/** The bytes of a heap's snapshot. */
import { LOCK } from "../../seam/files";
import { compacted, possess } from "../../seam/private-copies";
import { headerOf, isFrozenByReplacing, sealing, trim } from "../files/heap-format";

/** The file of a heap like the one in `copy`, with no gaps and no spare room. */
export function* compacting(copy: ArrayBufferLike, maxBytes = 0): Generator<void, Uint8Array[]> {
  // Or a backup of a replaced file would restore as a heap that nobody can write to.
  if (isFrozenByReplacing(headerOf(copy))) headerOf(copy)[LOCK] = 0;
  const buffer = yield* compacted(possess(copy));
  trim(headerOf(buffer));
  return yield* sealing(buffer, maxBytes);
}
