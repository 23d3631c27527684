import { existsSync, fchmodSync, fstatSync, renameSync, statSync } from "node:fs";
import { ReadOnlyError } from "../errors";
import { checkOptions } from "../heap/arguments";
import { openStoreIn, settingsFrom } from "../store/internal";
import { checkListener } from "../store/opening";
import type { OpenOptions, Store, StoreOptions } from "../store/types";
import { checkFlag } from "./map-heap";
import { type Access, inodeOf, MappedFile, Replaced } from "./mapped-file";
import { checkPath, naming } from "./paths";
import { behindGate } from "./presence";
import { type Region, shardRegion } from "./regions";
import { type NewStore, newStore, restore } from "./restoring";
import { readParts, readStoreHeader, writeShards } from "./store-format";
import { system } from "./system";
import { createFile, writeThen } from "./writing";

/** Options of {@link mapStore}. The bounds, `ttl` and `shards` are for a new file: one that exists keeps its own. */
export interface MapStoreOptions<V = unknown> extends Omit<StoreOptions<V>, "name"> {
  /** Makes every write throw `ReadOnlyError`, and no read count as a use. The file must exist. */
  readOnly?: boolean;
}

function writeStore(descriptor: number, { store, hosts, settings }: NewStore): void {
  store.close();
  writeShards(descriptor, hosts, settings);
}

/** Replaces a saved store with a live one that has its entries, unless another process has just done so. */
function makeLive({ path, descriptor, inode }: MappedFile, heapCount: number): void {
  if (inodeOf(statSync(path, { bigint: true })) !== inode) return;
  const made = restore(readParts(descriptor, heapCount), (settings) => newStore(settings, false));
  const fill = (target: number): void => {
    fchmodSync(target, fstatSync(descriptor).mode);
    writeStore(target, made);
  };
  writeThen(path, fill, renameSync);
}

function regionsOf(file: MappedFile): Region[] {
  const { isLive, heapCount } = readStoreHeader(file.descriptor);
  if (isLive) return Array.from({ length: heapCount }, (_, index) => shardRegion(index, heapCount));
  if (!file.writable) {
    throw new ReadOnlyError(
      "a saved store is rewritten when it is first mapped, which needs permission. Use readStore.",
    );
  }
  behindGate(file.descriptor, () => makeLive(file, heapCount));
  throw new Replaced();
}

export function openMappedStore<V>(path: string, access: Access, options?: OpenOptions<V>): Store<V> {
  const file = MappedFile.open(path, { ...access, regionsOf });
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
export function mapStore<V = unknown>(path: string | URL, options?: MapStoreOptions<V>): Store<V> {
  const file = checkPath(path, "mapStore");
  const checked = checkOptions(options, "mapStore");
  const readOnly = checkFlag("readOnly", checked.readOnly ?? false);
  const settings = settingsFrom(checked);
  checkListener(checked);
  // Where nothing can be mapped, no file is made.
  system();
  try {
    if (!readOnly && !existsSync(file)) createFile(file, (target) => writeStore(target, newStore(settings, false)));
    return openMappedStore(file, { readOnly }, checked);
  } catch (error) {
    throw naming("map", file, error);
  }
}
