export { flush } from "./flush";
export { type MapOptions, mapObjectBuffer } from "./map-heap";
export { readObjectBuffer, type ReadOptions, saveObjectBuffer } from "./snapshots";
