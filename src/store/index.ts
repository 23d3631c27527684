/** `objectheap/store`: one Map or LRU cache that every thread sees. */
export { connectStore, createStore, openStore } from "./api/create";
export { createKey, type MutableKey } from "./keys";
export type {
  ConnectOptions,
  EntryTimes,
  EvictionListener,
  EvictOptions,
  FetchOptions,
  Key,
  KeyPattern,
  Loader,
  OpenOptions,
  ScanOptions,
  ScanPage,
  SetOptions,
  Store,
  StoreHandle,
  StoreOptions,
  StoreStats,
} from "./types";
