import { Readable } from "node:stream";
import * as heap from "../src";
import * as json from "../src/json";
import { connectStore, createStore, openStore } from "../src/store";

const { createObjectBuffer, getUnderlyingArrayBuffer, loadObjectBuffer, updateObjectBufferSettings } = heap;

let warnings: string[];
beforeEach(() => {
  warnings = [];
  jest.spyOn(process, "emitWarning").mockImplementation((message) => void warnings.push(String(message)));
});
afterEach(() => jest.restoreAllMocks());

const store = createStore<any>({ name: "options", shards: 1 });
const root = createObjectBuffer({});

const CALLS: Record<string, (options: any) => unknown> = {
  createObjectBuffer: (options) => createObjectBuffer({}, options),
  "createObjectBuffer with a size": (options) => createObjectBuffer(1024, {}, options),
  loadObjectBuffer: (options) => loadObjectBuffer(getUnderlyingArrayBuffer(root), options),
  updateObjectBufferSettings: (options) => updateObjectBufferSettings(root, options),
  transaction: (options) => heap.transaction(root, () => {}, options),
  transactionAsync: (options) => heap.transactionAsync(root, () => {}, options),
  waitFor: (options) => heap.waitFor(root, () => true, options),
  waitForAsync: (options) => heap.waitForAsync(root, () => true, options),
  registerClass: (options) => heap.registerClass("Money", class {}, options),
  parse: (options) => json.parse("[]", options),
  parseStream: (options) => json.parseStream(Readable.from(["[]"]), options),
  stringify: (options) => json.stringify(root, options),
  stringifyStream: (options) => json.stringifyStream(root, options),
  createStore: (options) => createStore({ shards: 1, ...options }),
  openStore: (options) => openStore(store.handle, options),
  connectStore: (options) => connectStore("options", options),
  set: (options) => store.set("k", 1, options),
  setMany: (options) => store.setMany([["k", 1]], options),
  insert: (options) => store.insert("k", 1, options),
  swap: (options) => store.swap("k", 1, options),
  compareAndSet: (options) => store.compareAndSet("k", 1, 1, options),
  fetch: (options) => store.fetch("k", () => 1, options),
  scan: (options) => store.scan(options),
  evict: (options) => store.evict(options),
};

test.each([
  ["createStore", "max", "maxEntries"],
  ["createStore", "maxSize", "maxBytes"],
  ["createStore", "stdTTL", "ttl"],
  ["createStore", "dispose", "onEvict"],
  ["createStore", "max_entries", "maxEntries"],
  ["createStore", "shard", "shards"],
  ["createObjectBuffer", "maxsize", "maxSize"],
  ["createObjectBuffer", "maxBytes", "maxSize"],
  ["createObjectBuffer", "sahred", "shared"],
  ["createObjectBuffer with a size", "hashMapLoadfactor", "hashMapLoadFactor"],
  ["loadObjectBuffer", "timeout", "lockTimeout"],
  ["updateObjectBufferSettings", "arrayAditionalAllocation", "arrayAdditionalAllocation"],
  ["transaction", "readonly", "readOnly"],
  ["transactionAsync", "abort", "signal"],
  ["waitFor", "timeoutMs", "timeout"],
  ["waitForAsync", "abortSignal", "signal"],
  ["registerClass", "encoder", "encode"],
  ["parse", "ndjson", "lines"],
  ["parseStream", "progress", "onProgress"],
  ["stringify", "indent", "space"],
  ["stringifyStream", "jsonl", "lines"],
  ["openStore", "onEviction", "onEvict"],
  ["connectStore", "timeoutMs", "timeout"],
  ["set", "maxAge", "ttl"],
  ["setMany", "maxAgeMs", "ttl"],
  ["insert", "TTL", "ttl"],
  ["swap", "staleTime", "staleAfter"],
  ["compareAndSet", "expiresIn", "ttl"],
  ["fetch", "abortSignal", "signal"],
  ["scan", "count", "limit"],
  ["evict", "maxAge", "olderThan"],
])("%s warns once of %s, and names %s", async (caller, given, meant) => {
  for (let call = 0; call < 3; call++) await CALLS[caller]({ [given]: 5 });
  expect(warnings).toEqual([`${caller} has no option "${given}", and ignores it. Did you mean "${meant}"?`]);
});

test("a key that is like no option gets the list of them", () => {
  store.set("k", 1, { colour: "red" } as any);
  expect(warnings).toEqual(['set has no option "colour", and ignores it. Its options are: ttl, staleAfter.']);
});

test("known options, inherited keys and options that cannot be listed give no warning and no error", async () => {
  createStore({ maxBytes: 2 ** 16, maxEntries: 5, ttl: 5, shards: 1, onEvict() {}, name: "known" });
  createObjectBuffer({}, { size: 64, maxSize: 2 ** 16, shared: false, lockTimeout: 5 });
  await store.fetch("k", () => 1, { ttl: 1e6, staleAfter: 1e6, timeout: 5, signal: new AbortController().signal });
  store.set("k", 1, Object.create({ inherited: 1 }));
  const secretive = new Proxy({ ttl: 0 }, { ownKeys: () => JSON.parse("") });
  expect([store.set("k", 1, secretive).has("k"), warnings]).toEqual([false, []]);
});

test("the value of an unknown option is not read", () => {
  const read = jest.fn();
  store.set("k", 1, Object.defineProperty({}, "lazy", { get: read, enumerable: true }));
  expect([read.mock.calls, warnings.length]).toEqual([[], 1]);
});
