// Compiled with neither the DOM's types nor Node's.
export * as core from "objectheap";
export * as channel from "objectheap/channel";
export * as json from "objectheap/json";
export * as keyv from "objectheap/keyv";
export * as node from "objectheap/node";
export * as store from "objectheap/store";
export * as struct from "objectheap/struct";

// @ts-expect-error The declarations bring in neither set of types.
export type Missing = AbortSignal;
