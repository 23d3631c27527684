/** The names that let a program for `@bnaya/objectbuffer` 0.31 run after a change of import. */
import { describe, figure, InvalidBufferError, OutOfMemoryError, UnsupportedOperationError } from "../errors";
import { isStill, VIEW } from "../memory/blocks";
import { CAPACITY, checkHeader, FIRST_BLOCK, TOP, USED } from "../memory/header";
import { adopt } from "../memory/memory";
import { bytesFor, roomIn } from "../memory/sizes";
import { endKeeping, enter, keepLock, LOOK } from "../operations/gate";
import { cleanUp } from "../operations/leaving";
import { isInOperation, mayFree } from "../state/operation";
import { type Host, UNSEEN } from "../sync/attachment";
import { Limit } from "../sync/limit";
import { checkTimeout } from "../sync/waiting";
import type { Heap } from "../state/heap";
import { addressOf, endHolder } from "../state/holder";
import { NO_SHAPE } from "../state/shape-cache";
import { locked } from "../operations/read-write";
import { idIn, idOf, withdraw } from "../wrappers/attached-heaps";
import { dispose, prepareToDispose, retire } from "../wrappers/lifetimes";
import { checkBytes, checkOptions, requireHeap, requireHolder } from "./arguments";
import { anchorOf, createHeap, findAttached, takeSolePossession } from "./attach";
import { hostOf, newHost } from "./hosts";

/** Tuning hints, for this thread's later writes. */
export interface ObjectBufferSettings {
  /** Entries for each bucket of a full hash table. */
  hashMapLoadFactor?: number;
  /** The entries that a table has room for when it is first added to. */
  hashMapMinInitialCapacity?: number;
  /** Spare slots for each array that is copied in. */
  arrayAdditionalAllocation?: number;
}

export const SETTINGS = ["hashMapLoadFactor", "hashMapMinInitialCapacity", "arrayAdditionalAllocation"] as const;

/** The results of `acquireLockWait` in `@bnaya/objectbuffer`. This library never returns the last two. */
type LockResult = "have-lock" | "timed-out" | "miss-lock" | "no-lock";

export function applySettings(heap: Heap, given: ObjectBufferSettings): void {
  const hint = (name: keyof ObjectBufferSettings, current: number, least: number, most: number): number => {
    const value = given[name] ?? current;
    if (typeof value !== "number") throw new TypeError(`${name} must be a number, but is ${describe(value)}.`);
    if (!(value >= 0 && value < Infinity)) throw new RangeError(`${name} must be zero or more, but is ${value}.`);
    return Math.min(most, Math.max(least, value));
  };
  [heap.tuning.loadFactor, heap.tuning.smallestTable, heap.tuning.arraySlack] = [
    hint("hashMapLoadFactor", heap.tuning.loadFactor, 0.25, 4),
    Math.ceil(hint("hashMapMinInitialCapacity", heap.tuning.smallestTable, 2, 1 << 20)),
    Math.ceil(hint("arrayAdditionalAllocation", heap.tuning.arraySlack, 0, 1 << 20)),
  ];
}

export function createFixed(size: number, value: unknown, settings: object | undefined, kind = "vanilla"): Heap {
  if (kind !== "vanilla" && kind !== "shared") {
    throw new TypeError(`the kind of buffer must be "vanilla" or "shared", but is ${String(kind)}.`);
  }
  const bytes = bytesFor(checkBytes("size", size));
  const prepare = (heap: Heap): void =>
    applySettings(heap, checkOptions<ObjectBufferSettings>(settings, "createObjectBuffer with a size", SETTINGS));
  return createHeap(newHost(bytes, bytes, kind === "shared"), bytes, value, { prepare });
}

/** Changes the tuning hints of a heap, for this thread. */
export function updateObjectBufferSettings(wrapper: unknown, settings: ObjectBufferSettings): void {
  applySettings(
    requireHeap(wrapper, "updateObjectBufferSettings"),
    checkOptions(settings, "updateObjectBufferSettings", SETTINGS),
  );
}

/** Disposes a wrapper, and returns whether that freed its value. */
export function reclaim(wrapper: unknown): boolean {
  const holder = requireHolder(wrapper, "reclaim");
  if (holder.address === 0) return false;
  const disposeAndLook = (heap: Heap, block: number): boolean => {
    const { kind, serial } = holder;
    dispose(holder);
    if (mayFree(heap)) cleanUp(heap);
    return !isStill(heap.words, block, kind, serial);
  };
  return locked(holder, disposeAndLook, 0, 0);
}

/** Disposes a wrapper now, and frees its value later. */
export function queueReclaim(wrapper: unknown): void {
  const holder = requireHolder(wrapper, "queueReclaim");
  prepareToDispose(holder.heap);
  retire(holder, "it was given to queueReclaim. Read the value again from its parent.");
}

/** Frees the values that `queueReclaim` has queued in a wrapper's heap. */
export function processQueuedReclaims(wrapper: unknown): void {
  const { heap } = requireHolder(wrapper, "processQueuedReclaims");
  if (heap.wrappers.released.length > 0) locked(anchorOf(heap), () => {}, 0, 0);
}

function checkAgent(agentId: number): void {
  if (Number.isInteger(agentId) && agentId > 0) return;
  const Fault = typeof agentId === "number" ? RangeError : TypeError;
  throw new Fault(`agentId must be a positive integer, but is ${String(agentId)}.`);
}

function lockAs(heap: Heap, agentId: number, timeout: number): boolean {
  checkAgent(agentId);
  if (heap.operation.agent !== 0) return false;
  try {
    enter(heap, LOOK, new Limit(timeout));
  } catch (error) {
    if ((error as Error).name === "LockTimeoutError") return false;
    throw error;
  }
  keepLock(heap, agentId);
  return true;
}

/** Takes the global lock as `agentId` if it is free, and returns whether it did. Each write under it commits by itself. */
export function acquireLock(agentId: number, wrapper: unknown): boolean {
  return lockAs(requireHeap(wrapper, "acquireLock"), agentId, 0);
}

/** Waits up to `timeout` for the global lock, and returns `"have-lock"` or `"timed-out"`. */
export function acquireLockWait<Result extends LockResult = LockResult>(
  agentId: number,
  wrapper: unknown,
  timeout?: number,
): "have-lock" | "timed-out" | Result;
export function acquireLockWait(agentId: number, wrapper: unknown, timeout?: number): LockResult {
  const heap = requireHeap(wrapper, "acquireLockWait");
  return lockAs(heap, agentId, checkTimeout("timeout", timeout) ?? Infinity) ? "have-lock" : "timed-out";
}

/** Releases the global lock if this thread took it as `agentId`, and returns whether it did. */
export function releaseLock(agentId: number, wrapper: unknown): boolean {
  const { heap } = requireHolder(wrapper, "releaseLock");
  checkAgent(agentId);
  if (heap.operation.agent !== agentId) return false;
  endKeeping(heap);
  return true;
}

function checkIdle(heap: Heap, caller: string): void {
  if (isInOperation(heap) || heap.backing.release) {
    throw new UnsupportedOperationError(`${caller} cannot move a mapped heap, or one in a transaction or a callback.`);
  }
}

/** Points a heap's wrappers at another buffer. A wrapper whose value is not in that buffer can no longer be used. */
function moveTo(heap: Heap, host: Host): void {
  const { agent } = heap.operation;
  endKeeping(heap);
  withdraw(heap, true);
  adopt(heap, host);
  heap.sleepers?.stir();
  heap.frozen = false;
  heap.quiet = !host.sharing;
  heap.seen = UNSEEN;
  heap.directory = 0;
  heap.wrappers.released = [];
  heap.shapes.clear();
  if (!host.sharing) takeSolePossession(heap);
  enter(heap, LOOK);
  for (const entry of heap.wrappers.byAddress.values()) {
    const block = entry.address;
    const holder = entry.wrapper === undefined ? entry.deref() : entry;
    if (holder !== undefined && holder.kind !== VIEW && isStill(heap.words, block, holder.kind, holder.serial)) {
      holder.shape = NO_SHAPE;
      heap.wrappers.unpublished.push(block);
      continue;
    }
    heap.wrappers.byAddress.delete(block);
    if (holder !== undefined) endHolder(holder, "its value is not in the buffer that replaced its own.");
  }
  keepLock(heap, agent);
}

/** Moves an unshared heap to a new buffer with `size` bytes of room, and returns it. Wrappers keep working. */
export function unstable_resizeObjectBuffer(wrapper: unknown, size: number): ArrayBuffer {
  const heap = requireHeap(wrapper, "unstable_resizeObjectBuffer");
  const bytes = bytesFor(checkBytes("size", size));
  checkIdle(heap, "unstable_resizeObjectBuffer");
  if (heap.backing.sharing) {
    throw new UnsupportedOperationError(
      "a shared heap cannot move, as other threads use it. Make it with createObjectBuffer(value, { maxSize }), and it grows by itself.",
    );
  }
  locked(anchorOf(heap), () => {}, 0, 0);
  const top = heap.words[TOP];
  const needed = Math.max(heap.words[USED] * 4, roomIn(top * 4 + 8));
  if (top * 4 > bytes || heap.words[USED] * 4 > roomIn(bytes)) {
    throw new OutOfMemoryError(`the heap needs a size of ${figure(needed)}, so it cannot shrink to ${figure(size)}.`);
  }
  const host = newHost(bytes, bytes, false);
  const words = new Int32Array(host.buffer);
  words.set(heap.words.subarray(0, top));
  words[CAPACITY] = bytes / 4;
  moveTo(heap, host);
  return host.buffer as ArrayBuffer;
}

/** Points a heap's wrappers at a copy of its bytes, which may be larger, or at its buffer come back from a transfer. */
export function unstable_replaceUnderlyingArrayBuffer(wrapper: unknown, buffer: ArrayBufferLike): void {
  const holder = requireHolder(wrapper, "unstable_replaceUnderlyingArrayBuffer");
  const { heap } = holder;
  addressOf(holder);
  checkIdle(heap, "unstable_replaceUnderlyingArrayBuffer");
  const host = hostOf(buffer);
  checkHeader(buffer);
  if (idIn(new Int32Array(buffer, 0, FIRST_BLOCK)) !== idOf(heap)) {
    throw new InvalidBufferError("the buffer holds another heap. Use loadObjectBuffer for it.");
  }
  const loaded = findAttached(host);
  if (loaded === heap) return;
  if (host.sharing && heap.operation.agent !== 0) {
    throw new UnsupportedOperationError("a shared copy would show the lock as taken. Call releaseLock before copying.");
  }
  if (loaded?.wrappers.byAddress.size) {
    throw new UnsupportedOperationError("this thread has loaded that buffer already. Close it first, or use its root.");
  }
  moveTo(heap, host);
}
