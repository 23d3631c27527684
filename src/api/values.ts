/** Moving values into and out of a heap. */
import { builtInPrototypeOf, isPlainPrototype } from "../copy/classify";
import { stageValue } from "../copy/copy-in";
import { copyBlock } from "../copy/copy-out";
import { plainCopyOf } from "../copy/plain-copy";
import { warnOfPrivateMembers } from "../copy/private-state";
import { describe } from "../errors";
import { hasWrapper } from "../memory/blocks";
import { read } from "../operations/read-write";
import { addClass, describeStored } from "../state/classes";
import type { Heap } from "../state/heap";
import { holderOf } from "../state/holder-lookup";
import { isRef, REF } from "../values/slots";
import { writeValue } from "../wrappers/large-writes";
import { wrapUnlinked } from "../wrappers/moving-in";
import { checkOptions, requireHolder } from "./arguments";

/** Whether `value` is a wrapper: an object, array, Map, Set or Date that lives in a heap. */
export function isWrapper(value: unknown): boolean {
  return holderOf(value) !== undefined;
}

/**
 * A deep, ordinary copy of any value, with its cycles and shared references. Every wrapper, heap view, row of `scan`
 * and lazy part in it is copied out. The wrappers of one heap are copied from one consistent state.
 */
export function toPlain<T>(value: T): T {
  const holder = holderOf(value);
  return (holder === undefined ? plainCopyOf(value) : read(holder, copyBlock, 0, 0)) as T;
}

function storeUnlinked(heap: Heap, _block: number, value: unknown): object {
  stageValue(heap, value);
  const { low, high } = heap;
  if (!isRef(high) || !hasWrapper(high - REF)) {
    throw new TypeError(
      `toWrapper needs an object, array, Map, Set, Date or typed array, but got ${describeStored(value)}, which reads back ` +
        "as a copy and has no wrapper. Assign it as it is.",
    );
  }
  return wrapUnlinked(heap, low, high - REF);
}

/**
 * Copies `value` into the heap of `wrapper`, linked to nothing yet, and returns its wrapper. So one new value can go
 * into two places, and `(state.list ??= toWrapper(state, [])).push(1)` changes the stored list.
 */
export function toWrapper<T extends object>(wrapper: object, value: T): T {
  return writeValue(requireHolder(wrapper, "toWrapper"), storeUnlinked, value, 0) as T;
}

/** How instances of a class are turned into data and back. */
interface Encoding<Instance, Data> {
  /** The data to store for an instance. */
  encode: (instance: Instance) => Data;
  /** A new instance, from an ordinary copy of that data. */
  decode: (data: Data) => NoInfer<Instance>;
}

/** A class, whose constructor may be private. */
// eslint-disable-next-line @typescript-eslint/no-unsafe-function-type
type Class<Instance> = Function & { readonly prototype: Instance };

/**
 * Stores instances whose prototype is exactly that of `Class` with `name`, and reads them back with that prototype. No
 * constructor runs. With `encode` and `decode`, for private fields and host types, an instance is stored as the data
 * that `encode` gives, and each read gives a new `decode(data)`. Each thread registers for itself.
 */
export function registerClass<Instance extends object, Data>(
  name: string,
  Class: Class<Instance>,
  encoding?: Encoding<Instance, Data>,
): void {
  if (typeof name !== "string" || name === "") {
    throw new TypeError(`registerClass needs a name first, but got ${name === "" ? "an empty one" : describe(name)}.`);
  }
  const prototype: unknown = typeof Class === "function" ? Class.prototype : undefined;
  if (typeof prototype !== "object" || prototype === null) {
    const given = typeof Class === "function" ? "a function with no prototype" : describe(Class);
    throw new TypeError(`registerClass needs a class after the name, but got ${given}.`);
  }
  if (isPlainPrototype(prototype)) throw new TypeError(`${Class.name} cannot be registered: its instances are data.`);
  const { encode, decode } = checkOptions(encoding, "registerClass", ["encode", "decode"]);
  if (encode === undefined && decode === undefined) {
    const builtIn = builtInPrototypeOf(prototype);
    if (builtIn !== undefined) {
      throw new TypeError(
        `the class ${JSON.stringify(name)} needs encode and decode, as its instances are built-in or host objects ` +
          `(${builtIn.constructor.name}), whose state is not in their properties.`,
      );
    }
    warnOfPrivateMembers(prototype);
    return addClass({ name, prototype, encode, decode, read: undefined });
  }
  if (typeof encode !== "function" || typeof decode !== "function") {
    throw new TypeError(
      `encode and decode must both be functions, but are ${describe(encode)} and ${describe(decode)}.`,
    );
  }
  addClass({
    name,
    prototype,
    encode: (instance) => encode.call(encoding, instance as Instance),
    decode: (data) => decode.call(encoding, data as Data),
    read: copyBlock,
  });
}
