import { transaction } from "objectheap";
import { connectStore, createStore, openStore } from "objectheap/store";
import { mixture } from "/common/data.js";
import { alike, assert, fails } from "../support/assert.mjs";
import { advance, blockUntil, count, createCounter, inWorker, reached, sleep } from "../support/workers.mjs";
import { startWorker, until } from "../support/workers.mjs";

const HERE = import.meta.url;
const KEYS = ["", "plain", "é日本語😀".repeat(200), "\ud800"];

export function answer(handle) {
  const store = openStore(handle);
  for (const key of KEYS) store.set(`${key}!`, store.get(key));
  store.view("tags").add("seen");
}

export function add(handle, rounds) {
  const store = openStore(handle);
  for (let round = 0; round < rounds; round++) store.increment(`counter ${round % 2}`);
}

export async function greet(name) {
  const store = await connectStore(name, { timeout: 30_000 });
  store.set("answer", `${store.get("question")}!`);
}

export function publish(name) {
  createStore(name).set("owner", "a worker");
}

export function fill(handle, first) {
  const store = openStore(handle);
  for (let key = first; key < first + 500; key++) store.set(String(key), key);
}

export function load(handle, loads, release) {
  return openStore(handle).fetch("key", async () => {
    advance(loads);
    await reached(release);
    return "from a worker";
  });
}

export function holdEntry(handle, holding) {
  const account = openStore(handle).view("account");
  transaction(account, () => {
    account.left -= 30;
    advance(holding);
    blockUntil(createCounter());
  });
}

export function updateWhenFree(handle, waiting) {
  const store = openStore(handle);
  advance(waiting);
  return store.update("account", ({ left }) => ({ left: left + 1 }));
}

async function withHeldEntry() {
  const store = createStore().set("account", { left: 100 });
  const holding = createCounter();
  const { worker } = startWorker(HERE, "holdEntry", [store.handle, holding]);
  await reached(holding);
  return { store, worker };
}

/** Chromium delivers null in place of a message that holds a SharedArrayBuffer. */
function broadcastsBuffers() {
  return new Promise((resolve) => {
    new BroadcastChannel("probe").onmessage = ({ data }) => resolve(data !== null);
    new BroadcastChannel("probe").postMessage(new SharedArrayBuffer(4));
  });
}

export const tests = {
  async "a store's keys, values and views cross between page and worker"() {
    const store = createStore().set("tags", new Set());
    for (const key of KEYS) store.set(key, { key, mixture: mixture() });
    await inWorker(HERE, "answer", store.handle);
    for (const key of KEYS) alike(store.get(`${key}!`), { key, mixture: mixture() });
    alike([store.get("tags"), store.size], [new Set(["seen"]), 2 * KEYS.length + 1]);
  },

  async "workers lose no increment of a store"() {
    const store = createStore();
    await Promise.all([0, 1].map(() => inWorker(HERE, "add", store.handle, 40_000)));
    alike(store.getMany(["counter 0", "counter 1"]), [40_000, 40_000]);
  },

  async "a store is found by name, or connectStore fails at once where no buffer can be broadcast"() {
    const store = createStore("of the page").set("question", "hello");
    if (!(await broadcastsBuffers())) {
      const { message } = await fails(() => inWorker(HERE, "greet", "of the page"), "Error");
      return assert(message.includes("store.handle"), `No way out is named in: ${message}`);
    }
    await inWorker(HERE, "greet", "of the page");
    alike(store.get("answer"), "hello!");
    const connecting = connectStore("of a worker", { timeout: 30_000 });
    await inWorker(HERE, "publish", "of a worker");
    alike((await connecting).get("owner"), "a worker");
  },

  async "a store keeps its bound under workers, and the page's sweeper removes the expired"() {
    const expired = [];
    const store = createStore({
      maxEntries: 100,
      onEvict: (key, _, reason) => reason === "expired" && expired.push(key),
    });
    await Promise.all([0, 500].map((first) => inWorker(HERE, "fill", store.handle, first)));
    alike([store.size, store.stats().evictions], [100, 900]);
    store.set("brief", 1, { ttl: 20 }).startSweeper(10);
    await until(() => expired.length > 0);
    alike([expired, store.has("brief")], [["brief"], false]);
  },

  async "fetch on the page waits for a worker's load"() {
    const store = createStore();
    const [loads, release] = [createCounter(), createCounter()];
    const inOther = inWorker(HERE, "load", store.handle, loads, release);
    await reached(loads);
    const onPage = store.fetch("key", () => advance(loads));
    await sleep(200);
    advance(release);
    alike([await onPage, await inOther, count(loads)], ["from a worker", "from a worker", 1]);
  },

  async "fetch on the page takes over the load of a terminated worker"() {
    const store = createStore();
    const loads = createCounter();
    const { worker } = startWorker(HERE, "load", [store.handle, loads, createCounter()]);
    await reached(loads);
    // The time-out is beyond the test's own, so only the death can end the wait.
    const onPage = store.fetch("key", () => "from the page", { timeout: 600_000 });
    worker.terminate();
    alike(await onPage, "from the page");
  },

  async "the page gives up on a store's held entry, and has it unchanged once the holder is terminated"() {
    const { store, worker } = await withHeldEntry();
    await fails(() => store.get("account"), "LockTimeoutError");
    await fails(() => store.set("account", 1), "LockTimeoutError");
    worker.terminate();
    let account;
    await until(() => {
      try {
        return (account = store.get("account"));
      } catch (error) {
        assert(error.name === "LockTimeoutError", String(error));
      }
    });
    alike(account, { left: 100 });
  },

  async "a blocked worker takes a store's entry over from a terminated one"() {
    const { store, worker } = await withHeldEntry();
    const waiting = createCounter();
    const updated = inWorker(HERE, "updateWhenFree", store.handle, waiting);
    await reached(waiting);
    worker.terminate();
    alike([await updated, store.get("account")], [{ left: 101 }, { left: 101 }]);
  },
};
