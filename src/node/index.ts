/** `objectheap/node`: heaps and stores in files, and shared between processes. */
export { flush } from "./api/flush";
export { type MapOptions, mapObjectBuffer } from "./api/map-heap";
export { readObjectBuffer, type ReadOptions, saveObjectBuffer } from "./api/heap-snapshots";
export { mapStore, type MapStoreOptions } from "./api/map-store";
export { readStore, saveStore } from "./api/store-snapshots";
