/** Handles: references to one value of a heap that can be posted to another thread. */
import { describe, DisposedError, InvalidBufferError } from "../errors";
import { hasWrapper, isStill } from "../memory/blocks";
import { FIRST_BLOCK, FLAVOR, checkHeader, TOP } from "../memory/header";
import { checkAttached } from "../operations/recovery";
import type { Heap } from "../state/heap";
import { addressOf } from "../state/holder";
import { anyHolderOf } from "../state/holder-lookup";
import { read } from "../operations/read-write";
import { heapsWithId, idOf } from "../wrappers/attached-heaps";
import { requireHolder } from "./arguments";
import { anchorOf, attach } from "./attach";
import { hostOf } from "./hosts";

declare const valueType: unique symbol;

/** A small cloneable reference to a value in a heap. Its fields are private. */
export interface Handle<T extends object = object> {
  readonly [valueType]?: T;
  readonly objectheap: unknown;
}

interface Target {
  /** Only a SharedArrayBuffer can travel with the handle. Any other heap is looked for by its id. */
  readonly buffer: SharedArrayBuffer | undefined;
  readonly id: string;
  readonly token: number;
  readonly address: number;
  readonly kind: number;
  readonly serial: number;
}

/** A reference to one value, for `postMessage`. It does not keep the value alive. */
export function toHandle<T extends object>(wrapper: T): Handle<T> {
  const holder = anyHolderOf(wrapper) ?? requireHolder(wrapper, "toHandle");
  const { heap, kind, serial } = holder;
  const address = addressOf(holder);
  checkAttached(heap);
  const { buffer, release } = heap.backing;
  // A host with `release` is this thread's own mapping of a file, which is of no use to another thread.
  const travels = buffer[Symbol.toStringTag] === "SharedArrayBuffer" && release === undefined;
  const id = idOf(heap)!;
  const target: Target = {
    buffer: travels ? (buffer as SharedArrayBuffer) : undefined,
    id,
    token: heap.token,
    address,
    kind,
    serial,
  };
  return { objectheap: target };
}

function heapOf({ buffer, id, token }: Target): Heap {
  if (buffer !== undefined) {
    const host = hostOf(buffer);
    checkHeader(buffer);
    return attach(host, new Int32Array(buffer, 0, FIRST_BLOCK)[FLAVOR]);
  }
  const heaps = heapsWithId(id).filter((heap) => heap.words.length !== 0);
  const heap = heaps.find((candidate) => candidate.token === token) ?? heaps.at(-1);
  if (heap !== undefined) return heap;
  throw new InvalidBufferError(
    "the handle's heap is not in a SharedArrayBuffer, and this thread does not have it. Load or map the heap first.",
  );
}

function readTarget(heap: Heap, _root: number, { address, kind, serial }: Target): object {
  if (address < heap.words[TOP] && isStill(heap.words, address, kind, serial)) return heap.wrap(heap, address, kind);
  throw new DisposedError(
    "the handle's value has been freed. Keep it linked, or keep a wrapper, until it is received.",
  );
}

/** This thread's wrapper for the value that a handle refers to. It throws `DisposedError` if the value is gone. */
export function fromHandle<T extends object>(handle: Handle<T>): T {
  const target = handle?.objectheap as Target | undefined;
  const isSound = target && target.address >= FIRST_BLOCK && target.address % 2 === 0 && target.serial !== 0;
  if (!isSound || !hasWrapper(target.kind)) {
    throw new TypeError(`fromHandle needs a handle from toHandle, but got ${describe(handle)}.`);
  }
  return read(anchorOf(heapOf(target)), readTarget, target, 0) as T;
}
