/** Builds the array wrapper's version of every method that this engine's arrays have. */
import { ARRAY } from "../memory/blocks";
import { stageValue } from "../copy/copy-in";
import type { Heap } from "../state/heap";
import type { Holder } from "../state/holder";
import { holderOf } from "../state/holder-lookup";
import { locked, write } from "../operations/read-write";
import { changingMethods } from "./array-changing";
import { onACopy } from "./array-copying";
import { iterate, readingMethods, readSlice } from "./array-reading";
import { disguise, ENTRIES, KEYS, type Method, methodsOf, VALUES } from "./built-in-likeness";

/**
 * A method of our own. It takes the arguments as a list, since spreading them again would take twice a built-in's
 * stack.
 */
type Own = (holder: Holder, args: never[]) => unknown;

const ownMethods: Record<string, Own> = Object.assign(Object.create(null), readingMethods, changingMethods, {
  keys: (holder: Holder) => iterate(holder, KEYS),
  values: (holder: Holder) => iterate(holder, VALUES),
  entries: (holder: Holder) => iterate(holder, ENTRIES),
});

/** A method that is newer than this library runs through the traps, under the lock. */
function throughTraps(builtIn: Method): Own {
  return (holder, args) => locked(holder, () => builtIn.apply(holder.wrapper, args), 0, 0);
}

/**
 * The arguments, as a range, that a method converts to a number or a string. Converting an object runs user code at a
 * point that the language fixes, and only the built-in itself has the same order of steps.
 */
const CONVERTED: Record<string, [from: number, to: number]> = {
  ...Object.fromEntries(["at", "flat", "join", "with"].map((name) => [name, [0, 1]])),
  ...Object.fromEntries(["slice", "splice", "toSpliced"].map((name) => [name, [0, 2]])),
  ...Object.fromEntries(["includes", "indexOf", "lastIndexOf"].map((name) => [name, [1, 2]])),
  copyWithin: [0, 3],
  fill: [1, 3],
};

/** Copies in the values among `args` together. Through the traps, each assignment would make a copy of its own. */
function storeValues(heap: Heap, args: unknown[], from: number, to: number): never[] {
  const isValue = (index: number): boolean => index < from || index >= to;
  stageValue(
    heap,
    args.map((arg, index) => (isValue(index) ? arg : undefined)),
  );
  const list = heap.low;
  heap.garbage.dropped.push(list);
  return readSlice(heap, list, 0, Infinity).map((value, index) => (isValue(index) ? value : args[index])) as never[];
}

/**
 * Whether converting a value runs no user code and cannot throw, so that the moment of the conversion does not matter.
 */
function convertsQuietly(value: unknown): boolean {
  return Object(value) !== value && typeof value !== "bigint" && typeof value !== "symbol";
}

function withPlainArguments(own: Own, builtIn: Method, [from, to]: number[]): Own {
  return (holder, args) => {
    let isPlain = true;
    for (let index = from; index < to && index < args.length; index++) isPlain &&= convertsQuietly(args[index]);
    if (isPlain) return own(holder, args);
    if (!(builtIn.name in changingMethods)) return throughTraps(builtIn)(holder, args);
    return write(holder, (heap) => builtIn.apply(holder.wrapper, storeValues(heap, args, from, to)), 0, 0);
  };
}

export const arrayMethods = new Map<string, Method>();

for (const [name, builtIn] of methodsOf(Array.prototype)) {
  let own = ownMethods[name] ?? onACopy(name, builtIn) ?? throughTraps(builtIn);
  if (Object.hasOwn(CONVERTED, name)) own = withPlainArguments(own, builtIn, CONVERTED[name]);
  const method = function (this: unknown, ...args: never[]): unknown {
    const holder = holderOf(this);
    return holder?.kind === ARRAY ? own(holder, args) : builtIn.apply(this, args);
  };
  arrayMethods.set(name, disguise(method, builtIn));
}
