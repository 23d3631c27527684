/** Finds the wrappers that a value holds, at any depth. It runs no getter of an object, and never recurses. */
import { perThread } from "../per-thread";
import type { Holder } from "../state/holder";
import { holderBehind, standInOf } from "../state/holder-lookup";

/** Objects that need a wrapper which they do not show, such as the parts of a lazy copy. */
export const neededHolders = perThread("needed holders", () => new WeakMap<object, Holder>());

/** Engines refuse a Set of more than 2^24 members. */
const MOST_MEMBERS = 1 << 23;

/** A set of any size. */
export class LargeSet<T> {
  private readonly parts = [new Set<T>()];

  has(member: T): boolean {
    for (const part of this.parts) if (part.has(member)) return true;
    return false;
  }

  add(member: T): void {
    if (this.parts[0].add(member).size === MOST_MEMBERS) this.parts.unshift(new Set());
  }
}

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

export function holdersIn(result: object): LargeSet<Holder> {
  const holders = new LargeSet<Holder>();
  const met = new LargeSet<object>();
  const pending = [result];
  const visit = (part: unknown): void => {
    if (typeof part !== "object" || part === null || ArrayBuffer.isView(part) || met.has(part)) return;
    met.add(part);
    pending.push(part);
  };
  if (ArrayBuffer.isView(result)) return holders;
  for (let value = pending.pop(); value !== undefined; value = pending.pop()) {
    try {
      const holder = neededHolders.get(value) ?? holderBehind(value);
      if (holder !== undefined) holders.add(holder);
      else if (standInOf(value) === undefined) forEachPart(value, visit);
    } catch {
      // A revoked Proxy, or an object that only looks like a Map, shows nothing more. The scope has still succeeded.
    }
  }
  return holders;
}
