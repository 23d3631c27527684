/** Checks of what users pass to the public functions. */
import { describe, figure, UnsupportedOperationError } from "../errors";
import { LARGEST_BUFFER } from "../memory/sizes";
import { checkAttached } from "../operations/recovery";
import { warnOfUnknownOptions } from "../options";
import type { AbortSignalLike } from "../platform-types";
import type { Heap } from "../state/heap";
import { addressOf, type Holder } from "../state/holder";
import { holderOf } from "../state/holder-lookup";

/** The holder of a wrapper, which may have been disposed. */
export function requireHolder(value: unknown, caller: string): Holder {
  const holder = holderOf(value);
  if (holder !== undefined) return holder;
  const mayBeCopy = typeof value === "object" && value !== null && !ArrayBuffer.isView(value);
  throw new TypeError(
    `${caller} needs a wrapper, which is an object, array, Map, Set or Date read from a heap, but got ${describe(value)}.` +
      (mayBeCopy ? " The results of toLazy, toPlain, filter and map are not wrappers." : ""),
  );
}

/** The heap of a wrapper that can still be used. */
export function requireHeap(value: unknown, caller: string): Heap {
  const holder = requireHolder(value, caller);
  addressOf(holder);
  checkAttached(holder.heap);
  return holder.heap;
}

/** Throws unless `options` is an object or undefined, and warns of its keys that are not `known`. */
export function checkOptions<T extends object>(
  options: T | undefined,
  caller: string,
  known?: readonly (keyof T & string)[],
): Partial<T> {
  if (options === undefined) return {};
  if (typeof options !== "object" || options === null) {
    throw new TypeError(`the options of ${caller} must be an object, but are ${describe(options)}.`);
  }
  if (known !== undefined) warnOfUnknownOptions(options, caller, known);
  return options;
}

export function checkSignal(signal: AbortSignalLike | undefined): void {
  if (signal === undefined || typeof signal?.aborted === "boolean") return;
  throw new TypeError(`signal must be an AbortSignal, but is ${describe(signal)}.`);
}

export function checkBytes(name: string, bytes: unknown): number {
  if (typeof bytes !== "number") throw new TypeError(`${name} must be a number of bytes, but is ${describe(bytes)}.`);
  if (bytes >= 0 && (bytes <= LARGEST_BUFFER || name.startsWith("max"))) return bytes;
  throw new RangeError(`${name} must be from 0 to ${figure(LARGEST_BUFFER)} bytes, but is ${bytes}.`);
}

function refuseAsync(caller: string): never {
  throw new UnsupportedOperationError(
    `${caller} needs a synchronous function, as it ends when the function returns. Await before it or after it.`,
  );
}

export function checkSynchronous(run: unknown, caller: string): void {
  if (typeof run !== "function") throw new TypeError(`${caller} needs a function, but got ${describe(run)}.`);
  if ((run as { [Symbol.toStringTag]?: string })[Symbol.toStringTag] === "AsyncFunction") refuseAsync(caller);
}

/** Calls `run`, and refuses a promise from it. */
export function callSynchronous<T>(run: () => T, caller: string): T {
  const result = run();
  const mayBePromise = typeof result === "object" && result !== null && holderOf(result) === undefined;
  return mayBePromise && typeof (result as { then?: unknown }).then === "function" ? refuseAsync(caller) : result;
}
