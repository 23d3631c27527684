import assert from "node:assert/strict";
import { getEventListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { freeze } from "objectheap";
import { createStore, openStore } from "objectheap/store";
import { times } from "../support/data.cjs";
import { advance, block, count, createCounter, inWorker, reached, startWorker, until } from "../support/workers.cjs";

const here = import.meta.url;
const never = () => assert.fail("this loader must not run");
const PATIENT = { timeout: Infinity };

/** A loader that ends when the test says so. */
function heldLoader() {
  const calls = [];
  const loader = (...given) => new Promise((resolve, reject) => calls.push({ given, resolve, reject }));
  return { loader, calls, called: (total = 1) => until(() => calls.length === total).then(() => calls.at(-1)) };
}

export function fetchWithOthers(handle, asked, loads, workers) {
  const loader = async () => (advance(loads), await reached(asked, workers), await sleep(50), ["loaded"]);
  const fetching = Promise.all(times(3, () => openStore(handle).fetch("k", loader, PATIENT)));
  advance(asked);
  return fetching;
}

/** one thread loads while the others wait */
export async function oneLoader() {
  const store = createStore();
  const [asked, loads] = times(2, createCounter);
  const results = await Promise.all(times(4, () => inWorker(here, "fetchWithOthers", store.handle, asked, loads, 4)));
  assert.deepEqual([results.flat(), count(loads)], [times(12, () => ["loaded"]), 1]);
  assert.equal(new Set(results[0]).size, 3);
  assert.deepEqual(await store.fetch("k", never), ["loaded"]);
}

/** a stale value comes at once, and one refresh runs behind, again if it failed */
export async function stale() {
  const store = createStore().set("k", "old", { staleAfter: 0 });
  const { loader, calls, called } = heldLoader();
  const fetch = () => store.fetch("k", loader);
  assert.deepEqual(await Promise.all(times(3, fetch)), ["old", "old", "old"]);
  (await called()).reject(new Error("nobody hears this"));
  await sleep(1);
  assert.equal(await fetch(), "old");
  (await called(2)).resolve("new");
  await until(() => store.peek("k") === "new");
  assert.deepEqual([await fetch(), calls.map(({ given }) => given)], ["new", times(2, () => ["k", "old"])]);
}

/** an error reaches every caller in the thread, and neither it nor undefined is stored */
export async function failing() {
  const store = createStore();
  const { loader, called } = heldLoader();
  const results = Promise.allSettled(times(2, () => store.fetch("k", loader)));
  (await called()).reject("the reason");
  assert.deepEqual(
    await results,
    times(2, () => ({ status: "rejected", reason: "the reason" })),
  );
  await assert.rejects(
    store.fetch("k", () => Symbol(), PATIENT),
    { name: "UnsupportedValueError" },
  );
  assert.deepEqual([await store.fetch("k", () => {}, PATIENT), store.size, store.stats().bytes], [undefined, 0, 0]);
}

/** a load never undoes a later write */
export async function overtaken() {
  for (const write of [(s) => s.set("k", 2), (s) => s.delete("k"), (s) => s.deleteMatching("*"), (s) => s.clear()]) {
    const store = createStore({ shards: 2 });
    const { loader, called } = heldLoader();
    const fetching = store.fetch("k", loader);
    const { resolve } = await called();
    write(store);
    const written = store.get("k");
    resolve(1);
    assert.deepEqual([await fetching, store.get("k")], [1, written]);
  }
}

export async function loadBadly(handle, ending, loading, go) {
  const store = openStore(handle);
  const loader = async () => {
    advance(loading);
    if (ending === "killed" || ending === "slow") block();
    await reached(go);
    if (ending === "throws") throw new Error();
    if (ending === "closes") store.close();
    if (ending === "exits") process.exit();
    await new Promise(() => {});
  };
  setInterval(() => {}, 1000);
  await store.fetch("k", loader).catch(() => {});
}

/** a waiter takes over from a loader that is killed, exits, throws, closes the store, or passes the time-out */
export async function takingOver() {
  for (const ending of ["killed", "exits", "throws", "closes", "slow"]) {
    const store = createStore();
    const [loading, go] = times(2, createCounter);
    const worker = startWorker(here, "loadBadly", [store.handle, ending, loading, go]);
    await reached(loading);
    const fetching = store.fetch("k", () => "mine", ending === "slow" ? { timeout: 200 } : PATIENT);
    if (ending !== "slow") assert.equal(await Promise.race([fetching, sleep(60, "waiting")]), "waiting");
    advance(go);
    if (ending === "killed") await worker.kill();
    assert.deepEqual([await fetching, store.get("k")], ["mine", "mine"], ending);
    await worker.kill();
  }
}

/** sweep frees the lease of a killed loader that nobody waits for */
export async function abandoned() {
  const store = createStore();
  const loading = createCounter();
  const worker = startWorker(here, "loadBadly", [store.handle, "killed", loading]);
  await reached(loading);
  store.sweep();
  assert(store.stats().bytes > 0);
  await worker.kill();
  await until(() => (store.sweep(), store.stats().bytes === 0));
}

/** a load in this thread that takes too long is taken over */
export async function ownLoadTimesOut() {
  const store = createStore();
  const { loader, called } = heldLoader();
  void store.fetch("k", loader);
  await called();
  assert.equal(await store.fetch("k", () => "second", { timeout: 50 }), "second");
}

/** a stale value comes although no refresh can start */
export async function staleWhenFrozen() {
  const store = createStore({ shards: 1 }).set("k", { old: true }, { staleAfter: 0 });
  freeze(store.view("k"));
  assert.deepEqual(await store.fetch("k", never), { old: true });
}

/** a value that is too large to keep reaches every caller, evicts nothing, and is not stored */
export async function tooLarge() {
  const store = createStore({ maxBytes: 2 ** 16 }).set("other", 1);
  const large = "x".repeat(2 ** 17);
  assert.deepEqual(await Promise.all(times(3, () => store.fetch("k", () => large))), [large, large, large]);
  assert.equal(await store.fetch(large, () => "under a key that is too large"), "under a key that is too large");
  assert.deepEqual([store.keys(), await store.fetch("k", () => "small")], [["other"], "small"]);
}

/** a signal rejects its own call, be it the loading one or a waiting one, and the others go on */
export async function aborting() {
  const store = createStore();
  const { loader, calls, called } = heldLoader();
  const controllers = times(3, () => new AbortController());
  const fetches = controllers.map(({ signal }) => store.fetch("k", loader, { ...PATIENT, signal }));
  await called();
  for (const index of [0, 1]) {
    controllers[index].abort(new Error(`reason ${index}`));
    await assert.rejects(fetches[index], { message: `reason ${index}` });
  }
  calls[0].resolve("loaded");
  assert.deepEqual([await fetches[2], store.get("k"), calls.length], ["loaded", "loaded", 1]);
  assert.deepEqual(getEventListeners(controllers[2].signal, "abort"), []);
  await assert.rejects(store.fetch("k", never, { signal: AbortSignal.abort() }), { name: "AbortError" });
  await assert.rejects(store.fetch("k", never, { signal: true }), /must be an AbortSignal/);
}

export async function loadForEver(handle, started) {
  await openStore(handle).fetch("k", () => (advance(started), block()));
}

/** a call that was aborted while another thread loaded does not take the load over */
export async function abortedWaiter() {
  const store = createStore();
  const started = createCounter();
  const loading = startWorker(here, "loadForEver", [store.handle, started]);
  await reached(started);
  const controller = new AbortController();
  setTimeout(() => controller.abort(), 30);
  let loads = 0;
  await assert.rejects(
    store.fetch("k", () => ++loads, { signal: controller.signal }),
    { name: "AbortError" },
  );
  await loading.kill();
  await sleep(80);
  assert.equal(loads, 0);
}

export function takeOverLoad(handle, loading, go) {
  const loader = async () => (advance(loading), await reached(go), "theirs");
  return openStore(handle).fetch("k", loader, { timeout: 1 });
}

/** a thread whose load hangs gets the value of the thread that has taken the load over */
export async function ownLoadTakenOver() {
  const store = createStore();
  const { loader, called } = heldLoader();
  void store.fetch("k", loader);
  await called();
  const [loading, go] = times(2, createCounter);
  const theirs = inWorker(here, "takeOverLoad", store.handle, loading, go);
  await reached(loading);
  const waiting = store.fetch("k", never, PATIENT);
  await sleep(5);
  advance(go);
  assert.deepEqual([await theirs, await waiting], ["theirs", "theirs"]);
}
