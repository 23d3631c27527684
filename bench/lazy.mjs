// What toLazy costs beside whole jobs: the memory that it keeps and single lookups. And scans by two workers at once.
import assert from "node:assert/strict";
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { getUnderlyingArrayBuffer, toLazy } from "objectheap";
import { loadRelease } from "../tests/node/support/release.mjs";
import { lazy, row, settle, time } from "./harness.mjs";
import { list, seededRandom } from "./support/data.mjs";
import { onlyHeap } from "./support/heaps.mjs";
import { jobs } from "./support/jobs.mjs";
import { warmUp } from "./support/warm-up.mjs";

const { released } = await loadRelease("0.2.0");

warmUp();

async function heapUsedBy(create) {
  await settle();
  const before = process.memoryUsage().heapUsed;
  const value = create();
  await settle();
  return [process.memoryUsage().heapUsed - before, value];
}

for (const { name, data, styles } of jobs.filter(({ showsMemory }) => showsMemory)) {
  const sized = lazy(() => heapUsedBy(data));
  for (const copies of [1, 10]) {
    const compare = async () => {
      const [plainBytes, plain] = await sized();
      const root = onlyHeap([]);
      for (let copy = 0; copy < copies; copy++) root.push(plain);
      const workerData = { buffer: getUnderlyingArrayBuffer(root), job: name, copies };
      const worker = new Worker(new URL("support/job-memory-worker.mjs", import.meta.url), { workerData });
      const [{ bytes, answers }] = await once(worker, "message");
      await worker.terminate();
      assert.deepEqual(answers, Array(copies).fill(Object.values(styles)[0](plain)));
      const limit = { name: "the limit", figure: 8e6, atMost: 1 };
      return { ours: bytes, unit: "bytes", peers: [limit, { name: "a plain copy", figure: copies * plainBytes }] };
    };
    await row(`the thread's memory, 3 s after: ${name}, on ${copies} × the data`, compare, { rounds: 1 });
  }
}

const SIZE = 1_000_000;
const PROBES = 2000;
const entry = (id) => ({ id, name: `user ${id}`, score: id / 2, tags: ["a", "b"] });

function sumEntries(open, ids, find) {
  let total = 0;
  for (const id of ids) {
    const found = find(open(), id);
    total += found.id + found.score;
  }
  return total;
}

for (const [kind, make, find] of [
  ["a Map", (size) => new Map(list(size, (id) => [id, entry(id)])), (map, id) => map.get(id)],
  ["an array", (size) => list(size, entry), (array, id) => array[id]],
]) {
  const root = lazy(() => onlyHeap(make(SIZE)));
  const releasedRoot = lazy(() => released.createObjectBuffer(make(SIZE)));
  const random = seededRandom();
  // Each sample has new keys, so that a kept lazy copy has yet to copy their entries.
  const setup = () => list(PROBES, () => Math.floor(random() * SIZE));
  const check = (total, ids) => assert.equal(total, 1.5 * ids.reduce((a, b) => a + b));
  for (const [which, opener, limit] of [
    ["a new", (open) => open, 3000],
    ["a kept", lazy, 800],
  ]) {
    const compare = async () => {
      const [wrapper, releasedWrapper] = [root(), releasedRoot()];
      const timeOf = (from) => time((ids) => sumEntries(from, ids, find), { setup, check, per: PROBES });
      const peers = [
        { name: "the limit", figure: limit, atMost: 1 },
        { name: "release 0.2.0", figure: await timeOf(opener(() => released.toLazy(releasedWrapper))), atMost: 1 },
        { name: "wrappers", figure: await timeOf(() => wrapper) },
      ];
      return { ours: await timeOf(opener(() => toLazy(wrapper))), peers };
    };
    await row(`one lookup and two fields in ${kind} of 1,000,000 entries, from ${which} lazy copy`, compare, {
      rounds: 3,
    });
  }
}

/** Enough for the engine to compile the scan, and for the system to give each worker a core of its own. */
const SCANS = 60;
const scanned = lazy(() => getUnderlyingArrayBuffer(onlyHeap(list(SIZE, entry))));

/** Rows a second, when each of `count` workers scans its share of the array. */
async function throughputOf(count) {
  const workers = list(count, (index) => {
    const workerData = { buffer: scanned(), from: (index * SIZE) / count, to: ((index + 1) * SIZE) / count };
    return new Worker(new URL("support/scan-worker.mjs", import.meta.url), { workerData });
  });
  const ask = (scans) => Promise.all(workers.map((worker) => (worker.postMessage(scans), once(worker, "message"))));
  await ask(SCANS);
  const start = performance.now();
  const sums = await ask(SCANS);
  const elapsed = performance.now() - start;
  await Promise.all(workers.map((worker) => worker.terminate()));
  assert.equal(
    sums.flat().reduce((a, b) => a + b),
    (SCANS * 1.5 * SIZE * (SIZE - 1)) / 2,
  );
  return (1000 * SCANS * SIZE) / elapsed;
}

await row("two workers scan half of 1,000,000 records each, in read-only transactions", async () => ({
  ours: await throughputOf(2),
  unit: "per second",
  peers: [{ name: "one worker", figure: await throughputOf(1), atLeast: 1.8 }],
}));
