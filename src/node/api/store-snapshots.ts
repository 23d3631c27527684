/** Saving a store to a file, and making a new store from one. */
import { closeSync } from "node:fs";
import { describe } from "../../errors";
import type { UrlLike } from "../../platform-types";
import { checkOptions } from "../../seam/arguments";
import type { Host } from "../../seam/heaps";
import {
  checkListener,
  checkName,
  findNamed,
  heapsOf,
  isStore,
  publish,
  settingsFrom,
  STORE_OPTIONS,
  type StoreSettings,
  withOptions,
} from "../../store/for-files";
import type { Store, StoreOptions } from "../../store/types";
import { copyTogether } from "../../seam/private-copies";
import { SAVED } from "../files/heap-format";
import { openMappedStore } from "./map-store";
import { checkCopies } from "../mapping/opening-check";
import { checkPath, naming, openRegular } from "../files/paths";
import { type NewStore, newStore, partsOf, restore } from "../copying/store-restoring";
import { saveCopies } from "./heap-snapshots";
import { bytesOfPart, readParts, readStoreHeader, storeHeader } from "../files/store-format";

async function* snapshotOf(copying: Promise<Host[]>): AsyncGenerator<Uint8Array> {
  const copies = await copying;
  yield storeHeader(SAVED, copies.length);
  for (const [part] of partsOf(copies)) yield* bytesOfPart(part);
}

/**
 * Writes the entries that a store has at one moment to a file, with their expiry and order of use. The file replaces
 * any older one only once it is on disk.
 */
export async function saveStore<V>(store: Store<V>, path: string | UrlLike): Promise<void> {
  if (!isStore(store)) throw new TypeError(`saveStore needs a store, but got ${describe(store)}.`);
  await saveCopies(heapsOf(store), checkPath(path, "saveStore"), snapshotOf);
}

function overridden<V>(saved: StoreSettings, options: StoreOptions<V>): StoreSettings {
  const { maxBytes = saved.maxBytes, maxEntries = saved.maxEntries, ttl = saved.ttl } = options;
  // The saved number of shards may not suit other bounds.
  const { shards = maxBytes === saved.maxBytes && maxEntries === saved.maxEntries ? saved.shards : undefined } =
    options;
  return settingsFrom({ maxBytes, maxEntries, ttl, shards });
}

async function load(path: string, create: (saved: StoreSettings) => NewStore): Promise<NewStore> {
  const descriptor = openRegular(path, false);
  try {
    const { isLive, heapCount } = readStoreHeader(descriptor);
    if (!isLive) return restore(readParts(descriptor, heapCount), create);
  } finally {
    closeSync(descriptor);
  }
  const live = openMappedStore(path, { readOnly: true, isApart: true });
  const copies = await copyTogether(heapsOf(live)).finally(() => live.close());
  checkCopies(
    copies.map(({ buffer }) => buffer),
    true,
    true,
  );
  return restore(partsOf(copies), create);
}

/**
 * A new store with the entries of a file, less those that have expired since. It has the settings of the saved store,
 * except where `options` gives others. If `name` is that of a store already, that store is returned, as by `createStore`.
 */
export async function readStore<V = unknown>(path: string | UrlLike, options?: StoreOptions<V>): Promise<Store<V>> {
  const file = checkPath(path, "readStore");
  const checked = checkOptions(options, "readStore", STORE_OPTIONS);
  const name = checked.name === undefined ? undefined : checkName(checked.name);
  checkListener(checked);
  const { store } = await load(file, (saved) => newStore(overridden(saved, checked), true)).catch((error) => {
    throw naming("read", file, error);
  });
  return withOptions(name === undefined ? store : (findNamed(name) ?? publish(name, store)), checked);
}
