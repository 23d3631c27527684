/** Makes objects in the ways that engines are fast at: by generated literals for hot shapes, and with room for integer keys. */
import { generate } from "../codegen";
import { perThread } from "../per-thread";
import { forgetShapes } from "../state/shape-cache";
import { indexIn } from "../values/named-properties";

/** Makes an object from the slots that begin at `slot`. It passes `copy` and `depth` on to the reader of each slot. */
export type Builder<Copy> = (copy: Copy, slot: number, depth: number) => object;

type Reader<Copy> = (copy: Copy, slot: number, depth: number) => unknown;

/** Copies of one shape that make generating code for it worth while. */
export const HOT = 24;
const MOST_BYTES = 4 << 20;
const MOST_KEYS = 1000;
export const FEW_INTEGERS = 1000;
/** Estimates for the source, the compiled code and the hidden classes. */
const BYTES_PER_BUILDER = 1500;
const BYTES_PER_KEY = 300;
const BYTES_PER_CHARACTER = 4;
/** A full cache starts again after so many refusals, so it follows a program's shapes and does not thrash. */
const MOST_REFUSALS = 20_000;

/** Keyed by the user and the JSON of the keys, since shapes come and go, and each heap has its own. */
const cache = perThread("builders", () => ({ byKeys: new Map<string, unknown>(), bytes: 0, refusals: 0 }));

/** Undefined if code cannot be generated, or there is no room for more. Each `user` has one `at`. */
export function builderFor<Copy>(user: string, keys: string[], at: Reader<Copy>): Builder<Copy> | undefined {
  if (keys.length > MOST_KEYS) return undefined;
  const name = user + JSON.stringify(keys);
  if (cache.byKeys.has(name)) return cache.byKeys.get(name) as Builder<Copy> | undefined;
  const bytes = BYTES_PER_BUILDER + BYTES_PER_KEY * keys.length + BYTES_PER_CHARACTER * name.length;
  if (cache.bytes + bytes > MOST_BYTES) {
    if (++cache.refusals < MOST_REFUSALS || bytes > MOST_BYTES) return undefined;
    forgetShapes();
    cache.byKeys.clear();
    cache.bytes = cache.refusals = 0;
  }
  const builder = generateBuilder(keys, at);
  cache.bytes += bytes;
  cache.byKeys.set(name, builder);
  return builder;
}

/** In a literal, each integer key with a computed value is a call into the engine. A loop fills them far faster. */
function generateBuilder<Copy>(keys: string[], at: Reader<Copy>): Builder<Copy> | undefined {
  const integers: number[] = [];
  const offsets: number[] = [];
  const properties: string[] = [];
  keys.forEach((key, index) => {
    if (indexIn(key) >= 0) {
      integers.push(indexIn(key));
      offsets.push(2 * index);
      return;
    }
    // A literal "__proto__" key would set the prototype; a computed one is data.
    const text = JSON.stringify(key);
    properties.push(`${key === "__proto__" ? `[${text}]` : text}:at(copy,slot+${2 * index},depth)`);
  });
  if (integers.length === 0) return generate({ at }, `return (copy,slot,depth)=>({${properties.join()}})`);
  // Room for the elements is made in one step: by the literal where they lie close, or else by the highest.
  const highest = Math.max(...integers);
  const isClose = highest <= 2 * integers.length + 32;
  const room = isClose ? integers.map((integer) => `${integer}:null`) : [];
  return generate(
    { at, integers, offsets },
    `return (copy,slot,depth)=>{const made={${[...room, ...properties].join()}};${isClose ? "" : `made[${highest}]=null;`}
    for(let i=0;i<${integers.length};i++)made[integers[i]]=at(copy,slot+offsets[i],depth);return made}`,
  );
}

/**
 * V8 keeps integer keys in an array or in a hash table, and copies them all each time that their density makes it change
 * its mind. So for an empty object that is to get many, the choice is made once.
 */
export function prepareForIntegers(target: Record<number, unknown>, integers: number[]): void {
  if (integers.length <= FEW_INTEGERS) return;
  const sorted = Uint32Array.from(integers).sort();
  if (sorted[sorted.length - 1] < 8 * sorted.length) {
    for (const integer of sorted) target[integer] = undefined;
  } else {
    // An object that has once had so high a key keeps its hash table.
    target[2 ** 31] = undefined;
    delete target[2 ** 31];
  }
}
