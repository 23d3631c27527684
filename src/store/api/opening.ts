/** Making a store in given memory, and attaching this thread to one. */
import { describe, InvalidBufferError } from "../../errors";
import { perThread } from "../../per-thread";
import { attach, type Heap, type Host, hostOf } from "../../seam/heaps";
import { Access } from "../operations/access";
import * as at from "../table/layout";
import type { StoreSettings } from "../table/settings";
import { createShard, Shard } from "../table/shard";
import type { EvictionListener, OpenOptions, Store } from "../types";
import { SharedStore } from "./store";

interface Opened {
  readonly access: Access;
  readonly whenClosed: (() => void)[];
}

const opened = perThread("stores", () => new WeakMap<object, Opened>());
/** The open stores, each by the heap of its first shard, which stays attached for as long as the store is open. */
const storesByHeap = perThread("stores by heap", () => new WeakMap<Heap, WeakRef<Store>>());

/** Whether `value` is a store, open or closed. */
export function isStore(value: unknown): value is Store {
  return opened.has(value as object);
}

/** The `Access` behind an open store. */
export function accessOf(store: Store): Access {
  const { access } = opened.get(store)!;
  access.checkOpen();
  return access;
}

/** Has `run` called when this thread closes the store. */
export function whenClosed(store: Store, run: () => void): void {
  opened.get(store)!.whenClosed.push(run);
}

/** Throws unless the options that belong to a thread are sound. */
export function checkListener<V>({ onEvict }: OpenOptions<V>): void {
  if (onEvict === undefined || typeof onEvict === "function") return;
  throw new TypeError(`onEvict must be a function, but is ${describe(onEvict)}.`);
}

/** Applies this thread's options to a store. */
export function withOptions<V>(store: Store, { onEvict }: OpenOptions<V>): Store<V> {
  if (onEvict !== undefined) accessOf(store).listen(onEvict as EvictionListener<unknown>);
  return store as Store<V>;
}

function storeOver(heaps: Heap[]): Store {
  const shards = heaps.map((heap) => new Shard(heap));
  const belongs = (shard: Shard, index: number): boolean =>
    shard.number === index &&
    shard.settings.shards === shards.length &&
    shard.float(at.STORE_ID) === shards[0].float(at.STORE_ID);
  if (shards.length === 0 || !shards.every(belongs)) {
    throw new InvalidBufferError("these are not the shards of one store, all of them and in their order.");
  }
  const known = storesByHeap.get(heaps[0])?.deref();
  if (known !== undefined) return known;

  const own: Opened = { access: new Access(shards), whenClosed: [() => storesByHeap.delete(heaps[0])] };
  const store = new SharedStore(own.access, () => own.whenClosed.forEach((run) => run()));
  for (const shard of shards) {
    shard.open();
    own.access.clock.passSampleOf(shard);
  }
  opened.set(store, own);
  storesByHeap.set(heaps[0], new WeakRef(store));
  return store;
}

/**
 * Makes a store in `settings.shards` zeroed hosts, each with `shardExtent(settings)[0]` usable bytes and a `maxBytes` of
 * no more than `shardExtent(settings)[1]`. Unless they are SharedArrayBuffers, `store.handle` throws.
 */
export function createStoreIn<V>(hosts: Host[], settings: StoreSettings, options: OpenOptions<V> = {}): Store<V> {
  checkListener(options);
  const id = Math.random();
  const epoch = Date.now();
  return withOptions(storeOver(hosts.map((host, number) => createShard(host, number, settings, id, epoch))), options);
}

/**
 * Opens the store whose shards are in `hosts`, in their order. If this thread has it open, that store is returned. With
 * `readOnly` hosts, reads record no use and writes throw.
 */
export function openStoreIn<V>(hosts: Host[], options: OpenOptions<V> = {}): Store<V> {
  checkListener(options);
  return withOptions(storeOver(hosts.map((host) => attach(host, at.SHARD_FLAVOR))), options);
}

/** Opens the store that a handle stands for. */
export function openHandle<V>(handle: unknown, options?: OpenOptions<V>): Store<V> {
  const shards = (handle as { shards?: unknown } | null | undefined)?.shards;
  if (Array.isArray(shards)) return openStoreIn(shards.map(hostOf), options);
  const found = isStore(handle) ? "the store itself" : describe(handle);
  throw new InvalidBufferError(`openStore needs what store.handle gave, but got ${found}.`);
}
