import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { getHeapSpaceStatistics } from "node:v8";
import { createObjectBuffer, getUnderlyingArrayBuffer, loadObjectBuffer, scope, transaction } from "objectheap";
import { createStore, openStore } from "objectheap/store";
import { times } from "../support/data.cjs";
import { seededRandom } from "../support/random.cjs";
import { advance, blockUntil, count, createCounter, inWorker, reached, until } from "../support/workers.cjs";
import { verifyShards } from "./support/shards.mjs";

const here = import.meta.url;

/** Calls methods in a worker, and returns what the last gave. */
export function call(handle, ...calls) {
  const store = openStore(handle);
  return calls.map(([name, ...values]) => store[name](...values)).at(-1);
}

/** Runs the export `name` in several workers, which start together. Each gets the store, its number and `values`. */
function together(workers, store, name, ...values) {
  const ready = createCounter();
  return Promise.all(
    times(workers, (id) => inWorker(here, "startTogether", ready, workers, name, store.handle, id, values)),
  );
}

export async function startTogether(ready, workers, name, handle, id, values) {
  const run = (await import(here))[name];
  const store = openStore(handle);
  advance(ready);
  blockUntil(ready, workers);
  return run(store, id, ...values);
}

export function incrementOften(store) {
  for (let step = 0; step < 100_000; step++) store.increment("count");
}

/** four workers each increment one absent key 100,000 times, and it is 400,000 */
export async function increments() {
  const store = createStore();
  await together(4, store, "incrementOften");
  assert.equal(store.get("count"), 400_000);
}

/** with room for two, a read in another thread saves a, and every thread sees b evicted */
export async function sharedOrder() {
  const store = createStore({ maxEntries: 2 }).set("a", 1).set("b", 2);
  await inWorker(here, "call", store.handle, ["get", "a"]);
  store.set("c", 3);
  assert.deepEqual(store.getMany([..."abc"]), [1, undefined, 3]);
  assert.deepEqual(await inWorker(here, "call", store.handle, ["getMany", [..."abc"]]), [1, undefined, 3]);
  const { hits, misses, evictions } = store.stats();
  assert.deepEqual({ hits, misses, evictions }, { hits: 5, misses: 2, evictions: 1 });
}

export function getAndSet(store, id, [started, go, done]) {
  advance(started);
  blockUntil(go);
  for (let step = 0; step < 5000; step++) store.set(`${id} ${step}`, (store.get(`${id} ${step - 1}`) ?? 0) + 1);
  advance(done);
}

/** workers get and set while the main thread never yields */
export async function busyMainThread() {
  const store = createStore();
  const [started, go, done] = times(3, createCounter);
  const working = together(2, store, "getAndSet", [started, go, done]);
  await reached(started, 2);
  advance(go);
  blockUntil(done, 2);
  assert.deepEqual(store.getMany(["0 4999", "1 4999"]), [5000, 5000]);
  await working;
}

export function compete(store, id) {
  const won = times(2000).filter((index) => store.insert(`once ${index}`, id)).length;
  const swapped = times(2000, (index) => store.swap("baton", `${id} ${index}`));
  times(2000, () => store.update("updated", ([n] = [0]) => [n + 1]));
  times(2000, (index) => store.modify(`modified ${index % 500}`, (value) => value.n++, { initial: { n: 0 } }));
  for (let done = 0; done < 2000;) {
    const old = store.get("compared");
    if (store.compareAndSet("compared", old, { n: (old?.n ?? 0) + 1 })) done++;
  }
  return { won, swapped };
}

/** insert, swap, update, modify and compareAndSet are atomic */
export async function atomicChanges() {
  const store = createStore();
  const results = await together(3, store, "compete");
  assert.equal(results[0].won + results[1].won + results[2].won, 2000);
  assert.equal(new Set([...results.flatMap(({ swapped }) => swapped), store.get("baton")]).size, 6001);
  assert.deepEqual(store.getMany(["updated", "compared"]), [[6000], { n: 6000 }]);
  assert.deepEqual(
    store.getMany(store.keys("modified *")),
    times(500, () => ({ n: 12 })),
  );
}

export function overwriteAndRead(store, id) {
  const { below, pick } = seededRandom(id);
  let found = 0;
  for (let step = 0; step < 60_000; step++) {
    const key = `key ${below(12)}`;
    const text = `${key}:${pick("abc").repeat(pick([9, 10, 40]))}`;
    if (below(2)) store.set(key, below(9) ? { text, again: text } : text);
    else if (below(20) === 0) store.delete(key);
    const seen = below(20)
      ? store.get(key)
      : scope(() => ((view) => (view?.text ? { ...view } : view))(store.view(key)));
    if (seen === undefined) continue;
    assert.match(seen.text ?? seen, new RegExp(`^${key}:(.)\\1+$`));
    assert.equal(seen.text, seen.again);
    found++;
  }
  return found;
}

/** readers see a whole value of their own key, while others overwrite, delete and evict */
export async function wholeValues() {
  const store = createStore({ maxEntries: 8, shards: 2 });
  for (const found of await together(3, store, "overwriteAndRead")) assert(found > 10_000);
  verifyShards(store);
}

export function addKeys(store, id) {
  for (let step = 0; step < 20_000; step++) {
    store.set(`${id} ${step}`, step, step % 3 === 0 ? { ttl: 1 } : undefined);
    if (step % 2 === 0) store.delete(`${id} ${step - 99}`);
  }
  times(2000, (step) => store.set(`${id} last ${step}`, step));
}

/** maxEntries holds exactly after threads have borrowed from each other's shards */
export async function borrowing() {
  const store = createStore({ maxEntries: 500, shards: 8 });
  await together(3, store, "addKeys");
  times(2000, (step) => store.set(`main ${step}`, step));
  assert.equal(store.keys().length, 500);
}

export function churn(store, id, rounds, stop) {
  while (count(stop) === 0) {
    const keys = times(1500, (index) => `passing ${id} ${index}`);
    keys.forEach((key, index) => store.set(key, 1).set(`lasting ${index % 500}`, index % 2 ? [index] : `${key}`));
    for (const key of keys) store.delete(key);
    advance(rounds);
  }
}

/** a scan has every key that was there throughout it once, while others write */
export async function scanning() {
  const store = createStore({ shards: 3 });
  const lasting = times(500, (index) => `lasting ${index}`).sort();
  for (const key of lasting) store.set(`gap ${key}`, 0).set(key, 0);
  store.deleteMatching("gap *");
  const [rounds, stop] = times(2, createCounter);
  const writing = together(2, store, "churn", rounds, stop);
  await until(() => store.size > 500);
  const scanFrom = (cursor) => {
    const page = store.scan({ cursor, limit: 17 });
    return page.cursor === undefined ? page.keys : [...page.keys, ...scanFrom(page.cursor)];
  };
  try {
    for (let scans = 0; scans < 30 || count(rounds) < 30; scans++) {
      for (const keys of [store.keys(), scanFrom(), store.splitScan(3).flatMap(scanFrom)]) {
        assert.deepEqual(keys.filter((key) => !/^passing \d \d+$/.test(key)).sort(), lasting);
      }
    }
  } finally {
    advance(stop);
    await writing;
  }
}

/** Two keys in different shards. */
function keysApart(store) {
  const bufferOf = (key) => getUnderlyingArrayBuffer(store.set(key, [key]).view(key));
  return ["0", times(99, String).find((key) => bufferOf(key) !== bufferOf("0"))];
}

/** A value whose copy goes on only when the other thread's copy has got as far. */
function meeting(met, rest) {
  return {
    get first() {
      advance(met);
      blockUntil(met, 2);
      return 1;
    },
    rest,
  };
}

export function storeOthersView(store, id, keys, met, viewed) {
  const view = store.view(keys[1 - id]);
  advance(viewed);
  blockUntil(viewed, 2);
  store.set(keys[id], meeting(met, view));
}

/** two threads that each store a view of the other's shard do not wait for each other */
export async function crossedViews() {
  const store = createStore({ shards: 2 });
  const keys = keysApart(store);
  await together(2, store, "storeOthersView", keys, ...times(2, createCounter));
  assert.deepEqual(
    store.getMany(keys).map(({ rest }) => rest),
    [[keys[1]], [keys[0]]],
  );
}

export function storeBesideTransaction(store, id, buffer, met) {
  const state = loadObjectBuffer(buffer);
  if (id === 0) return void store.set("a", meeting(met, state));
  transaction(state, () => {
    state.n = meeting(met).first;
    store.set("b", 2);
  });
}

/** nor do one that stores a wrapper and one that uses the store in a transaction on it */
export async function crossedHeap() {
  const store = createStore({ shards: 1 });
  const state = createObjectBuffer({ n: 0 });
  await together(2, store, "storeBesideTransaction", getUnderlyingArrayBuffer(state), createCounter());
  assert.deepEqual(store.getMany(["a", "b"]), [{ first: 1, rest: { n: 1 } }, 2]);
}

export function readOthersShard(store, id, keys, met, done) {
  return store.update(keys[id], () => {
    const seen = [meeting(met).first, store.has(keys[1 - id])];
    advance(done);
    blockUntil(done, 2);
    return seen;
  });
}

/** nor do two updates that each removed an expired entry and read the other's shard */
export async function crossedUpdates() {
  const store = createStore({ shards: 2 });
  const keys = keysApart(store);
  for (const key of keys) store.expire(key, 0);
  const results = await together(2, store, "readOthersShard", keys, ...times(2, createCounter));
  assert.deepEqual(
    results,
    times(2, () => [1, false]),
  );
}

export function setWhenTold(handle, [started, go, done]) {
  const store = openStore(handle);
  advance(started);
  blockUntil(go);
  store.set("b", "from the worker");
  advance(done);
}

/** another thread can write while onEvict runs */
export async function evictsUnlocked() {
  const [started, go, done] = times(3, createCounter);
  const store = createStore({ maxEntries: 1, onEvict: () => (advance(go), blockUntil(done)) });
  const writing = inWorker(here, "setWhenTold", store.handle, [started, go, done]);
  await reached(started);
  assert.equal(store.set("a", 1).set("b", 2).get("b"), "from the worker");
  await writing;
}

/** an error of onEvict is uncaught, and the call that evicted succeeds */
export async function listenerThrows() {
  const store = createStore({ maxEntries: 1, onEvict: (key) => assert.fail(key) });
  const uncaught = once(process, "uncaughtException");
  assert.deepEqual(store.set("a", 1).set("b", 2).keys(), ["b"]);
  assert.equal((await uncaught)[0].message, "a");
}

/** the sweeper sweeps, and does not keep the process alive */
export function sweeperEnds() {
  const code = `
    import { createStore } from "objectheap/store";
    const waiting = setInterval(() => {}, 1000);
    const store = createStore({ onEvict: (...heard) => (console.log(...heard), clearInterval(waiting)) });
    store.set("k", 1, { ttl: 5 }).startSweeper(1);`;
  const options = { cwd: import.meta.dirname, encoding: "utf8", timeout: 60_000 };
  const { status, stdout } = spawnSync(process.execPath, ["--input-type=module", "--eval", code], options);
  assert.deepEqual([status, stdout], [0, "k 1 expired\n"]);
}

/** a miss allocates nothing, in the store or in the engine */
export function missesAreFree() {
  const store = createStore().setMany(times(500, (index) => [`key ${index}`, index]));
  store.set("expired", 1, { ttl: 0 });
  const keys = JSON.parse(JSON.stringify(["no", "an absent key", "ключ", "k".repeat(99), "expired"]));
  const young = () => getHeapSpaceStatistics().find((space) => space.space_name === "new_space").space_used_size;
  const growthOver = (calls) => {
    const before = young();
    for (let call = 0; call < calls; call++) if (store.get(keys[call & 3]) ?? store.has(keys[call & 3])) return NaN;
    return young() - before;
  };
  const { bytes } = store.stats();
  // Code that is not yet optimized boxes numbers. The measuring itself takes a few kilobytes.
  const isFree = (growth) => growth >= 0 && growth < 20_000;
  for (let round = 0, free = 0; free < 5; round++) {
    free = isFree(growthOver(20_000)) ? free + 1 : 0;
    assert(round < 1000, `20,000 misses still take ${growthOver(20_000)} bytes`);
  }
  assert.deepEqual([store.get("expired"), store.stats().bytes], [undefined, bytes]);
}

/** a full stack leaves each value whole, and no lock taken */
export async function fullStack() {
  const store = createStore({ shards: 1, maxEntries: 3 });
  let [turn, overflows] = [0, 0];
  const valueOf = (n) => ({ n, text: `the number ${n}`, rest: n % 3 ? n : [[[n]]] });
  const WRITES = [(key, value) => store.set(key, value), (key, value) => store.update(key, () => value)];
  const descend = (write) => {
    try {
      descend(write);
    } catch {
      overflows++;
      write(`a long key ${turn % 5}`, valueOf(turn++));
    }
  };
  for (let round = 0; round < 60; round++) {
    // Arguments of different lengths move the point at which the stack ends.
    descend(WRITES[round % 2], ...times(round));
    for (const value of store.getMany(store.keys())) assert.deepEqual(value, valueOf(value.n));
    store.set("after", valueOf(round));
  }
  assert(overflows > 120);
  assert.equal(await inWorker(here, "call", store.handle, ["increment", "count"]), 1);
  verifyShards(store);
}
