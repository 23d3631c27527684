/** Indexes and iteration, for the arrays inside records and the arrays of them. */
import { sharedSymbol } from "../per-thread";
import { type FixedCodec, copyField, writeField } from "./codec";
import { checkFunction, checkIndex, explain, within } from "./fault";
import { catchAll, INSPECT, LABEL, MEMORY, OFFSET, toJsonValue } from "./live";
import type { Memory } from "./memory";

/** The key of the codec of an array's elements. */
export const ELEMENT: unique symbol = sharedSymbol("struct.element") as never;
/** The key of the distance between an array's elements. */
export const STRIDE: unique symbol = sharedSymbol("struct.stride") as never;

/** Indexes below this have accessors, which covers every vector and matrix. Higher ones reach the `catchAll` Proxy. */
const DIRECT_INDEXES = 16;

/** The base class of an array in a record, and of an array of records. */
export abstract class Elements {
  declare [MEMORY]: Memory;
  declare [OFFSET]: number;
  declare [LABEL]: string | undefined;
  abstract readonly [ELEMENT]: FixedCodec;
  abstract readonly [STRIDE]: number;
  abstract readonly length: number;

  at(index: number): unknown {
    return readElement(this, fromEnd(index, this.length));
  }

  forEach(visit: (element: never, index: number) => void): void {
    checkFunction("The argument of forEach()", visit);
    for (let index = 0; index < this.length; index++) visit(readElement(this, index) as never, index);
  }

  *[Symbol.iterator](): IterableIterator<unknown> {
    for (let index = 0; index < this.length; index++) yield readElement(this, index);
  }

  toJSON(): unknown[] {
    return Array.from(this, toJsonValue);
  }

  [INSPECT](_depth: number, options?: { maxArrayLength?: number | null }): unknown[] {
    // Only the elements that will be printed are read. The printer also looks at the element after them.
    const shown = Math.min(this.length, (options?.maxArrayLength ?? Infinity) + 1);
    const copy = new Array<unknown>(this.length);
    for (let i = 0; i < shown; i++) copy[i] = copyField(this[ELEMENT], this[MEMORY], addressOf(this, i));
    return copy;
  }
}

/** Counts a negative index back from the end. An index out of bounds is kept, so that the error shows it as given. */
export function fromEnd(index: number, length: number): number {
  return index < 0 && index >= -length ? index + length : index;
}

/** Where in its Memory an element is. Throws if there is no such element. */
export function addressOf(array: Elements, index: number): number {
  return array[OFFSET] + checkIndex(index, array.length, array[LABEL] ?? "this array of records") * array[STRIDE];
}

function readElement(array: Elements, index: number): unknown {
  const element = array[ELEMENT];
  const label = element.isArray ? `${array[LABEL]}[${index}]` : "";
  return element.load(array[MEMORY], addressOf(array, index), label);
}

/** Replaces an element, or throws and changes nothing. */
export function writeElement(array: Elements, index: number, value: unknown): void {
  try {
    writeField(array[ELEMENT], array[MEMORY], addressOf(array, index), value);
  } catch (thrown) {
    throw explain(within(thrown, index), array[LABEL]);
  }
}

function isNumeric(key: string | symbol): key is string {
  return typeof key === "string" && String(Number(key)) === key;
}

Object.setPrototypeOf(
  Elements.prototype,
  catchAll({
    has: (target, key) => isNumeric(key) || key in target,
    get: (target, key, array) => (isNumeric(key) ? readElement(array, Number(key)) : Reflect.get(target, key, array)),
    set(target, key, value, array: Elements) {
      if (typeof key === "symbol") return Reflect.set(target, key, value, array);
      if (!isNumeric(key)) throw new TypeError(`Cannot set "${key}" on ${array[LABEL] ?? "an array of records"}.`);
      writeElement(array, Number(key), value);
      return true;
    },
  }),
);

for (let index = 0; index < DIRECT_INDEXES; index++) {
  Object.defineProperty(Elements.prototype, index, {
    get(this: Elements) {
      return readElement(this, index);
    },
    set(this: Elements, value: unknown) {
      writeElement(this, index, value);
    },
  });
}
