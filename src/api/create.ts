/** Making and loading heaps. */
import { describe, figure } from "../errors";
import { FIRST_BLOCK, TOP } from "../memory/header";
import { bytesFor, LARGEST_BUFFER } from "../memory/sizes";
import { checkTimeout } from "../sync/waiting";
import { checkBytes, checkOptions, requireHeap } from "./arguments";
import { attach, buildHeap, createHeap, rootOf } from "./attach";
import { applySettings, createFixed, type ObjectBufferSettings, SETTINGS } from "./compatibility";
import { DEFAULT_MAX_BYTES, hostOf, newHost } from "./hosts";

/** Options of {@link loadObjectBuffer}. */
export interface LoadOptions {
  /** How long this thread waits for the lock before `LockTimeoutError`. By default, the `lockTimeout` of the heap. */
  lockTimeout?: number;
}

/** Options of {@link createObjectBuffer}. */
export interface CreateOptions {
  /** The room for data that the heap starts with. */
  size?: number;
  /** The size that the buffer may grow to. By default, the most that the engine grants, up to 4 GiB. */
  maxSize?: number;
  /** Whether the buffer is a SharedArrayBuffer. True by default. */
  shared?: boolean;
  /** How long any thread waits for the lock before `LockTimeoutError`: 30,000 ms by default. */
  lockTimeout?: number;
}

const OPTIONS = ["size", "maxSize", "shared", "lockTimeout"] as const;
const LOAD_OPTIONS = ["lockTimeout", ...SETTINGS] as const;
const DEFAULT_SIZE = 1 << 16;
const SMALLEST_SIZE = 1 << 12;

/** The bytes that a buffer starts with and may grow to, for users' `size` and `maxSize`. */
export function extentOf(size: number | undefined, maxSize: number | undefined): [bytes: number, maxBytes: number] {
  if (size !== undefined) checkBytes("size", size);
  const max = maxSize === undefined ? DEFAULT_MAX_BYTES : Math.min(checkBytes("maxSize", maxSize), LARGEST_BUFFER);
  if (size !== undefined && maxSize !== undefined && size > maxSize) {
    throw new RangeError(`size is ${figure(size)}, which is more than the maxSize of ${figure(maxSize)}.`);
  }
  const maxBytes = Math.max(Math.ceil(max / 8) * 8, bytesFor(size ?? Math.min(max, SMALLEST_SIZE)));
  return [Math.min(maxBytes, bytesFor(size ?? DEFAULT_SIZE)), maxBytes];
}

/** Copies an object, array, Map or Set into a new heap, which grows as needed, and returns its wrapper. */
export function createObjectBuffer<T extends object>(value: T, options?: CreateOptions): T;
/** The form of `@bnaya/objectbuffer`: a heap with `size` bytes of room that does not grow, unshared by default. */
export function createObjectBuffer<T>(
  size: number,
  value: T,
  settings?: ObjectBufferSettings,
  kind?: "vanilla" | "shared",
): T;
export function createObjectBuffer(first: unknown, second?: unknown, settings?: object, kind?: string): object {
  if (typeof first === "number" && second !== undefined) return rootOf(createFixed(first, second, settings, kind));
  const {
    size,
    maxSize,
    shared = true,
    lockTimeout,
  } = checkOptions<CreateOptions>(second as CreateOptions, "createObjectBuffer", OPTIONS);
  if (typeof shared !== "boolean") throw new TypeError(`shared must be true or false, but is ${describe(shared)}.`);
  checkTimeout("lockTimeout", lockTimeout);
  const [bytes, maxBytes] = extentOf(size, maxSize);
  return rootOf(createHeap(newHost(bytes, maxBytes, shared), bytes, first, { lockTimeout }));
}

/**
 * The root of the heap in `buffer`, in a time that does not depend on its size. Loading a heap again in the same
 * thread gives the same root.
 */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- Programs for `@bnaya/objectbuffer` rely on it.
export function loadObjectBuffer<T = any>(buffer: ArrayBufferLike, options?: LoadOptions & ObjectBufferSettings): T {
  const checked = checkOptions(options, "loadObjectBuffer", LOAD_OPTIONS);
  const lockTimeout = checkTimeout("lockTimeout", checked.lockTimeout);
  const heap = attach(hostOf(buffer));
  if (options !== undefined) applySettings(heap, checked);
  heap.lockTimeout = lockTimeout ?? heap.lockTimeout;
  return rootOf(heap) as T;
}

/** The buffer that holds a wrapper's heap. It stays the same object as the heap grows. */
export function getUnderlyingArrayBuffer(wrapper: unknown): ArrayBuffer | SharedArrayBuffer {
  return requireHeap(wrapper, "getUnderlyingArrayBuffer").backing.buffer;
}

/** A `size` that is certain to hold `value`. It finds out by copying the value into a heap of its own. */
export function sizeOf(value: unknown): number {
  const bytes = bytesFor(SMALLEST_SIZE);
  const { words } = buildHeap(newHost(bytes, LARGEST_BUFFER, false), bytes, [value]);
  // The top also counts blocks that the copy needed only for a while, such as a table that became a shape.
  const used = (words[TOP] - FIRST_BLOCK) * 4;
  // In a heap with other data, strings may be shared differently, and the parent needs room for one more slot.
  return Math.ceil((used + used / 8 + 1024) / 8) * 8;
}
