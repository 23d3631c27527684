// Runs the code in each row of the table in docs/migrating.md, as it is written there.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import * as files from "objectheap/node";
import * as stores from "objectheap/store";
import { freshPath } from "../node/support/processes.mjs";

const { createStore } = stores;
const NOW = 1_800_000_000_000;
const NEVER = { expiresAt: undefined, staleAt: undefined };
const same = assert.deepEqual;

/** What the free names in the table stand for. */
const NAMES = {
  ...{ key: "k", value: "new", expected: "new", object: { id: 1 }, name: "a name", member: "m", field: "f" },
  ...{ seconds: 2, ttl: 500, staleAfter: 100, interval: 1, olderThan: 1000, maxEntries: 2, maxBytes: 2 ** 20 },
  ...{ text: "XY", pattern: /l+/, at: 1, start: 1, end: 3, by: 4, count: 2, shards: 4 },
  ...{ cursor: undefined, limit: 9, match: "k*", loader: async (key) => `loaded ${key}`, fn: (old) => [old] },
};

/** A row that starts with `value` under the key, and whose pieces of code give `results` in turn. */
const gives =
  (value, ...results) =>
  async ({ store, steps }) => {
    if (value !== undefined) store.set("k", value);
    assert.equal(steps.length, results.length);
    for (const [index, step] of steps.entries()) same(await step(), results[index]);
  };

/** The same, where each piece also leaves its result under the key. */
const leaves =
  (value, ...results) =>
  ({ store, steps }) =>
    same(
      steps.map((step, index) => [(index === 0 && store.set("k", value), step()), store.get("k")]),
      results.map((result) => [result, result]),
    );

function withOldEntries(store, pass) {
  for (const key of "abc") store.set(key, key.toUpperCase());
  pass(1000);
  store.get("a");
}

/** By the first name in a row's second cell. */
const ROWS = {
  "createStore(name)"({ steps: [named, usual] }) {
    named().set("k", 1);
    usual().set("k", 2);
    same([named().get("k"), usual().get("k")], [1, 2]);
    named().close();
  },
  "set ttl"({ steps: [set] }) {
    same(set().describe("k"), { ...NEVER, expiresAt: NOW + 2000 });
  },
  listKeys({ store, steps: [list, remove] }) {
    for (const key of ["user:1", "user:x", "other"]) store.set(key, 1);
    same([list().sort(), remove(), store.keys().sort()], [["user:1", "user:x"], 1, ["other", "user:x"]]);
  },
  "new MemoryStore"({ store, steps: [create, size, keys] }) {
    store.set("k", 1);
    same([create().size, size(), keys()], [0, 1, ["k"]]);
  },
  "set maxAgeMs"({ steps: [expiring, permanent] }) {
    same([expiring().describe("k").expiresAt, permanent().describe("k")], [NOW + 500, NEVER]);
  },
  "an object as a key": ({ steps: [set] }) => assert.equal(set().get('{"id":1}'), "new"),
  async startCleanupTask({ store, steps: [start, stop] }) {
    const sweepsSoon = async () => {
      store.set("k", 1, { ttl: 0 });
      await new Promise((resolve) => setTimeout(resolve, 20));
      return store.stats().bytes === 0;
    };
    start();
    assert.equal(await sweepsSoon(), true);
    stop();
    assert.equal(await sweepsSoon(), false);
  },
  "new LRU"({ steps: [map] }) {
    map().set("a", 1).set("b", 2).set("c", 3).close();
    same(map().keys().sort(), ["b", "c"]);
  },
  hash: gives("old", "old"),
  del({ store, steps: [remove, close] }) {
    store.set("k", 1);
    same([remove(), store.size, close()], [true, 0, undefined]);
    assert.throws(() => store.size, { name: "DisposedError" });
  },
  immediate_evictions({ store, pass, steps: [evict] }) {
    withOldEntries(store, pass);
    same([evict(), evict()], [["b", "c"], []]);
  },
  immediate_mapped_evictions({ store, pass, steps: [evict] }) {
    withOldEntries(store, pass);
    same([evict(), store.keys()], [new Map(Object.entries({ b: "B", c: "C" })), ["a"]]);
  },
  app_handle_evicted({ evicted, steps: [create] }) {
    create().set("a", 1).set("b", 2).set("c", 3);
    same(evicted, [["a", 1, "evicted"]]);
  },
  startup({ store, steps: [create, close] }) {
    assert.equal(create().handle.shards.length, 4);
    create().close();
    close();
    assert.throws(() => store.size, { name: "DisposedError" });
  },
  async connect({ store, steps: [connect, open] }) {
    const connecting = connect();
    const named = createStore(NAMES.name);
    assert(named === (await connecting) && store === open());
    named.close();
  },
  async save({ store, steps: [save, read] }) {
    store.set("k", [1]);
    await save();
    same((await read()).get("k"), [1]);
  },
  async exists({ store, steps }) {
    store.set("other", 1);
    await gives(1, true, 2, true, undefined)({ store, steps });
    assert.equal(store.size, 0);
  },
  getSet: gives("old", "old", true),
  async getAndSet({ store, steps: [fetch] }) {
    same([await fetch(), store.describe("k").staleAt], ["loaded k", NOW + 100]);
  },
  setWithOptions({ steps: [set, describe] }) {
    same([set().get("k"), describe()], ["new", { expiresAt: NOW + 500, staleAt: NOW + 100 }]);
  },
  setOptions({ store, steps: [expire, goStale] }) {
    store.set("k", "new");
    same([expire(), store.describe("k").expiresAt], [true, NOW + 500]);
    same([goStale(), store.describe("k").staleAt], [true, NOW + 100]);
  },
  setFn: leaves("old", ["old"]),
  strAppend: leaves("hello", "helloXY", "XYhelloXY"),
  strSetRange: leaves("hello", "hXYello"),
  strReplace: leaves("hello", "heXYo"),
  strLength: gives("hello", 5, "el"),
  numAdd: leaves(6, 10, 6),
  numMult: leaves(6, 24, 6),
  setAddMembers({ store, steps }) {
    const after = steps.map((step) => (step(), store.get("k")));
    same(after, [new Set(), new Set("m"), new Set()]);
  },
  setGetMembers: gives(new Set("am"), new Set("am"), 2, true),
  mapAddFields({ store, steps }) {
    const after = steps.map((step) => (step(), store.get("k")));
    same(after, [new Map(), new Map([["f", "new"]]), new Map()]);
  },
  mapGetFields: gives(new Map([["f", 7]]), new Map([["f", 7]]), ["f"], 7),
  mapGetCount: gives(new Map([["f", 7]]), 1, true),
  scan({ store, steps: [scan, split] }) {
    store.set("k", 1).set("other", 2);
    same(scan(), { keys: ["k"], cursor: undefined });
    const parts = split().map((cursor) => store.scan({ cursor }).keys);
    same([parts.length, parts.flat().sort()], [2, ["k", "other"]]);
  },
};

const codeIn = (cell) => [...cell.matchAll(/`(.+?)`/g)].map((match) => match[1]);

export async function runRows() {
  const page = readFileSync(new URL("../../docs/migrating.md", import.meta.url), "utf8");
  const rows = page
    .match(/^\| Library .*\n.*\n((?:\|.*\n)+)/m)[1]
    .trim()
    .split("\n");
  const seen = [];
  for (const [, , there, here] of rows.map((row) => row.split("|"))) {
    const [first = there.trim(), second] = codeIn(there);
    const title = first === "set" ? `set ${second}` : first;
    let now = NOW;
    Date.now = () => now;
    const store = createStore();
    const evicted = [];
    const onEvict = (...heard) => evicted.push(heard);
    const names = { ...stores, ...files, ...NAMES, store, onEvict, path: freshPath() };
    const steps = codeIn(here).map((code) => Function(...Object.keys(names), `return ${code}`));
    assert(title in ROWS, `nothing checks the row for ${title}`);
    await ROWS[title]({
      store,
      evicted,
      pass: (time) => (now += time),
      steps: steps.map((step) => () => step(...Object.values(names))),
    });
    seen.push(title);
  }
  same(seen, Object.keys(ROWS));
}
