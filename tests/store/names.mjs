import assert from "node:assert/strict";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { connectStore, createStore, openStore } from "objectheap/store";
import { advance, blockUntil, count, createCounter, inWorker, reached, startWorker } from "../support/workers.cjs";

const here = import.meta.url;

export async function countByName(name, depth) {
  createStore(name).increment("visits");
  if (depth > 1) await inWorker(here, "countByName", name, depth - 1);
}

/** a name gives the same store in its thread, in workers and in their workers, and other names do not */
export async function inherited() {
  const store = createStore({ name: "shared", maxEntries: 1 });
  assert(createStore({ name: "shared", maxEntries: 9 }) === store && openStore(store.handle) === store);
  await inWorker(here, "countByName", "shared", 2);
  await inWorker(here, "countByName", "another", 1);
  assert.deepEqual([store.get("visits"), createStore("another").size, createStore().size], [2, 0, 0]);
  assert.equal(store.set("second", 1).size, 1);
}

/** a closed store gives up its name */
export async function closed() {
  createStore("name").set("visits", 5).close();
  await inWorker(here, "countByName", "name", 1);
  assert.equal(createStore("name").size, 0);
}

export async function own(name, go, made) {
  blockUntil(go);
  createStore(name).set("owner", "a worker");
  advance(made);
  await new Promise(() => setInterval(() => {}, 1000));
}

export async function ask(name, go, asked) {
  blockUntil(go);
  const connecting = connectStore(name, { timeout: 60_000 });
  advance(asked);
  return (await connecting).increment("visits");
}

/** connectStore finds a sibling's store, asked before or after it is made, and the store outlives its maker */
export async function connecting() {
  const [now, asked, made, later] = [1, 2, 3, 4].map(createCounter);
  advance(now);
  const owner = startWorker(here, "own", ["name", asked, made]);
  const [early, late] = [now, later].map((go) => inWorker(here, "ask", "name", go, asked));
  assert.equal(await early, 1);
  await reached(made);
  const store = await connectStore("name", { timeout: 60_000 });
  await owner.kill();
  advance(later);
  assert.deepEqual([await late, store.get("owner"), count(asked)], [2, "a worker", 2]);
}

/** connectStore gives up, and names the store */
export async function nobodyAnswers() {
  await assert.rejects(connectStore("missing", { timeout: 20 }), { name: "LockTimeoutError", message: /"missing"/ });
}

export async function makeBesideSibling(name, started, warned) {
  const warning = once(process, "warning");
  const alive = setInterval(() => {}, 1000);
  advance(started);
  blockUntil(started, 2);
  createStore(name);
  const [{ message }] = await warning;
  advance(warned);
  await reached(warned, 2);
  clearInterval(alive);
  return message;
}

/** two siblings that each create a name are both told of connectStore */
export async function namesakes() {
  const [started, warned] = [1, 2].map(createCounter);
  const messages = await Promise.all([1, 2].map(() => inWorker(here, "makeBesideSibling", "cache", started, warned)));
  for (const message of messages) assert.match(message, /separate store with the name "cache".*connectStore/);
}

/** threads that share one store by its name are told nothing */
export async function noNamesakes() {
  process.on("warning", assert.fail);
  const store = createStore("shared");
  await Promise.all([1, 2].map(() => inWorker(here, "countByName", "shared", 2)));
  await sleep(20);
  assert.equal(store.get("visits"), 4);
}
