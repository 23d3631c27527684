/** The bytes of a heap's snapshot. */
import { compacted, possess } from "../../seam/private-copies";
import { headerOf, sealing, trim } from "../files/heap-format";

/** The file of a heap like the one in `copy`, with no gaps and no spare room. The copy is spoilt. */
export function* compacting(copy: ArrayBufferLike, maxBytes = 0): Generator<void, Uint8Array[]> {
  const buffer = yield* compacted(possess(copy));
  trim(headerOf(buffer));
  return yield* sealing(buffer, maxBytes);
}
