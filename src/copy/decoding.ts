/**
 * Turns the encoded instances in a copy into real ones. `decode` is user code, so it runs only once the copy is whole
 * and known to be of one state. Until then a placeholder stands where each instance belongs.
 */
import { UnsupportedOperationError } from "../errors";
import { perThread } from "../per-thread";
import type { RegisteredClass } from "../state/classes";
import { isObject } from "./classify";
import { ObjectMap } from "./object-map";

class OwnPlaceholder {
  data: unknown = undefined;
  instance: unknown = undefined;
  isBegun = false;
  isDecoded = false;
  /** The steps that put the instance in its places, once it is decoded. */
  readonly waiting: (() => void)[] = [];

  constructor(readonly type: RegisteredClass) {}
}

/** One class for both builds, since either may run a builder that the other has generated. */
export const Placeholder = perThread("placeholder", () => OwnPlaceholder);
type Placeholder = OwnPlaceholder;

/** A container or a placeholder, and those of its parts that are still to be searched. */
interface Visit {
  readonly value: object;
  readonly parts: object[];
}

/** An instance whose data is just another instance comes after that one, even where a cycle has put it first. */
function decode(outermost: Placeholder): void {
  const chain: Placeholder[] = [];
  for (let next: unknown = outermost; next instanceof Placeholder && !next.isBegun; next = next.data) {
    next.isBegun = true;
    chain.push(next);
  }
  for (const placeholder of chain.reverse()) {
    let { data } = placeholder;
    if (data instanceof Placeholder) data = data.isDecoded ? data.instance : refuseCycle(data);
    placeholder.instance = placeholder.type.decode!(data);
    placeholder.isDecoded = true;
    for (const fill of placeholder.waiting) fill();
  }
}

function refuseCycle({ type }: Placeholder): never {
  throw new UnsupportedOperationError(
    `a decode function needs an instance of ${JSON.stringify(type.name)} that cannot be made first, as they are in a ` +
      "cycle. Keep the object that refers to it, which is completed afterwards, or leave the link out in encode.",
  );
}

function awaitProperty(owner: object, key: string | number, placeholder: Placeholder): void {
  placeholder.waiting.push(() => Reflect.defineProperty(owner, key, { value: placeholder.instance, writable: true }));
}

/** A Map or a Set is filled, in its order, once all that it holds is decoded. In a cycle, using it sooner throws. */
function awaitMembers(owner: Map<unknown, unknown> | Set<unknown>, placeholders: Placeholder[]): void {
  const entries = [...owner.entries()];
  const real = (value: unknown): unknown => (value instanceof Placeholder ? value.instance : value);
  const prototype: object = Object.getPrototypeOf(owner);
  const get = (): never => refuseCycle(placeholders.find(({ isDecoded }) => !isDecoded)!);
  let missing = placeholders.length;
  const fill = (): void => {
    if (--missing > 0) return;
    Object.setPrototypeOf(owner, prototype);
    for (const [key, value] of entries) {
      if (owner instanceof Map) owner.set(real(key), real(value));
      else owner.add(real(key));
    }
  };
  owner.clear();
  Object.setPrototypeOf(owner, new Proxy(Object.create(prototype), { get }));
  for (const placeholder of placeholders) placeholder.waiting.push(fill);
}

class Search {
  /** Each comes after the placeholders that its data leads to, as far as cycles allow. */
  readonly placeholders: Placeholder[] = [];
  /** Each owner, key and placeholder in turn. */
  readonly properties: unknown[] = [];
  hasCycle = false;
  /** For each value that has several parents: whether its search has ended. */
  private readonly ended = new ObjectMap<boolean>();

  constructor(
    private readonly isShared: (value: object) => boolean,
    private readonly keyedArrays: ObjectMap<true> | undefined,
  ) {}

  from(start: object): void {
    const path: Visit[] = [{ value: [], parts: [start] }];
    while (path.length > 0) {
      const { value, parts } = path[path.length - 1];
      const part = parts.pop();
      if (part === undefined) {
        path.pop();
        if (this.isShared(value)) this.ended.set(value, true);
        if (value instanceof Placeholder) this.placeholders.push(value);
        continue;
      }
      if (this.isShared(part)) {
        const hasEnded = this.ended.get(part);
        if (hasEnded === false) this.hasCycle = true;
        if (hasEnded !== undefined) continue;
        this.ended.set(part, false);
      }
      path.push({ value: part, parts: this.partsOf(part).reverse() });
    }
  }

  private partsOf(value: object): object[] {
    if (value instanceof Placeholder) return isObject(value.data) ? [value.data] : [];
    if (ArrayBuffer.isView(value)) return [];
    if (value instanceof Map || value instanceof Set) {
      const parts = [...value.keys(), ...(value instanceof Map ? value.values() : [])].filter(isObject);
      const placeholders = parts.filter((part) => part instanceof Placeholder);
      if (placeholders.length > 0) awaitMembers(value, placeholders);
      return parts;
    }
    const parts: object[] = [];
    const add = (part: unknown, key: string | number): void => {
      if (!isObject(part)) return;
      parts.push(part);
      if (!(part instanceof Placeholder)) return;
      awaitProperty(value, key, part);
      this.properties.push(value, key, part);
    };
    // Listing an array's keys would make a string of each index.
    if (Array.isArray(value) && !this.keyedArrays?.get(value)) value.forEach(add);
    else for (const key of Object.getOwnPropertyNames(value)) add(Reflect.get(value, key), key);
    return parts;
  }
}

/**
 * Decodes every placeholder in `copy`. Only the values in `shared` have several parents, and only the arrays in
 * `keyedArrays` are sparse or have named properties.
 */
export function decodeAll(copy: object, shared: Iterable<object>, keyedArrays: ObjectMap<true> | undefined): unknown {
  const isShared = new ObjectMap<true>();
  for (const value of shared) isShared.set(value, true);
  const search = new Search((value) => isShared.get(value) === true, keyedArrays);
  search.from(copy);
  const { properties } = search;
  // In a cycle, `decode` can reach a property before its turn.
  for (let at = 0; search.hasCycle && at < properties.length; at += 3) {
    const get = (): never => refuseCycle(properties[at + 2] as Placeholder);
    Object.defineProperty(properties[at], properties[at + 1] as string, { get });
  }
  search.placeholders.forEach(decode);
  return copy instanceof Placeholder ? copy.instance : copy;
}
