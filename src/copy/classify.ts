/** Tells what an object is by its brand, since values from another realm fail `instanceof`. */
import { ARRAY_BUFFER, DATE, ERROR, MAP, OBJECT, REGEXP, SET, VIEW } from "../memory/blocks";

export const UNSUPPORTED = 0;

export function isObject(value: unknown): value is object {
  return typeof value === "object" && value !== null;
}

function getterOf(prototype: object, key: string): () => unknown {
  return Object.getOwnPropertyDescriptor(prototype, key)!.get!;
}

/** Each of these throws unless it is called on the real thing. */
const BRANDS: [tag: string, kind: number, type: abstract new (...args: never[]) => object, check: () => unknown][] = [
  ["Map", MAP, Map, getterOf(Map.prototype, "size")],
  ["Set", SET, Set, getterOf(Set.prototype, "size")],
  ["Date", DATE, Date, Date.prototype.getTime],
  ["RegExp", REGEXP, RegExp, getterOf(RegExp.prototype, "source")],
  ["ArrayBuffer", ARRAY_BUFFER, ArrayBuffer, getterOf(ArrayBuffer.prototype, "byteLength")],
];
const BOXES = ["Number", "String", "Boolean"];

/** The kind of block for an object that is no array and no wrapper. */
export function classify(value: object): number {
  if (ArrayBuffer.isView(value)) return VIEW;
  const tag = Object.prototype.toString.call(value).slice(8, -1);
  for (const [name, kind, type, check] of BRANDS) {
    if (tag !== name && !(value instanceof type)) continue;
    try {
      check.call(value);
      return kind;
    } catch {
      return UNSUPPORTED;
    }
  }
  if (tag === "Error" || value instanceof Error) return ERROR;
  return BOXES.includes(tag) || isHostObject(value) ? UNSUPPORTED : OBJECT;
}

/** The size of a Map or a Set. It runs no user code, and so is 0 for an object that only poses as one. */
export function countMembers(collection: object, kind: number): number {
  return BRANDS[kind - MAP][3].call(collection) as number;
}

/**
 * The keys of a Map or a Set, and the values of a Map. A subclass's methods are passed over, unless it poses as the
 * built-in, as a part from `toLazy` does.
 */
export function listMembers(collection: object, kind: number): [keys: unknown[], values?: unknown[]] {
  const type = kind === MAP ? Map : Set;
  const methods = (collection.constructor === type ? collection : type.prototype) as Map<unknown, unknown>;
  if (kind === SET) return [Array.from(methods.keys.call(collection))];
  const keys: unknown[] = [];
  const values: unknown[] = [];
  methods.forEach.call(collection, (value, key) => {
    keys.push(key);
    values.push(value);
  });
  return [keys, values];
}

function isHostObject(value: object): boolean {
  if (typeof EventTarget === "function" && value instanceof EventTarget) return true;
  for (let prototype = Object.getPrototypeOf(value); prototype; prototype = Object.getPrototypeOf(prototype)) {
    if (hasHostTag(prototype)) return true;
  }
  return false;
}

/** The language and the platform tag their prototypes with a read-only string, which a class body cannot do. */
function hasHostTag(prototype: object): boolean {
  return Object.getOwnPropertyDescriptor(prototype, Symbol.toStringTag)?.writable === false;
}

function isNative(prototype: object): boolean {
  const type: unknown = Object.getOwnPropertyDescriptor(prototype, "constructor")?.value;
  return typeof type === "function" && /^[^{]*\{\s*\[native code]\s*}\s*$/.test(Function.prototype.toString.call(type));
}

/** Whether this is the prototype of plain objects or of arrays, in any realm. */
export function isPlainPrototype(prototype: object): boolean {
  return isNative(prototype) && (Object.getPrototypeOf(prototype) === null || Array.isArray(prototype));
}

/** The prototype, among this one and those that it inherits from, that makes its objects built-ins or host objects. */
export function builtInPrototypeOf(own: object): object | undefined {
  for (let prototype = own; Object.getPrototypeOf(prototype) !== null; prototype = Object.getPrototypeOf(prototype)) {
    if (hasHostTag(prototype) || isNative(prototype)) return prototype;
  }
  return undefined;
}
