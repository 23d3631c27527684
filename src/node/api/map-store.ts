/** Mapping a store file, and making one live from a snapshot. */
import { closeSync, existsSync, renameSync } from "node:fs";
import { ReadOnlyError } from "../../errors";
import type { UrlLike } from "../../platform-types";
import { checkOptions } from "../../seam/arguments";
import type { Host } from "../../seam/heaps";
import { checkListener, openStoreIn, settingsFrom, STORE_OPTIONS } from "../../store/for-files";
import type { OpenOptions, Store, StoreOptions } from "../../store/types";
import { checkFlag } from "./map-heap";
import { type Access, isAt, MappedFile, openAsPermitted, Replaced } from "../mapping/mapped-file";
import { checkPath, naming } from "../files/paths";
import { withOpeningLock } from "../mapping/presence";
import { type Region, shardRegions } from "../files/regions";
import { type NewStore, newStore, restore } from "../copying/store-restoring";
import { readParts, readStoreHeader, writeShards } from "../files/store-format";
import { system } from "../mapping/system-calls";
import { createFile, inheritAccess, type Temporary, writeThen } from "../files/atomic-writing";

/** Options of {@link mapStore}. The bounds, `ttl` and `shards` are for a new file: one that exists keeps its own. */
export interface MapStoreOptions<V = unknown> extends Omit<StoreOptions<V>, "name"> {
  /** Makes every write throw `ReadOnlyError`, and no read count as a use. The file must exist. */
  readOnly?: boolean;
}

const OPTIONS = [...STORE_OPTIONS.filter((name) => name !== "name"), "readOnly"] as const;

function writeStore(descriptor: number, { store, hosts, settings }: NewStore): void {
  store.close();
  writeShards(descriptor, hosts, settings);
}

function restoreUnshared(descriptor: number, heapCount: number): NewStore {
  return restore(readParts(descriptor, heapCount), (settings) => newStore(settings, false));
}

/** Replaces a saved store with a live one that has its entries, unless another process has done so. */
function makeLive({ path, descriptor, inode }: MappedFile, heapCount: number): void {
  if (!isAt(path, inode)) return;
  const made = restoreUnshared(descriptor, heapCount);
  const fill = (target: Temporary): void => {
    inheritAccess(target, path);
    writeStore(target.descriptor, made);
  };
  // A newer snapshot may have been saved meanwhile.
  writeThen(path, fill, (temporary, target) => isAt(path, inode) && renameSync(temporary, target));
}

function regionsOf(file: MappedFile): Region[] {
  const { isLive, heapCount } = readStoreHeader(file.descriptor);
  if (isLive) return shardRegions(heapCount);
  if (!file.writable) throw new ReadOnlyError("it was replaced by a snapshot while it was being opened. Try again.");
  system().checkSharing();
  withOpeningLock(file.descriptor, () => makeLive(file, heapCount));
  throw new Replaced();
}

/** Read-only shards with the entries of a snapshot that may not be made live. Undefined for any other file. */
function readIfProtected(path: string): Host[] | undefined {
  const [descriptor, writable] = openAsPermitted(path, true);
  try {
    const { isLive, heapCount } = readStoreHeader(descriptor);
    if (isLive || writable) return undefined;
    const { store, hosts } = restoreUnshared(descriptor, heapCount);
    store.close();
    return hosts.map(({ buffer }) => ({ buffer, maxBytes: 0, grow: () => {}, readOnly: "bytes" }));
  } finally {
    closeSync(descriptor);
  }
}

export function openMappedStore<V>(path: string, access: Access, options?: OpenOptions<V>): Store<V> {
  const file = MappedFile.open(path, { ...access, isStore: true, regionsOf });
  try {
    return openStoreIn(file.hosts, options);
  } catch (error) {
    file.close();
    throw error;
  }
}

/**
 * The store in a file, live for every process that maps it. It makes the file if there is none, and also opens one
 * from `saveStore`. It needs the package koffi, and Linux or macOS.
 */
export function mapStore<V = unknown>(path: string | UrlLike, options?: MapStoreOptions<V>): Store<V> {
  const file = checkPath(path, "mapStore");
  const checked = checkOptions(options, "mapStore", OPTIONS);
  const readOnly = checkFlag("readOnly", checked.readOnly ?? false);
  const settings = settingsFrom(checked);
  checkListener(checked);
  // `system` throws where no file can be mapped, and no file is to be made there.
  if (readOnly) system();
  else system().checkSharing();
  try {
    if (!readOnly && !existsSync(file)) createFile(file, (target) => writeStore(target, newStore(settings, false)));
    const copies = readOnly ? readIfProtected(file) : undefined;
    return copies ? openStoreIn(copies, checked) : openMappedStore(file, { readOnly }, checked);
  } catch (error) {
    throw naming("map", file, error);
  }
}
