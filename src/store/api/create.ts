/** The three ways to come by a store. */
import { checkOptions } from "../../seam/arguments";
import { checkDuration, newShardHosts, settingsFrom, STORE_OPTIONS } from "../table/settings";
import type { ConnectOptions, OpenOptions, Store, StoreHandle, StoreOptions } from "../types";
import { askFor, checkName, findNamed, publish } from "./names";
import { checkListener, createStoreIn, openHandle, withOptions } from "./opening";

const CONNECT_TIMEOUT = 5000;

/**
 * A new store. With a bound, it evicts the least recently used. A string is short for `{ name }`. Where this thread, or
 * one that started it, already made that name, it returns that store, with the settings that it has.
 */
export function createStore<V = unknown>(options?: StoreOptions<V> | string): Store<V> {
  const checked: StoreOptions<V> =
    typeof options === "string" ? { name: options } : checkOptions(options, "createStore", STORE_OPTIONS);
  const settings = settingsFrom(checked);
  checkListener(checked);
  const create = (): Store => createStoreIn(newShardHosts(settings, true), settings);
  if (checked.name === undefined) return withOptions(create(), checked);
  const name = checkName(checked.name);
  return withOptions(findNamed(name) ?? publish(name, create()), checked);
}

/** The store that a handle stands for. Opening it again in the same thread gives the same store. */
export function openStore<V = unknown>(handle: StoreHandle<V>, options?: OpenOptions<V>): Store<V> {
  return openHandle(handle, checkOptions(options, "openStore", ["onEvict"]));
}

/** Finds the store with a name in any thread of this process, waiting for one to be made if need be. */
export async function connectStore<V = unknown>(name: string, options?: ConnectOptions<V>): Promise<Store<V>> {
  const checked = checkOptions(options, "connectStore", ["timeout", "onEvict"]);
  const { timeout = CONNECT_TIMEOUT } = checked;
  checkDuration("timeout", timeout);
  checkListener(checked);
  return withOptions(findNamed(checkName(name)) ?? (await askFor(name, timeout)), checked);
}
