/** Whether evicting can make room for an entry, so that one which cannot fit evicts nothing. The caller holds the lock. */
import { figure, OutOfMemoryError } from "../../errors";
import { type FixedBlocks, fixedBlocks, mayHaveWrappers, measure, type Need, reclaimAll } from "../../seam/room";
import type { OnWrapper } from "../../seam/values";
import { FIRST_ENTRY_WORDS } from "../table/key-index";
import * as at from "../table/layout";
import type { Shard } from "../table/shard";

/** The room that an entry takes. This throws if even an empty shard could not hold it. */
export function needOf(shard: Shard, key: string, value: unknown, onWrapper: OnWrapper): Need {
  const room = shard.room() - FIRST_ENTRY_WORDS;
  const need = measure(shard.heap, { key, value }, onWrapper);
  if (need !== undefined && need.total <= room) return need;
  const advice = shard.settings.shards > 1 ? "Raise maxBytes, or ask for fewer shards." : "Raise maxBytes.";
  throw new OutOfMemoryError(
    `the entry can never fit: this store has room for ${figure(4 * room)} bytes in one entry. ${advice}`,
  );
}

/** No eviction frees leases, the values that views keep, or the pages that record views. */
function fixedIn(shard: Shard, ...kept: number[]): FixedBlocks {
  return fixedBlocks(shard.heap, shard.word(at.EMPTY_WORDS), [shard.leases.block, ...kept]);
}

function fitsAmong({ words, widestGap }: FixedBlocks, shard: Shard, need: Need): boolean {
  const room = shard.room() - FIRST_ENTRY_WORDS - words;
  // The entry's other blocks may be put in the same gap before its largest is.
  return need.total <= room && Math.min(need.total, 2 * need.largest) <= widestGap;
}

/** Whether evicting others can make room for the entry while `record` keeps its value. It reads the whole shard. */
export function fitsBeside(shard: Shard, need: Need, record: number): boolean {
  const fixed = fixedIn(shard, record);
  // With room for a second copy, the record can be moved out of the way.
  return fitsAmong(fixed, shard, need) || 2 * fixed.words + need.total <= shard.room() - 2 * FIRST_ENTRY_WORDS;
}

/** Throws if the blocks that cannot be evicted leave no room for the entry. It reads the whole shard. */
export function checkFixedBlocks(shard: Shard, need: Need): void {
  const { heap } = shard;
  if (!mayHaveWrappers(heap) && !shard.leases.hasTable()) return;
  if (fitsAmong(fixedIn(shard), shard, need)) return;
  reclaimAll(heap);
  if (fitsAmong(fixedIn(shard), shard, need)) return;
  throw new OutOfMemoryError(
    `evicting cannot free ${figure(4 * need.total)} bytes in one piece, as views and loads in progress are in the ` +
      "way. Use get in place of view, or scope() in long loops, or raise maxBytes.",
  );
}
