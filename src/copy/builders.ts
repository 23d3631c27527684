/** Object literals generated for hot shapes, which the engine makes far faster than it adds properties one by one. */
import { generate } from "../codegen";
import { perThread } from "../per-thread";
import { forgetShapes } from "../state/shape-cache";

/** Makes an object from the slots that begin at `slot`. The rest is passed on to what reads each slot. */
export type Builder<Copy> = (copy: Copy, slot: number, depth: number) => object;

const MOST_BYTES = 4 << 20;
const MOST_KEYS = 1000;
/** Estimates for the source, the compiled code and the hidden classes. */
const BYTES_PER_BUILDER = 1500;
const BYTES_PER_KEY = 300;
const BYTES_PER_CHARACTER = 4;
/** A full cache starts again after so many refusals, so it follows a program's shapes and does not thrash. */
const MOST_REFUSALS = 20_000;

/** Keyed by the JSON of the keys, since shapes come and go, and each heap has its own. */
const cache = perThread("builders", () => ({ byKeys: new Map<string, unknown>(), bytes: 0, refusals: 0 }));

/** Undefined if code cannot be generated, or there is no room for more. */
export function builderFor<Copy>(
  keys: string[],
  at: (copy: Copy, slot: number, depth: number) => unknown,
): Builder<Copy> | undefined {
  if (keys.length > MOST_KEYS) return undefined;
  const name = JSON.stringify(keys);
  if (cache.byKeys.has(name)) return cache.byKeys.get(name) as Builder<Copy> | undefined;
  const bytes = BYTES_PER_BUILDER + BYTES_PER_KEY * keys.length + BYTES_PER_CHARACTER * name.length;
  if (cache.bytes + bytes > MOST_BYTES) {
    if (++cache.refusals < MOST_REFUSALS || bytes > MOST_BYTES) return undefined;
    forgetShapes();
    cache.byKeys.clear();
    cache.bytes = cache.refusals = 0;
  }
  // A literal "__proto__" key would set the prototype; a computed one is data.
  const properties = keys.map((key, index) => {
    const text = JSON.stringify(key);
    return `${key === "__proto__" ? `[${text}]` : text}:at(copy,slot+${2 * index},depth)`;
  });
  const builder = generate<Builder<Copy>>({ at }, `return (copy,slot,depth)=>({${properties.join()}})`);
  cache.bytes += bytes;
  cache.byKeys.set(name, builder);
  return builder;
}
