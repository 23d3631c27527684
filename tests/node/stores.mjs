import assert from "node:assert/strict";
import { chmodSync, readFileSync, renameSync, statSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { transaction, verify } from "objectheap";
import { flush, mapStore, readStore, saveStore } from "objectheap/node";
import { createStore, openStore } from "objectheap/store";
import { KB, MB, record, times } from "../support/data.cjs";
import { seededRandom } from "../support/random.cjs";
import {
  advance,
  block,
  blockUntil,
  createCounter,
  inWorker,
  reached,
  startWorker,
  until,
} from "../support/workers.cjs";
import { about, descriptorCount, isMapped } from "./support/checks.mjs";
import { checkEveryKind, everyKind } from "./support/every-kind.mjs";
import { freshPath, inProcess, startProcess } from "./support/processes.mjs";

async function saved(store) {
  const path = freshPath();
  await saveStore(store, path);
  return path;
}

const keysOf = (count) => times(count, (index) => `key ${index}`);

/** values, expiry, settings and the order of use come back, whether the file is read or mapped */
export async function roundTrip() {
  for (const open of [readStore, mapStore]) {
    const store = createStore({ maxEntries: 1000, ttl: 60_000, shards: 4 });
    const { below } = seededRandom(1);
    const order = new Set(keysOf(200));
    for (const key of order) store.set(key, key, { ttl: 100_000 + below(9999), staleAfter: 50_000 });
    for (const key of times(100, () => `key ${below(200)}`)) {
      store.get(key);
      order.delete(key);
      order.add(key);
    }
    store.set("kinds", everyKind(), { ttl: Infinity });
    store.set("brief", 1, { ttl: 50 });
    const path = await saved(store);
    await sleep(60);
    const copy = await open(path);
    assert.equal(statSync(path).mode & 0o777, 0o600);
    for (const key of [...order, "kinds"]) assert.deepEqual(copy.describe(key), store.describe(key));
    checkEveryKind(copy.peek("kinds"));
    assert.deepEqual([...copy.evict({ count: 999 }).keys()], [...order, "kinds"]);
    for (const key of keysOf(1100)) copy.set(key, 1);
    assert.deepEqual([copy.size, store.has("kinds")], [1000, true]);
    assert.ok(Math.abs(copy.describe("key 1099").expiresAt - Date.now() - 60_000) < 5000);
  }
}

/** readStore takes other bounds, a name and a listener */
export async function readOptions() {
  const store = createStore();
  for (const key of keysOf(100)) store.set(key, 1);
  const path = await saved(store);
  const evicted = [];
  const small = await readStore(path, { maxEntries: 3, name: "small", onEvict: (key) => evicted.push(key) });
  small.set("new", 1);
  assert.deepEqual([[...small.keys()].sort(), evicted], [["key 98", "key 99", "new"], ["key 97"]]);
  assert.ok(createStore("small") === small && (await readStore(path, { name: "small" })) === small);
  assert.equal((await readStore(await saved(createStore()))).size, 0);
}

/** a saved store has no bytes of deleted, replaced or expired entries */
export async function secrets() {
  const store = createStore({ shards: 1 });
  store.set("a SECRET key", 1);
  store.set("replaced", "a SECRET value".repeat(9));
  store.set("expired", "a SECRET as well", { ttl: 1 });
  store.delete("a SECRET key");
  store.set("replaced", "a public value");
  await sleep(5);
  const bytes = readFileSync(await saved(store));
  assert.deepEqual([bytes.includes("SECRET"), bytes.includes("a public value")], [false, true]);
}

export function writeInOrder(source) {
  const store = typeof source === "string" ? mapStore(source) : openStore(source);
  for (let round = 1; ; round++) for (const key of keysOf(32)) store.set(key, round);
}

/** a snapshot has all shards at one moment, while a thread or a process writes */
export async function oneMoment() {
  const path = freshPath();
  const [inMemory, mapped] = [createStore(), mapStore(path)];
  for (const [store, start, source, copy] of [
    [inMemory, startWorker, inMemory.handle, async () => readStore(await saved(inMemory))],
    [mapped, startProcess, path, () => (flush(mapped), readStore(path))],
  ]) {
    const writer = start(import.meta.url, "writeInOrder", [source]);
    await until(() => store.has("key 31"));
    for (let turn = 0; turn < 8; turn++) {
      const snapshot = await copy();
      const rounds = keysOf(32).map((key) => snapshot.get(key));
      assert.deepEqual(
        rounds,
        rounds.toSorted((a, b) => b - a),
      );
      assert.ok(rounds[0] - rounds[31] <= 1);
    }
    await writer.kill();
  }
}

export function addEntries(path, name, count) {
  const store = mapStore(path);
  for (let id = 0; id < count; id++) {
    store.increment("total");
    store.set(`${name} ${id}`, { ...record(id), padding: `${id}`.padEnd(KB / 2) });
  }
}

/** four processes make or convert one store file at once, and grow it, and lose nothing */
export async function sharing() {
  for (const path of [freshPath(), await saved(createStore())]) {
    await Promise.all(times(4, (name) => inProcess(import.meta.url, "addEntries", path, name, 4000)));
    await inWorker(import.meta.url, "addEntries", path, 4, 1);
    const store = mapStore(path);
    assert.deepEqual([store.get("total"), store.size], [16_001, 16_002]);
    times(4, (name) => times(4000, (id) => assert.equal(Number(store.get(`${name} ${id}`).padding), id)));
    assert.ok(statSync(path).size < 5 * store.stats().bytes);
  }
}

/** a mapped store keeps the bounds that it was made with */
export async function bounds() {
  const path = freshPath();
  const store = mapStore(path, { maxBytes: MB, shards: 2 });
  await inProcess(import.meta.url, "addEntries", path, "a", 5000);
  assert.ok(statSync(path).size <= MB + 64 * KB && store.stats().evictions > 0);
  assert.deepEqual([store.has("a 0"), store.has("a 4999")], [false, true]);
}

/** mapping twice gives one store, readOnly refuses writes, and closing unmaps */
export async function opening() {
  const path = freshPath();
  mapStore(freshPath());
  const before = descriptorCount();
  const writer = mapStore(path);
  const reader = mapStore(path, { readOnly: true });
  assert.ok(mapStore(path) === writer && reader !== writer);
  writer.set("large", "x".repeat(MB));
  assert.equal(reader.get("large").length, MB);
  assert.throws(() => reader.set("key", 1), { name: "ReadOnlyError" });
  await assert.rejects(saveStore(writer, path), about(path, "UnsupportedOperationError", /flush/));
  flush(writer);
  writer.close();
  reader.close();
  assert.deepEqual([isMapped(path), descriptorCount()], [false, before]);
  assert.throws(() => flush(writer), { name: "DisposedError" });

  chmodSync(path, 0o400);
  const bytes = readFileSync(path);
  const onlooker = mapStore(path, { readOnly: true });
  assert.equal(onlooker.get("large").length, MB);
  assert.throws(() => onlooker.delete("large"), { name: "ReadOnlyError" });
  assert.ok(readFileSync(path).equals(bytes));
  assert.equal((await readStore(await saved(onlooker))).size, 1);
}

/** readOnly opens a store's snapshot that has no write permission */
export async function protectedSnapshot() {
  const store = createStore();
  store.set("kinds", everyKind());
  const path = await saved(store);
  chmodSync(path, 0o400);
  const bytes = readFileSync(path);
  assert.throws(() => mapStore(path), about(path, "ReadOnlyError", /permission/));
  const reader = mapStore(path, { readOnly: true });
  checkEveryKind(reader.get("kinds"));
  for (const write of [() => reader.set("key", 1), () => reader.clear(), () => (reader.view("kinds").added = 1)]) {
    assert.throws(write, { name: "ReadOnlyError" });
  }
  flush(reader);
  assert.ok(readFileSync(path).equals(bytes));
}

export function sizeOfStore(path) {
  return mapStore(path).size;
}

/** a save that comes while an older snapshot is being made live is not overwritten */
export async function savedMeanwhile() {
  const store = createStore();
  times(40_000, (id) => store.set(`${id}`, record(id)));
  const [path, newer] = [await saved(store), await saved(createStore())];
  const { ino } = statSync(path);
  const mapper = startProcess(import.meta.url, "sizeOfStore", [path]);
  // Its lock on the file shows that it has begun.
  await until(() => readFileSync("/proc/locks", "latin1").includes(`:${ino} `) || statSync(path).ino !== ino);
  await sleep(20);
  renameSync(newer, path);
  await mapper.result;
  assert.equal(mapStore(path).size, 0);
}

export function churn(path, name) {
  const store = mapStore(path);
  for (;;) {
    const { count } = store.update(name, ({ count }) => ({ count: count + 1, text: "x".repeat((count + 1) % 999) }));
    store.set(`filler ${count % 3000}`, record(count));
  }
}

/** a mapped store stays sound while its writers get kill -9 */
export async function killing() {
  const path = freshPath();
  const store = mapStore(path, { shards: 1 });
  const { below } = seededRandom(2);
  const names = ["a", "b"];
  const writers = names.map(
    (name) => (store.set(name, { count: 0 }), startProcess(import.meta.url, "churn", [path, name])),
  );
  for (let kill = 0; kill < 16; kill++) {
    const victim = below(2);
    const name = names[victim];
    const before = store.get(name).count;
    await until(() => store.get(name).count > before);
    await sleep(below(20));
    const seen = store.get(name).count;
    await writers[victim].kill();
    const { count, text } = store.get(name);
    assert.ok(count >= seen && text.length === count % 999);
    verify(store.view(name));
    writers[victim] = startProcess(import.meta.url, "churn", [path, name]);
  }
  await Promise.all(writers.map(({ kill }) => kill()));
}

export async function loadForEver(path) {
  const store = mapStore(path);
  await store.fetch("key", () => (store.set("loading", true), sleep(1e6)));
}

/** a fetch waits for another process's load, and takes it over when that process dies */
export async function fetching() {
  const path = freshPath();
  const store = mapStore(path);
  const loader = startProcess(import.meta.url, "loadForEver", [path]);
  await until(() => store.has("loading"));
  const fetched = store.fetch("key", () => "taken over", { timeout: 1e6 });
  assert.equal(await Promise.race([fetched, sleep(200, "waiting")]), "waiting");
  await loader.kill();
  assert.equal(await fetched, "taken over");
}

export async function reopen(path, name, rounds) {
  for (let round = 0; round < rounds; round++) {
    const store = mapStore(path);
    store.set(`${name} ${round}`, `${round}`.padEnd(8 * KB));
    store.close();
    if (round % 20 === 0) assert.ok((await readStore(path)).has(`${name} ${round}`));
  }
}

/** processes that keep opening, growing, reading and closing one store lose nothing */
export async function reopening() {
  const path = freshPath();
  await Promise.all(times(3, (name) => inProcess(import.meta.url, "reopen", path, name, 60)));
  assert.equal(mapStore(path).size, 180);
}

export function keepShard(path, key, stage) {
  const view = mapStore(path).view(key);
  transaction(view, () => (advance(stage), blockUntil(stage, 2), block(30)));
}

/** flush keeps every shard's lock while it waits for the last, even inside a transaction on the first */
export async function flushInTransaction() {
  const path = freshPath();
  const store = mapStore(path, { shards: 3 });
  const keys = keysOf(64);
  for (const key of keys) store.set(key, { n: 0 });
  // Keys are listed shard by shard.
  const listed = store.keys();
  const stage = createCounter();
  const keeping = inWorker(import.meta.url, "keepShard", path, listed.at(-1), stage);
  await reached(stage);
  transaction(store.view(listed[0]), () => (advance(stage), flush(store)));
  for (const key of keys) transaction(store.view(key), () => {});
  for (const key of keys)
    assert.deepEqual(
      store.modify(key, (value) => value.n++),
      { n: 1 },
    );
  await keeping;
}
