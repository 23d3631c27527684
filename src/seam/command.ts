/** For the command: making and checking a heap, and counting its blocks by kind. */
import { blockAfter, blockFrom } from "../memory/allocator";
import { FREE, isData, KIND_NAMES, kindOf, spanOf } from "../memory/blocks";
import { TOP } from "../memory/header";
import type { Heap } from "../state/heap";

export { createObjectBuffer } from "../api/create";
export { FORMAT } from "../memory/header";
export { verifyHeap } from "../verify/heap";

interface KindUse {
  readonly kind: string;
  blocks: number;
  bytes: number;
}

/** The blocks of data in heaps that nobody else has, with the kind that takes the most bytes first. */
export function useByKind(heaps: readonly Heap[]): KindUse[] {
  const uses = KIND_NAMES.map((kind) => ({ kind, blocks: 0, bytes: 0 }));
  for (const { words } of heaps) {
    for (let block = blockFrom(words); block < words[TOP]; block = blockAfter(words, block)) {
      if (words[block] & FREE || !isData(kindOf(words[block]))) continue;
      const use = uses[kindOf(words[block])];
      use.blocks++;
      use.bytes += 4 * spanOf(words[block]);
    }
  }
  return uses.filter(({ blocks }) => blocks > 0).sort((a, b) => b.bytes - a.bytes);
}
