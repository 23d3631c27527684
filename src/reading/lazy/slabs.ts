/**
 * Hands out room for a few integers, where the collector need not move them. A typed array costs more to make than many
 * copies do, so many users share one.
 */
const SLAB_LENGTH = 2048;

/** The slab in which `reserve` last found room. */
export let slab = new Int32Array(0);
let used = 0;

/** The index in `slab` of `count` zeros, which are the caller's for good. */
export function reserve(count: number): number {
  if (used + count > slab.length) {
    slab = new Int32Array(Math.max(SLAB_LENGTH, count));
    used = 0;
  }
  return (used += count) - count;
}
