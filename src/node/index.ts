export { flush } from "./flush";
export { type MapOptions, mapObjectBuffer } from "./map-heap";
export { readObjectBuffer, type ReadOptions, saveObjectBuffer } from "./snapshots";
export { mapStore, type MapStoreOptions } from "./map-store";
export { readStore, saveStore } from "./store-snapshots";
