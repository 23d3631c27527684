import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { mapStore } from "objectheap/node";
import { createKey, createStore, openStore } from "objectheap/store";
import { freshPath, inProcess } from "../node/support/processes.mjs";
import { inWorker, until } from "../support/workers.cjs";

const CHANGES = [
  [(store) => store.set("k", { n: 1, list: [] }), { n: 1, list: [] }],
  [(store) => store.view("k").n++, { n: 2, list: [] }],
  [(store) => store.view("k").list.push("a"), { n: 2, list: ["a"] }],
  [(store) => store.update("k", (value) => void value.n++), { n: 3, list: ["a"] }],
  [(store) => store.delete("k"), undefined],
  [(store) => store.increment("k"), 1],
  [(store) => store.increment("k"), 2],
  [(store) => store.set("other", 1).set("third", 1), undefined],
  [(store) => store.fetch("k", () => "loaded"), "loaded"],
  [(store) => store.expire("k", 30), undefined],
  [(store) => store.set("k", "again"), "again"],
  [(store) => store.clear(), undefined],
];
const SMALL = { maxEntries: 2, shards: 1 };

export async function change(where, index) {
  await CHANGES[index][0](typeof where === "string" ? mapStore(where) : openStore(where));
}

function listen(watched) {
  const heard = [];
  return { heard, stop: watched.subscribe((snapshot) => heard.push(snapshot)) };
}

async function hearsEachChange(store, apply, changeCount = CHANGES.length) {
  const watched = store.watch("k");
  const { heard, stop } = listen(watched);
  for (let index = 0; index < changeCount; index++) {
    await apply(index);
    await until(() => heard.length > index);
    assert.deepEqual([heard.slice(index), watched.getSnapshot()], [[CHANGES[index][1]], CHANGES[index][1]]);
  }
  stop();
}

/** a listener hears of a set, a change in a view, a delete, an eviction and an expiry */
export function ownChanges() {
  const store = createStore(SMALL);
  return hearsEachChange(store, (index) => CHANGES[index][0](store));
}

/** it hears of them from another thread */
export function changesOfAThread() {
  const store = createStore(SMALL);
  return hearsEachChange(store, (index) => inWorker(import.meta.url, "change", store.handle, index));
}

/** it hears from another process */
export function changesOfAProcess() {
  const path = freshPath();
  return hearsEachChange(mapStore(path, SMALL), (index) => inProcess(import.meta.url, "change", path, index), 3);
}

/** the snapshot is frozen, and stays the same object until the value differs */
export async function stableSnapshots() {
  const store = createStore({ shards: 1 }).set("k", { n: 1, part: { list: [1] } });
  const watched = store.watch("k");
  const first = watched.getSnapshot();
  const { heard, stop } = listen(watched);
  assert.ok(Object.isFrozen(first) && Object.isFrozen(first.part.list));
  store.set("other", 1).set("k", { n: 1, part: { list: [1] } }, { ttl: 1e9 });
  await sleep(20);
  assert.ok(watched.getSnapshot() === first && heard.length === 0);
  store.view("k").n = 2;
  assert.ok(watched.getSnapshot().n === 2 && watched.getSnapshot().part === first.part);
  stop();
}

/** a snapshot follows an expiry with no listener, in any shard, and keeps to the key that it was given */
export async function withNoListener() {
  const store = createStore({ shards: 8 });
  const key = createKey("");
  const watches = [..."abcdefgh"].map((text) => ((key.value = text), store.set(key, text).watch(key)));
  assert.equal(watches.map(({ getSnapshot }) => getSnapshot()).join(""), "abcdefgh");
  for (const text of "aceg") store.expire(text, 20);
  for (const { getSnapshot } of watches) getSnapshot();
  await sleep(40);
  assert.equal(watches.map(({ getSnapshot }) => getSnapshot()).join(""), "bdfh");
}

/** watching is no use, hit or miss */
export function noUse() {
  const store = createStore(SMALL).set("old", 1).set("new", 2);
  assert.deepEqual([store.watch("old").getSnapshot(), store.watch("absent").getSnapshot()], [1, undefined]);
  const { hits, misses } = store.set("third", 3).stats();
  assert.deepEqual([hits, misses, store.has("old")], [0, 0, false]);
}

/** a watch is refused under a shard's lock, and closing the store ends its subscriptions */
export function refusals() {
  const store = createStore().set("k", 1);
  const { subscribe, getSnapshot } = store.watch("k");
  assert.throws(() => store.watch(1), TypeError);
  assert.throws(() => store.update("other", getSnapshot), { name: "UnsupportedOperationError" });
  // This process ends only if the subscription does.
  subscribe(() => {});
  store.close();
  assert.equal(getSnapshot(), 1);
  assert.throws(() => subscribe(() => {}), { name: "DisposedError" });
  assert.throws(() => store.watch("k"), { name: "DisposedError" });
}

/** a listener hears of a value that was changed, handed out and changed back */
export async function changedBack() {
  const store = createStore().set("k", "idle");
  const watched = store.watch("k", { interval: 0 });
  const { heard, stop } = listen(watched);
  store.set("k", "busy");
  assert.equal(watched.getSnapshot(), "busy");
  store.set("k", "idle");
  await until(() => heard.length > 0, 10_000);
  assert.deepEqual(heard, ["idle"]);
  stop();
}

/** with sync, a listener hears of each own change before the call returns, and may use the store */
export function inSync() {
  const store = createStore(SMALL);
  const watched = store.watch("k", { sync: true });
  const { heard, stop } = listen(watched);
  const stopReading = watched.subscribe((value) => assert.deepEqual(store.peek("k"), value));
  process.on("warning", assert.ifError);
  for (const [change, expected] of CHANGES.slice(0, 8)) {
    change(store);
    assert.deepEqual(heard.splice(0), [expected]);
  }
  stop();
  stopReading();
}

/** watch can be the callback of map */
export function asCallback() {
  const store = createStore().set("a", 1).set("b", 2);
  assert.deepEqual(
    ["a", "b"].map(store.watch, store).map(({ getSnapshot }) => getSnapshot()),
    [1, 2],
  );
}
