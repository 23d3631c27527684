/** Tells what an object is by its brand, since values from another realm fail `instanceof`. */
import { ARRAY_BUFFER, DATE, ERROR, MAP, OBJECT, REGEXP, SET, VIEW } from "../memory/blocks";

const UNSUPPORTED = 0;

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

/** The language and the platform tag their prototypes with a read-only string, which a class body cannot do. */
function isHostObject(value: object): boolean {
  if (typeof EventTarget === "function" && value instanceof EventTarget) return true;
  for (let prototype = Object.getPrototypeOf(value); prototype; prototype = Object.getPrototypeOf(prototype)) {
    const tag = Object.getOwnPropertyDescriptor(prototype, Symbol.toStringTag);
    if (tag?.writable === false) return true;
  }
  return false;
}
