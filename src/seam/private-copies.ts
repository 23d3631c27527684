/** Private copies of heaps that others may be writing to. */
import { currentTime } from "../clock";
import { LockTimeoutError } from "../errors";
import { takeSolePossession } from "../api/attach";
import { newHost } from "../api/hosts";
import { compactInto } from "../copy/compaction";
import { AddressList } from "../memory/address-list";
import * as Header from "../memory/header";
import { commit } from "../memory/journal";
import { bytesFor, LARGEST_BUFFER } from "../memory/sizes";
import { callUnderLock } from "../state/call-stack";
import { isInOperation } from "../state/operation";
import type { Host } from "../sync/attachment";
import { acquireThen, TO_WRITE } from "../sync/contention";
import { FROZEN } from "../sync/version";
import { Heap } from "../state/heap";
import { checkAttached, lacksLock, lock, unlock } from "../operations/locking";
import { wrap } from "../wrappers/identity";
import { viewOf } from "./unused-heaps";

/** How long the locks already taken are kept while waiting for another, whose holder may be waiting for them. */
const FIRST_PATIENCE = 5;
const LAST_PATIENCE = 160;

/** Takes over bytes that only this thread writes to, undoing any unfinished write. It makes no attachment. */
export function possess(buffer: ArrayBufferLike): Heap {
  const heap = viewOf(buffer);
  takeSolePossession(heap);
  return heap;
}

/** Takes over a copy and gives it an id of its own, so that no handle of another heap is taken for one of it. */
export function makeDistinct(buffer: ArrayBufferLike, lockTimeout?: number): void {
  const { words, root, lockTimeout: inherited } = possess(buffer);
  words.set(crypto.getRandomValues(new Int32Array(2)), Header.ID);
  Header.sealHeader(words, root, lockTimeout ?? inherited, words[Header.FLAVOR]);
}

/** Attempts to have the locks of several heaps at once. */
export class AllLocks {
  private readonly start = currentTime();
  private patience = FIRST_PATIENCE;

  constructor(private readonly heaps: readonly Heap[]) {}

  /** Runs `run` under all the locks. Undefined if the caller is to pause and try again. */
  attempt<T>(run: () => T): { result: T } | undefined {
    const { heaps } = this;
    const { lockTimeout } = heaps[0];
    let taken = 0;
    const runUnderAll = (): { result: T } => {
      for (; taken < heaps.length; taken++) lock(heaps[taken], false, taken === 0 ? lockTimeout : this.patience);
      return { result: run() };
    };
    try {
      return callUnderLock(runUnderAll, heaps[0], 0, 0, 0);
    } catch (error) {
      const isBusy = taken > 0 && taken < heaps.length && error instanceof LockTimeoutError;
      if (!isBusy || currentTime() - this.start > lockTimeout) throw error;
      this.patience = Math.min(2 * this.patience, LAST_PATIENCE);
      return undefined;
    } finally {
      while (taken > 0) unlock(heaps[--taken]);
    }
  }
}

function copyOf(heap: Heap): Host {
  const host = newHost(heap.capacity * 4, heap.capacity * 4, false);
  new Int32Array(host.buffer).set(heap.words.subarray(0, heap.words[Header.TOP]));
  return host;
}

/** Copies of `heaps` as they all were at one moment. Writers wait only while the bytes are copied. */
export async function copyTogether(heaps: readonly Heap[]): Promise<Host[]> {
  // Started inside a transaction, it must not see writes that may yet be undone.
  if (heaps.some((heap) => isInOperation(heap))) await undefined;
  const [first] = heaps;
  const needsLock = (): boolean => (checkAttached(first), lacksLock(first));
  const locks = new AllLocks(heaps);
  const attempt = (): { result: Host[] } | undefined => locks.attempt(() => heaps.map(copyOf));
  for (;;) {
    const copies = await acquireThen(first, TO_WRITE, first.lockTimeout, needsLock, attempt);
    if (copies !== undefined) return copies.result;
    await new Promise((resolve) => setTimeout(resolve, 1));
  }
}

/**
 * The buffer of a new heap with the values, lock time-out and frozenness of `source`, which is spoilt. It yields where
 * other tasks may run.
 */
export function* compacted(source: Heap): Generator<void, ArrayBufferLike> {
  const bytes = Math.min(source.capacity * 4, bytesFor(source.words[Header.USED] * 4));
  const host = newHost(bytes, LARGEST_BUFFER, false);
  const header = new Int32Array(host.buffer, 0, Header.FIRST_BLOCK);
  Header.startHeader(header, bytes / 4);
  header.set(source.words.subarray(Header.HASH_SEED, Header.HASH_SEED + 2), Header.HASH_SEED);
  const target = new Heap(host, wrap);
  const root = yield* compactInto(target, source);
  commit(target, new AddressList());
  header.fill(0, Header.JOURNAL_START, Header.JOURNAL_END);
  if (source.frozen) header[Header.LOCK] = FROZEN;
  Header.sealHeader(header, root, source.lockTimeout, Header.PLAIN_HEAP);
  return host.buffer;
}
