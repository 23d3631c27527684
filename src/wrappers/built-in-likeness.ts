/** The parts that make any wrapper look like its built-in: printing, disposal, methods and iterators. */
import { describe, UnsupportedOperationError } from "../errors";
import { copyBlock } from "../copy/copy-out";
import type { Holder } from "../state/holder";
import { answerWithHolder, holderOf, PROBE, Stamp } from "../state/holder-lookup";
import { read } from "../operations/read-write";
import { dispose } from "./lifetimes";
import { frontOf } from "./printable-proxies";

export const DISPOSE: symbol = Symbol.dispose ?? Symbol.for("Symbol.dispose");
export const INSPECT = Symbol.for("nodejs.util.inspect.custom");

export type Method = (this: unknown, ...args: never[]) => unknown;

export function disposeThis(this: unknown): void {
  const holder = holderOf(this);
  if (holder !== undefined) dispose(holder);
}

/** Node, Bun and Deno print this function's result. With `showProxy`, Node also calls it on a Proxy's bare target. */
export function inspectThis(this: unknown): unknown {
  const holder = holderOf(frontOf(this));
  if (holder === undefined) return this;
  if (holder.address === 0) return "[disposed wrapper]";
  return holder.heap.words.length === 0 ? "[wrapper of a transferred heap]" : read(holder, copyBlock, 0, 0);
}

export function defineHidden(target: object, key: PropertyKey, value: unknown): void {
  Object.defineProperty(target, key, { value, writable: true, configurable: true });
}

/** Gives a method the name and length of the built-in that it stands for. */
export function disguise<T extends Method>(method: T, builtIn: Method): T {
  return Object.defineProperties(method, { name: { value: builtIn.name }, length: { value: builtIn.length } });
}

/** The names of the methods that this engine has on a prototype. */
export function methodsOf(prototype: object): [name: string, builtIn: Method][] {
  return Object.entries(Object.getOwnPropertyDescriptors(prototype))
    .filter(([name, { value }]) => name !== "constructor" && typeof value === "function")
    .map(([name, { value }]) => [name, value]);
}

export function checkCallback(callback: unknown): void {
  if (typeof callback !== "function") throw new TypeError(`${describe(callback)} is not a function`);
}

/** Keeps the holder of a Map, Set or Date wrapper in a private field, which no reflection and no Proxy can see. */
class Bound extends Stamp {
  readonly #holder: Holder;

  constructor(wrapper: object, holder: Holder) {
    super(wrapper);
    this.#holder = holder;
  }

  static holderOf(this: void, wrapper: unknown): Holder {
    try {
      return (wrapper as Bound).#holder;
    } catch {
      throw new TypeError(`a method of a Map, Set or Date wrapper was called on ${describe(wrapper)}, which is none.`);
    }
  }

  static answer(this: object): undefined {
    if (#holder in this) answerWithHolder(this.#holder);
  }
}

/** The holder of the `this` of a Map, Set or Date method. Like the built-ins, it refuses any other object. */
export const boundHolder = Bound.holderOf;

/** Makes a subclass look like its built-in, and gives it every method that it lacks through `fallback`. */
export function completeSubclass(
  prototype: object,
  builtIn: { prototype: object },
  fallback: (method: Method, name: string) => Method,
): void {
  defineHidden(prototype, "constructor", builtIn);
  defineHidden(prototype, DISPOSE, disposeThis);
  defineHidden(prototype, INSPECT, inspectThis);
  Object.defineProperty(prototype, PROBE, { get: Bound.answer });
  for (const [name, method] of methodsOf(builtIn.prototype)) {
    if (!Object.hasOwn(prototype, name)) defineHidden(prototype, name, disguise(fallback(method, name), method));
  }
}

export function bindHolder<T extends object>(wrapper: T, holder: Holder): T {
  new Bound(wrapper, holder);
  return wrapper;
}

export function refuse(what: string, advice: string): never {
  throw new UnsupportedOperationError(`a value in a heap cannot have ${what}. ${advice}`);
}

/** The base of the wrappers' iterators, so that they have the engine's iterator helpers. */
export function inheritIterator(prototype: object, tag: string): void {
  Object.setPrototypeOf(prototype, Object.getPrototypeOf(Object.getPrototypeOf([].values())));
  Object.defineProperty(prototype, Symbol.toStringTag, { value: tag, configurable: true });
}

export const KEYS = 0;
export const VALUES = 1;
export const ENTRIES = 2;
