import assert from "node:assert/strict";
import Keyv5 from "keyv";
import { Keyv as Keyv6 } from "keyv6";
import { createKeyvAdapter } from "objectheap/keyv";
import { createStore, openStore } from "objectheap/store";
import { inWorker } from "../support/workers.cjs";
import { entriesOf, useKeyv } from "./support/scenario.mjs";

function keyvOver(store, version, options) {
  return new { 5: Keyv5, 6: Keyv6 }[version]({ store: createKeyvAdapter(store), ...options });
}

export async function scenario(version) {
  const store = createStore().set("the user's own", 1);
  await useKeyv((namespace) => keyvOver(store, version, { namespace }));
  await keyvOver(store, version, { namespace: "users" }).clear();
  assert.deepEqual(store.keys(), ["the user's own"]);
}

export async function batches(version) {
  const keyv = keyvOver(createStore(), version);
  assert.deepEqual(await keyv.setMany([..."abc"].map((key) => ({ key, value: key }))), [true, true, true]);
  assert.deepEqual(await keyv.deleteMany(["a"]), version === 5 ? true : [true]);
  assert.deepEqual(await keyv.deleteMany(["a", "b"]), version === 5 ? false : [false, true]);
  assert.deepEqual([await keyv.getMany([]), await entriesOf(keyv)], [[], [["c", "c"]]]);
}

export async function lifetimes(version) {
  const now = Date.now();
  Date.now = () => now;
  const store = createStore({ ttl: 9000 });
  const keyv = keyvOver(store, version);
  const lifetimeOf = async (ttl) => {
    await keyv.set("k", 1, ttl);
    return store.keys().map((key) => store.describe(key).expiresAt - now);
  };
  assert.deepEqual([await lifetimeOf(500), await lifetimeOf(0), await lifetimeOf()], [[500], [9000], [9000]]);
  // Keyv 6 takes a negative ttl for none.
  assert.deepEqual(await lifetimeOf(-1), version === 5 ? [] : [9000]);
}

export async function namespaces(version) {
  const store = createStore();
  const names = ["a", "ab", "a:b", "a%3Ab", "*", "?"];
  const all = names.map((namespace) => keyvOver(store, version, { namespace }));
  for (const keyv of all) await keyv.set("b:k", keyv.namespace);
  for (const keyv of all) {
    assert.deepEqual(
      (await entriesOf(keyv)).map(([, value]) => value),
      [keyv.namespace],
    );
    await keyv.clear();
  }
  assert.equal(store.size, 0);
}

export async function errors(version) {
  const store = createStore({ maxBytes: 2 ** 16 });
  const keyv = keyvOver(store, version);
  const heard = [];
  keyv.on("error", ({ name }) => heard.push(name));
  assert.equal(await keyv.set("k", "x".repeat(2 ** 17)), false);
  store.close();
  assert.deepEqual([await keyv.set("k", 1), heard], [false, ["OutOfMemoryError", "DisposedError"]]);
  assert.throws(() => createKeyvAdapter(new Map()), /needs a store/);
}

export function setInWorker(handle, version) {
  return keyvOver(openStore(handle), version).set("k", { from: "a worker" });
}

export async function threads(version) {
  const store = createStore();
  await inWorker(import.meta.url, "setInWorker", store.handle, version);
  assert.deepEqual(await keyvOver(store, version).get("k"), { from: "a worker" });
}
