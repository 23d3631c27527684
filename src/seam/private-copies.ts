/** Private copies of heaps that others may be writing to. */
import { takeSolePossession } from "../api/attach";
import { newHost } from "../api/hosts";
import { BlockCopy } from "../copy/block-copy";
import { AddressList } from "../memory/address-list";
import * as Header from "../memory/header";
import { commit } from "../memory/journal";
import { bytesFor, LARGEST_BUFFER } from "../memory/sizes";
import type { Host } from "../sync/attachment";
import { FROZEN } from "../sync/version";
import { Heap } from "../state/heap";
import { wrap } from "../wrappers/identity";
import { underAllLocksAsync } from "./all-locks";
import { viewOf } from "./unused-heaps";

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

function copyOf(heap: Heap): Host {
  const host = newHost(heap.capacity * 4, heap.capacity * 4, false);
  new Int32Array(host.buffer).set(heap.words.subarray(0, heap.words[Header.TOP]));
  return host;
}

/** Copies of `heaps` as they all were at one moment. Writers wait only while the bytes are copied. */
export function copyTogether(heaps: readonly Heap[]): Promise<Host[]> {
  return underAllLocksAsync(heaps, () => heaps.map(copyOf));
}

/**
 * The buffer of a new heap with the values, lock time-out and frozenness of `source`, which must not change. It yields where
 * other tasks may run.
 */
export function* compacted(source: Heap): Generator<void, ArrayBufferLike> {
  const bytes = Math.min(source.capacity * 4, bytesFor(source.words[Header.USED] * 4));
  const host = newHost(bytes, LARGEST_BUFFER, false);
  const header = new Int32Array(host.buffer, 0, Header.FIRST_BLOCK);
  Header.startHeader(header, bytes / 4);
  header.set(source.words.subarray(Header.HASH_SEED, Header.HASH_SEED + 2), Header.HASH_SEED);
  const target = new Heap(host, wrap);
  const root = yield* new BlockCopy(source, target).copyInTurns(source.root);
  commit(target, new AddressList());
  header.fill(0, Header.JOURNAL_START, Header.JOURNAL_END);
  if (source.frozen) header[Header.LOCK] = FROZEN;
  Header.sealHeader(header, root, source.lockTimeout, Header.PLAIN_HEAP);
  return host.buffer;
}
