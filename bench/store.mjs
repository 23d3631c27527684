// The store with 10,000 keys. lru-cache serves one thread and copies nothing, so it is the limit; the others share.
import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { open } from "lmdb";
import { LRUCache } from "lru-cache";
import { createStore } from "objectheap/store";
import SharedMap from "sharedmap";
import { startRedis } from "../tests/keyv/support/redis.mjs";
import { lazy, row, time } from "./harness.mjs";
import { ask } from "./support/ask.mjs";
import { list, seededRandom } from "./support/data.mjs";
import { codecFor, KEY_COUNT, keys, order, VALUES } from "./support/store-work.mjs";
import { unshared } from "./support/work.mjs";

const cleanUps = [];

const lmdb = lazy(() => {
  const path = mkdtempSync(join(tmpdir(), "objectheap-bench-"));
  const database = open({ path, noSync: true, useWritemap: true });
  cleanUps.push(() => database.close().then(() => rmSync(path, { recursive: true })));
  return database;
});

const redis = lazy(async () => {
  const server = await startRedis();
  const worker = new Worker(new URL("support/store-redis-worker.mjs", import.meta.url), { workerData: server.url });
  cleanUps.push(() => worker.terminate().then(server.stop));
  return worker;
});

/** Each write is visible to other threads when it returns. */
const CACHES = {
  objectheap: () => createStore({ maxEntries: KEY_COUNT }),
  "lru-cache": () => new LRUCache({ max: KEY_COUNT }),
  lmdb: () => ({ get: (key) => lmdb().get(key), set: (key, value) => lmdb().putSync(key, value) }),
  sharedmap(kind) {
    const map = new SharedMap(2 * KEY_COUNT, 16, 64);
    const [encode, decode] = codecFor(kind);
    return { get: (key) => decode(map.get(key)), set: (key, value) => map.set(key, encode(value)) };
  },
};

/** Uses each value and drops it, as a cache's caller does. */
function sumAll(cache, keys, order) {
  let sum = 0;
  for (let step = 0; step < order.length; step++) {
    const value = cache.get(keys[order[step]]);
    sum += typeof value === "string" ? value.charCodeAt(value.length - 1) : value.score;
  }
  return sum;
}

function setAll(cache, keys, order, values) {
  for (let step = 0; step < order.length; step++) cache.set(keys[order[step]], values[order[step]]);
  return values;
}

const made = new Map();

/** Each cache is made once: lru-cache becomes several times slower when instances come and go. */
function cacheFor(name, kind) {
  const key = name === "lru-cache" ? name : `${name} ${kind}`;
  if (!made.has(key)) made.set(key, { cache: CACHES[name](kind), sum: unshared(sumAll), set: unshared(setAll) });
  return made.get(key);
}

async function timeCache(name, method, kind) {
  const { cache, sum, set } = cacheFor(name, kind);
  const values = VALUES[kind];
  const check = (written) =>
    assert.deepEqual(
      keys.map((key) => cache.get(key)),
      written,
    );
  // Entries are made in another order than they are used in, or using them would walk straight through memory.
  keys.forEach((key, index) => cache.set(key, values[0][index]));
  let turn = 0;
  if (method === "set") return time(() => set(cache, keys, order, values[++turn & 1]), { check, per: KEY_COUNT });
  check(values[0]);
  const expect = sumAll(new Map(keys.map((key, index) => [key, values[0][index]])), keys, order);
  return time(() => sum(cache, keys, order), { expect, per: KEY_COUNT });
}

async function timeRedis(method, kind) {
  const worker = await redis().catch((error) => (error.code === "ENOENT" ? undefined : Promise.reject(error)));
  if (worker === undefined) return "no redis-server";
  const run = (method) => ask(worker, { method, kind });
  const check = async () => assert.deepEqual(await run("get").then(() => run("results")), VALUES[kind][0]);
  await run("set");
  return time(() => run(method), { check, per: KEY_COUNT });
}

for (const kind of Object.keys(VALUES)) {
  for (const [method, limit] of Object.entries({ get: 5, set: 8 })) {
    await row(`${method}, ${kind}`, async () => ({
      ours: await timeCache("objectheap", method, kind),
      peers: [
        {
          name: "lru-cache",
          figure: await timeCache("lru-cache", method, kind),
          atMost: kind === "short strings" ? limit : undefined,
        },
        { name: "lmdb, not syncing", figure: await timeCache("lmdb", method, kind), timesFaster: 3 },
        { name: "sharedmap", figure: await timeCache("sharedmap", method, kind), timesFaster: 3 },
        { name: "Redis, pipelined", figure: await timeRedis(method, kind), timesFaster: 3 },
      ],
    }));
  }
}

const halfSized = lazy(() => [createStore({ maxEntries: KEY_COUNT / 2 }), new LRUCache({ max: KEY_COUNT / 2 })]);

await row("set that evicts, short strings", async () => {
  const [values] = VALUES["short strings"];
  const timeEvicting = (cache) => {
    const set = unshared(setAll);
    const check = () => cache.size === KEY_COUNT / 2 && cache.get(keys[order.at(-1)]) === values[order.at(-1)];
    return time(() => set(cache, keys, order, values), { check, per: KEY_COUNT });
  };
  return {
    ours: await timeEvicting(halfSized()[0]),
    peers: [{ name: "lru-cache", figure: await timeEvicting(halfSized()[1]) }],
  };
});

/** Enough that the two messages around each run do not count. */
const STEPS = 500_000;

const workers = lazy(() => {
  const filled = () => {
    const store = CACHES.objectheap();
    setAll(store, keys, order, VALUES["short strings"][0]);
    return store.handle;
  };
  const shared = filled();
  const url = new URL("support/store-worker.mjs", import.meta.url);
  const team = list(2, (index) => new Worker(url, { workerData: { shared, own: filled(), start: index * 4999 } }));
  cleanUps.push(() => Promise.all(team.map((worker) => worker.terminate())));
  return team;
});

async function throughput(which, threads) {
  const run = (team) => Promise.all(team.map((worker) => ask(worker, { which, steps: STEPS })));
  // An idle worker must have finished starting, or it would take a core from the measured one.
  await run(workers());
  const options = { expect: list(threads, () => 0.9 * STEPS), per: threads * STEPS, samples: 9 };
  return 1e9 / (await time(() => run(workers().slice(0, threads)), options));
}

await row("two threads, 90% reads", async () => ({
  unit: "per second",
  ours: await throughput("shared", 2),
  peers: [
    { name: "one thread", figure: await throughput("shared", 1), atLeast: 1.6 },
    { name: "two threads with a store each", figure: await throughput("own", 2) },
  ],
}));

/** Requests for 100,000 keys, the nth most popular of which is asked for 1/n as often as the first. */
function zipfRequests() {
  let total = 0;
  const sums = list(10 * KEY_COUNT, (rank) => (total += 1 / (rank + 1)));
  const random = seededRandom();
  return list(1_000_000, () => {
    const drawn = random() * total;
    let low = 0;
    for (let high = sums.length - 1; low < high;) {
      const middle = (low + high) >> 1;
      if (sums[middle] < drawn) low = middle + 1;
      else high = middle;
    }
    return `user:${low}`;
  });
}

await row("hits in 100 requests, Zipf", async () => {
  const requests = zipfRequests();
  const hitRate = (cache) => {
    let hits = 0;
    for (const key of requests) {
      if (cache.get(key) === key) hits++;
      else cache.set(key, key);
    }
    assert.equal(cache.size, KEY_COUNT);
    return (100 * hits) / requests.length;
  };
  const exact = hitRate(CACHES["lru-cache"]());
  // Two points below the exact rate, as a ratio that is rounded up.
  const atLeast = Math.ceil((1000 * (exact - 2)) / exact) / 1000;
  return { unit: "%", ours: hitRate(CACHES.objectheap()), peers: [{ name: "exact LRU", figure: exact, atLeast }] };
});

for (const cleanUp of cleanUps) await cleanUp();
