/** Making a heap, and attaching this thread to one. */
import { CorruptHeapError, InvalidBufferError, UnsupportedValueError } from "../errors";
import { FREE, isContainer, kindOf } from "../memory/blocks";
import {
  checkHeader,
  FILE_STATE,
  FIRST_BLOCK,
  FLAVOR,
  HUNGRY,
  JOURNAL,
  JOURNAL_START,
  LIVE,
  LOCK,
  MAYBE_GARBAGE,
  NEXT_SERIAL,
  OVERCOUNTED,
  PLAIN_HEAP,
  PROBE,
  sealHeader,
  SIGNAL,
  startHeader,
  SUSPECTS,
  THREAD_TOP,
} from "../memory/header";
import { growTo, largestBytes } from "../memory/memory";
import { exit } from "../operations/gate";
import { checkAttached } from "../operations/recovery";
import { noticeStops, setDepth } from "../state/operation";
import type { Host } from "../sync/attachment";
import { makeDirty, repair } from "../sync/lock";
import { clearThreads, watchSeats } from "../sync/threads";
import { becomeFrozen, FROZEN, LOCKED } from "../sync/version";
import { DEFAULT_LOCK_TIMEOUT } from "../sync/waiting";
import { stageValue } from "../copy/copy-in";
import { Heap } from "../state/heap";
import { Holder } from "../state/holder";
import { describeStored } from "../state/classes";
import { undoable } from "../state/savepoints";
import { isRef, REF } from "../values/slots";
import { heapsWithId, idIn, register } from "../wrappers/attached-heaps";
import { wrap } from "../wrappers/identity";
import { queueTidy } from "../wrappers/lifetimes";

export interface NewHeap {
  readonly lockTimeout?: number;
  readonly flavor?: number;
  /** Runs before the value is copied in. */
  readonly prepare?: (heap: Heap) => void;
}

function storeRoot(heap: Heap, _block: number, value: unknown): number {
  stageValue(heap, value);
  if (isRef(heap.high) && isContainer(heap.high - REF)) return heap.low;
  throw new UnsupportedValueError(
    `the root of a heap is an object, array, Map or Set, but this is ${describeStored(value)}. Put it inside one.`,
  );
}

/** Copies `value` into a new heap in the first `bytes` of a zeroed buffer. This thread is not yet attached to it. */
export function buildHeap(host: Host, bytes: number, value: unknown, options: NewHeap = {}): Heap {
  startHeader(new Int32Array(host.buffer, 0, FIRST_BLOCK), bytes / 4);
  const heap = new Heap(host, wrap);
  heap.lockTimeout = options.lockTimeout ?? DEFAULT_LOCK_TIMEOUT;
  options.prepare?.(heap);
  // No other thread has the buffer yet.
  heap.quiet = true;
  // `findRunning` needs stopped frames to be ended before a new one is opened.
  noticeStops();
  // `lock` would keep the heap until the task ends, and many are made only to be measured or copied.
  setDepth(heap, 1);
  try {
    makeDirty(heap);
    heap.root = undoable(heap, storeRoot, 0, value, 0);
  } finally {
    exit(heap);
  }
  heap.quiet = host.sharing === undefined;
  sealHeader(heap.words, heap.root, heap.lockTimeout, options.flavor ?? PLAIN_HEAP);
  return heap;
}

export function createHeap(host: Host, bytes: number, value: unknown, options?: NewHeap): Heap {
  return enrol(buildHeap(host, bytes, value, options));
}

/** Attaches this thread to a heap that it has built or opened. */
function enrol(heap: Heap): Heap {
  register(heap);
  watchSeats(heap);
  heap.garbage.finishLater = () => queueTidy(heap);
  // If no wrapper is made in this task, the tidying detaches the heap again.
  queueTidy(heap);
  return heap;
}

/** Whether two buffer objects are the same memory. Each `postMessage` of a SharedArrayBuffer delivers a new object. */
function isSameMemory(heap: Heap, host: Host): boolean {
  if (heap.backing.buffer === host.buffer) return heap.words.length !== 0;
  // Two mappings of one file may differ in `readOnly`, so each has an attachment of its own.
  if (host.release) return false;
  if (!heap.backing.sharing || !host.sharing || heap.backing.readOnly === "bytes") return false;
  const control = new Int32Array(host.buffer, 0, FIRST_BLOCK);
  for (;;) {
    const nonce = (Math.random() * 2 ** 31) | 1;
    Atomics.store(control, PROBE, nonce);
    if (Atomics.load(heap.control, PROBE) === nonce) return true;
    // Another thread's test may have replaced the nonce.
    if (Atomics.load(control, PROBE) === nonce) return false;
  }
}

export function findAttached(host: Host): Heap | undefined {
  const heaps = heapsWithId(idIn(new Int32Array(host.buffer, 0, FIRST_BLOCK)));
  // A file that is mapped both with and without readOnly has two attachments to the same memory.
  const own = heaps.filter((heap) => heap.backing.buffer === host.buffer);
  return [...own, ...heaps].find((heap) => isSameMemory(heap, host));
}

function isMappedFile({ buffer, sharing }: Host): boolean {
  if (!sharing || buffer.byteLength < FIRST_BLOCK * 4) return false;
  return new Int32Array(buffer, 0, FIRST_BLOCK)[FILE_STATE] === LIVE;
}

/** This thread's attachment to the heap in `host`, made if there is none. */
export function attach(host: Host, flavor = PLAIN_HEAP): Heap {
  const isMapped = isMappedFile(host);
  // A mapped buffer lags behind a file that another process grows. The file's length was checked when it was mapped.
  checkHeader(host.buffer, isMapped ? () => Infinity : undefined);
  const header = new Int32Array(host.buffer, 0, FIRST_BLOCK);
  if (header[FLAVOR] !== flavor) {
    const [found, wanted] = flavor === PLAIN_HEAP ? ["store", "plain heap"] : ["plain heap", "store"];
    throw new InvalidBufferError(`this is a ${found}, and was opened as a ${wanted}.`);
  }
  const attached = findAttached(host);
  if (attached !== undefined) return attached;
  // Without the file, this thread could neither grow the heap nor show other processes that it is alive.
  if (isMapped && !host.release) {
    throw new InvalidBufferError("this buffer is a mapped file. Pass the file's path, and map it in this thread too.");
  }
  // A copy of a snapshot is about to be written to, which makes its checksum wrong.
  if (!isMapped && host.sharing) header.fill(0, FILE_STATE, LOCK);
  return attachAnew(host);
}

/** A new attachment, to a heap whose header has been checked. */
export function attachAnew(host: Host): Heap {
  const heap = new Heap(host, wrap);
  if (!host.sharing) takeSolePossession(heap);
  return enrol(heap);
}

/** Forgets the threads that used a heap, all of which are gone, and undoes their unfinished write. The lock word stays. */
export function forgetUsers(heap: Heap): void {
  const { words } = heap;
  if ((words[LOCK] & LOCKED && words[LOCK] !== FROZEN) || words[JOURNAL] !== JOURNAL_START) repair(heap);
  words[SUSPECTS] |= MAYBE_GARBAGE | (words[THREAD_TOP] === 0 ? 0 : OVERCOUNTED);
  clearThreads(words);
  words[THREAD_TOP] = words[HUNGRY] = words[SIGNAL] = 0;
}

/**
 * Clears other threads' seats, holds and lock in a heap that only this thread can reach: a copy, or a transferred
 * buffer.
 */
export function takeSolePossession(heap: Heap): void {
  const { words } = heap;
  const wasFrozen = words[LOCK] === FROZEN;
  if (heap.backing.readOnly === "bytes") return;
  forgetUsers(heap);
  words.fill(0, FILE_STATE, LOCK);
  words[LOCK] = wasFrozen ? FROZEN : 0;
  // A copy and its original must not give the same serial to different values.
  words[NEXT_SERIAL] = Math.random() * 2 ** 32;
  const spare = Math.min(largestBytes(heap), Math.floor(heap.backing.buffer.byteLength / 8) * 8);
  if (spare > heap.capacity * 4 && spare === largestBytes(heap)) growTo(heap, spare);
  if (wasFrozen) becomeFrozen(heap);
}

function readRoot(heap: Heap, root: number): object {
  const kind = kindOf(heap.words[root]);
  if (root % 2 !== 0 || heap.words[root] & FREE || !isContainer(kind)) {
    throw new CorruptHeapError("the heap is damaged: its root is no object, array, Map or Set.");
  }
  return wrap(heap, root, kind);
}

/** Stands for the root in an operation that starts from no wrapper. */
export function anchorOf(heap: Heap): Holder {
  return new Holder(heap, heap.root, 0, 0);
}

/** The root never moves or changes kind, so this needs no lock even while another thread writes. */
export function rootOf(heap: Heap): object {
  checkAttached(heap);
  return readRoot(heap, heap.root);
}
