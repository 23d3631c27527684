// What tells a file of format version 1 from one of version 2.
import { readFileSync } from "node:fs";
import { times } from "../../support/data.cjs";

/** How many shards the stores of these tests have. */
export const SHARDS = 4;

/** From the bytes, by the layouts in the manual. */
export const versionOfHeap = (path) => readFileSync(path).readInt32LE(8);
export const versionsOfShards = (path) =>
  times(SHARDS, (shard) => readFileSync(path).readInt32LE(65536 * (1 + shard) + 8));

/** Values that version 2 stores in another way. */
export function awkwardValue(number) {
  const sparse = [];
  sparse[3000] = number;
  const wide = Object.fromEntries(times(150, (index) => [`key ${index}`, number]));
  return { sparse, wide, error: Object.assign(new RangeError(`number ${number}`), { code: "E" }) };
}
