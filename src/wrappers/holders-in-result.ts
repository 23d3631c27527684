/** Finds the wrappers that a value holds, at any depth. It runs no getter of an object, and never recurses. */
import { ObjectMap } from "../copy/object-map";
import { perThread } from "../per-thread";
import type { Holder } from "../state/holder";
import { holderBehind, standInOf } from "../state/holder-lookup";

/** Objects that need a wrapper which they do not show, such as the parts of a lazy copy. */
export const neededHolders = perThread("needed holders", () => new WeakMap<object, Holder>());

const { forEach: forEachEntry } = Map.prototype;
const { forEach: forEachMember } = Set.prototype;

function forEachPart(value: object, visit: (part: unknown) => void): void {
  if (Array.isArray(value)) return Object.values(value).forEach(visit);
  for (const key of Reflect.ownKeys(value)) visit(Reflect.getOwnPropertyDescriptor(value, key)?.value);
  if (Object.getPrototypeOf(value) === Object.prototype) return;
  // A value from another realm fails `instanceof`.
  const tag = value instanceof Map ? "Map" : value instanceof Set ? "Set" : Reflect.get(value, Symbol.toStringTag);
  if (tag === "Set") forEachMember.call(value, visit);
  if (tag === "Map") forEachEntry.call(value, (part, key) => [part, key].forEach(visit));
}

export function holdersIn(result: object): ObjectMap<true> {
  const holders = new ObjectMap<true>();
  const met = new ObjectMap<true>();
  const pending = [result];
  const visit = (part: unknown): void => {
    if (typeof part !== "object" || part === null || ArrayBuffer.isView(part) || met.has(part)) return;
    met.set(part, true);
    pending.push(part);
  };
  if (ArrayBuffer.isView(result)) return holders;
  for (let value = pending.pop(); value !== undefined; value = pending.pop()) {
    try {
      const holder = neededHolders.get(value) ?? holderBehind(value);
      if (holder !== undefined) holders.set(holder, true);
      else if (standInOf(value) === undefined) forEachPart(value, visit);
    } catch {
      // A revoked Proxy, or an object that only looks like a Map, shows nothing more. The scope has still succeeded.
    }
  }
  return holders;
}
