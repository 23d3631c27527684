/**
 * The system's limits on a process's mappings and address space. The engine would hand out the very last of either, and
 * then end the process when it next needs some for itself, so buffers that can grow are refused a little earlier.
 */
import { currentTime } from "../clock";
import { checkSharedMemory, figure, OutOfMemoryError } from "../errors";
import { perThread } from "../per-thread";
import { attachedHeaps } from "../state/heap";
import { fitsAddressSpace, readProc } from "../sync/address-space";
import { serverProcess } from "../sync/platform";
import { collectNow, promptEngine, timeToNextPrompt } from "./prompting";

const MAPPINGS_FOR_A_BUFFER = 2;
/** Linux's default, which is assumed where the real one cannot be read. */
const USUAL_LIMIT = 65_530;
/** The mappings that are left to the engine and the rest of the program, unless that is over an eighth of the limit. */
const RESERVE = 8000;
/** Counting takes long, so a thread makes up to this many buffers between two counts. */
const MOST_UNCOUNTED = 256;
/** So many threads may each be making theirs at once. */
const RIVALS = 16;
/** Within one task, a refusal is simply repeated for this many times as long as it took to arrive at. */
const REST_FACTOR = 20;
/** The address space that is left to the engine once it has begun to run out. No heap is squeezed into less. */
const SPARE_SPACE = 2 ** 28;

const thread = perThread("system limits", () => ({
  uncounted: MOST_UNCOUNTED,
  /** The most that the engine has let a buffer grow to. Refusing as much later is no matter of principle. */
  largestGranted: 0,
  refusal: { message: "", from: 0, until: 0 },
}));

const FEWER_HEAPS = "Close the heaps and stores that are done with, or keep more data in fewer of them.";

type BufferType = new (bytes: number, options?: { maxByteLength?: number }) => ArrayBufferLike;

interface Mappings {
  readonly used: number;
  readonly limit: number;
}

function readMappings(): Mappings | undefined {
  const limit = Number(readProc("sys/vm/max_map_count"));
  const list = readProc("self/maps");
  let used = 0;
  for (let end = list.indexOf("\n"); end >= 0; end = list.indexOf("\n", end + 1)) used++;
  return limit > 0 && used > 0 ? { used, limit } : undefined;
}

/** Undefined on systems that have no such limit. A browser on Linux has it, and does not tell what it runs on. */
function countMappings(): Mappings | undefined {
  const platform = serverProcess()?.platform;
  if (platform === "darwin" || platform === "win32") return undefined;
  return readMappings() ?? { used: MAPPINGS_FOR_A_BUFFER * attachedHeaps.size, limit: USUAL_LIMIT };
}

/** Refuses buffers that can grow to `from` bytes or more, after a search that began at `start`. */
function refuse(message: string, from: number, start: number): never {
  const refusal = (thread.refusal = { message, from, until: start + REST_FACTOR * (currentTime() - start) });
  void Promise.resolve().then(() => (refusal.until = 0));
  throw new OutOfMemoryError(message);
}

function checkMappings(start: number): void {
  if (thread.uncounted-- > 0) return;
  const { used, limit } = countMappings() ?? { used: 0, limit: Infinity };
  const reserve = Math.min(RESERVE, limit / 8);
  // Heaps that the program has dropped keep their mappings until the engine collects them, and it is in no hurry.
  if (used > limit - 2 * reserve && timeToNextPrompt() === 0) promptEngine(false);
  if (used > limit - reserve) {
    const message =
      `this process has about ${figure(used)} memory mappings, and the system's limit (vm.max_map_count) is ` +
      `${figure(limit)}. Each heap and each shard of a store takes two. ${FEWER_HEAPS}`;
    refuse(message, 0, start);
  }
  thread.uncounted = Math.min(MOST_UNCOUNTED, reserve / MAPPINGS_FOR_A_BUFFER / RIVALS);
}

function allocate(Type: BufferType, bytes: number, maxByteLength?: number): ArrayBufferLike {
  if (!fitsAddressSpace(maxByteLength ?? bytes)) throw new RangeError("the process is out of address space.");
  // Some engines grant a buffer that is longer than any typed array can be.
  return new Uint8Array(new Type(bytes, { maxByteLength }), 0, bytes).buffer;
}

function tryToAllocate(Type: BufferType, bytes: number, maxByteLength: number): ArrayBufferLike | undefined {
  try {
    return allocate(Type, bytes, maxByteLength);
  } catch {
    return undefined;
  }
}

/** A buffer that can grow to `maxBytes`, or to as much as the engine grants. Undefined if that is no more than `bytes`. */
function reserveBuffer(Type: BufferType, bytes: number, maxBytes: number): ArrayBufferLike | undefined {
  const start = currentTime();
  const { refusal } = thread;
  if (start < refusal.until && maxBytes >= refusal.from) throw new OutOfMemoryError(refusal.message);
  checkMappings(start);
  // It is kept while smaller buffers are tried, and is then the engine's to collect.
  let spare: ArrayBufferLike | undefined;
  for (let max = maxBytes; max > bytes; max = 2 ** Math.ceil(Math.log2(max) - 1)) {
    const buffer = tryToAllocate(Type, bytes, max);
    if (buffer !== undefined) {
      thread.largestGranted = Math.max(thread.largestGranted, max);
      return buffer;
    }
    // Where much is to be used at once, it may be memory that is lacking.
    if (max > thread.largestGranted || bytes >= SPARE_SPACE) continue;
    spare ??= tryToAllocate(ArrayBuffer, 0, SPARE_SPACE);
    if (spare === undefined || max <= SPARE_SPACE) {
      const message =
        `this process has run out of address space, or of mappings. Each heap reserves its maxSize, here ` +
        `${figure(maxBytes)} bytes, and each shard of a store its part of maxBytes. Set those lower. ${FEWER_HEAPS}`;
      refuse(message, max, start);
    }
  }
  return undefined;
}

/** A zeroed buffer of `bytes`, which can grow to `maxBytes` or to as much of that as the engine grants. */
export function newBuffer(bytes: number, maxBytes: number, shared: boolean): ArrayBufferLike {
  if (shared) checkSharedMemory();
  const Type = shared ? SharedArrayBuffer : ArrayBuffer;
  // The engine would do this before it refused, and heaps that the program has dropped may be in the way.
  if (!fitsAddressSpace(maxBytes)) collectNow();
  const growing = maxBytes > bytes ? reserveBuffer(Type, bytes, maxBytes) : undefined;
  try {
    return growing ?? allocate(Type, bytes);
  } catch (cause) {
    throw new OutOfMemoryError(`the engine refused a buffer of ${figure(bytes)} bytes. Ask for a smaller size.`, {
      cause,
    });
  }
}

export function growBuffer(buffer: ArrayBufferLike, bytes: number): void {
  if (bytes <= buffer.byteLength) return;
  if ("grow" in buffer) buffer.grow(bytes);
  else buffer.resize(bytes);
}
