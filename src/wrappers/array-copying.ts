/** The array methods that only read, and never show their array to a callback, so that the built-in can work on a copy. */
import { locked } from "../operations/read-write";
import type { Heap } from "../state/heap";
import type { Holder } from "../state/holder";
import { lengthOf } from "../values/elements";
import { isSparse } from "../values/sparse-arrays";
import { clamp, readSlice, toInteger } from "./array-reading";
import type { Method } from "./built-in-likeness";

type OnArray = (heap: Heap, array: number, builtIn: Method, args: never[], holder: Holder) => unknown;

/** The most arguments passed on in one call. The caller's are on the stack already, which may have little more room. */
const MOST_ARGUMENTS = 4096;
/** `join` copies this many elements at a time. */
const PIECE = 1 << 16;

function onWholeCopy(heap: Heap, array: number, builtIn: Method, args: never[]): unknown {
  return builtIn.apply(readSlice(heap, array, 0, Infinity), args);
}

function concat(heap: Heap, array: number, builtIn: Method, args: never[]): unknown {
  let result = onWholeCopy(heap, array, builtIn, args.slice(0, MOST_ARGUMENTS));
  for (let at = MOST_ARGUMENTS; at < args.length; at += MOST_ARGUMENTS) {
    result = builtIn.apply(result, args.slice(at, at + MOST_ARGUMENTS));
  }
  return result;
}

function toSpliced(heap: Heap, array: number, builtIn: Method, args: never[]): unknown {
  const start = clamp(toInteger(args[0]), lengthOf(heap, array));
  const end = args.length === 1 ? Infinity : start + Math.max(0, toInteger(args[1]));
  const parts = readSlice(heap, array, 0, start).concat(args.slice(2), readSlice(heap, array, end, Infinity));
  // The built-in turns holes into undefined.
  return builtIn.call(parts);
}

function joinPieces(heap: Heap, array: number, builtIn: Method, args: never[]): string {
  const length = lengthOf(heap, array);
  if (length <= PIECE || isSparse(heap, array)) return onWholeCopy(heap, array, builtIn, args) as string;
  let text = "";
  for (let from = 0; from < length; from += PIECE) {
    const piece = readSlice(heap, array, from, from + PIECE);
    piece.length = Math.min(PIECE, length - from);
    if (from > 0) piece.unshift("");
    text += builtIn.apply(piece, args);
  }
  return text;
}

/** For each array that is being joined, an ordinary one by which the engine knows that it has met it again. */
const standIns = new WeakMap<Holder, object[]>();

function join(heap: Heap, array: number, builtIn: Method, args: never[], holder: Holder): string {
  const outer = standIns.get(holder);
  const standIn = outer ?? [];
  standIns.set(holder, standIn);
  standIn[0] = { toString: () => joinPieces(heap, array, builtIn, args) };
  try {
    return standIn.join();
  } finally {
    if (outer === undefined) standIns.delete(holder);
  }
}

const ON_A_COPY = new Map<string, OnArray>([
  ...["flat", "toReversed", "toSorted", "with"].map((name) => [name, onWholeCopy] as const),
  ...Object.entries({ concat, toSpliced, join, toLocaleString: join }),
]);

export function onACopy(name: string, builtIn: Method): ((holder: Holder, args: never[]) => unknown) | undefined {
  const method = ON_A_COPY.get(name);
  if (method === undefined) return undefined;
  const run = (heap: Heap, array: number, args: never[], holder: Holder): unknown =>
    method(heap, array, builtIn, args, holder);
  return (holder, args) => locked(holder, run, args, holder);
}
