// Whole jobs on shared data, against what a worker pays without objectheap: a clone, and then the job on the clone.
import assert from "node:assert/strict";
import { once } from "node:events";
import { isDeepStrictEqual } from "node:util";
import { runInNewContext } from "node:vm";
import { Worker } from "node:worker_threads";
import { getUnderlyingArrayBuffer, toLazy } from "objectheap";
import { lazy, row, settle, time } from "./harness.mjs";
import { list, seededRandom } from "./support/data.mjs";
import { onlyHeap } from "./support/heaps.mjs";
import { jobs } from "./support/jobs.mjs";
import { warmUp } from "./support/warm-up.mjs";
import { unshared } from "./support/work.mjs";

/** Milliseconds after which the rival is stopped. Its figure is then less than it would have been. */
const RIVAL_PATIENCE = 2000;
const RIVAL_BYTES = 200e6;

// The rival reads `navigator` as it loads, which Node 20 lacks.
globalThis.navigator ??= {};
const { SharedJsonBuffer } = await import("multithreading");

warmUp();

/** A method's source is no expression, so it is compiled again inside an object. */
const compileAfresh = (method) => Object.values(unshared(`{${method}}`))[0];

/** One call, in nanoseconds. A job is long, and a program mostly runs it once. */
async function timeOnce(run, check) {
  await settle();
  const start = performance.now();
  const answer = run();
  const elapsed = performance.now() - start;
  check(answer);
  return elapsed * 1e6;
}

async function rivalPeer(run, expected) {
  const peer = { name: "SharedJsonBuffer", atMost: 1 };
  try {
    const limited = () => runInNewContext("run()", { run }, { timeout: RIVAL_PATIENCE });
    // It takes the key "toJSON", which real data has, for its own.
    const check = (answer) => isDeepStrictEqual(answer, expected) || (peer.name += ", with a wrong answer");
    const figure = await timeOnce(limited, check);
    return { ...peer, figure };
  } catch (error) {
    if (error.code !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw error;
    return { ...peer, name: `${peer.name}, stopped unfinished`, figure: RIVAL_PATIENCE * 1e6 };
  }
}

const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];
const ratios = [];

for (const { name, data, styles, forJson = (value) => value, fromJson = (value) => value } of jobs) {
  const plain = lazy(data);
  const root = lazy(() => onlyHeap(plain()));
  const rivalBuffer = lazy(() => {
    const buffer = new SharedArrayBuffer(RIVAL_BYTES);
    new SharedJsonBuffer(forJson(plain()), buffer);
    return buffer;
  });

  for (const [style, job] of Object.entries(styles)) {
    const [onPlain, onLazy, onWrappers, onRival] = list(4, () => compileAfresh(job));
    const expected = lazy(() => job(plain()));
    const check = (answer) => assert.deepEqual(answer, expected());
    // These two are several times slower, and are run once.
    const slowPeers = lazy(async () => {
      const [wrapper, buffer] = [root(), rivalBuffer()];
      return [
        { name: "wrappers", figure: await timeOnce(() => onWrappers(wrapper), check) },
        await rivalPeer(() => onRival(fromJson(new SharedJsonBuffer(null, buffer))), expected()),
      ];
    });
    const rounds = [];
    const compare = async () => {
      const [value, wrapper] = [plain(), root()];
      const ours = await timeOnce(() => onLazy(toLazy(wrapper)), check);
      const clone = await timeOnce(() => onPlain(structuredClone(value)), check);
      rounds.push(ours / clone);
      return { ours, peers: [{ name: "clone and run", figure: clone, atMost: 0.5 }, ...(await slowPeers())] };
    };
    await row(`${name}, ${style}`, compare, { rounds: 3 });
    if (rounds.length > 0) ratios.push(median(rounds));
  }
}

if (ratios.length === jobs.flatMap(({ styles }) => Object.keys(styles)).length) {
  const mean = Math.exp(ratios.reduce((sum, ratio) => sum + Math.log(ratio), 0) / ratios.length);
  const peers = [{ name: "clone and run", figure: 1, atMost: 0.25 }];
  await row(`the geometric mean of the ${ratios.length} jobs`, async () => ({ ours: mean, unit: "times", peers }));
}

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
    await row(`the thread's memory after: ${name}, on ${copies} × the data`, compare, { rounds: 1 });
  }
}

const SIZES = [1_000_000, 10_000];
/** Both sizes read as many entries, so that both fit the processor's cache alike. */
const PROBES = 2000;
const entry = (id) => ({ id, name: `user ${id}`, score: id / 2, tags: ["a", "b"] });

function sumEntries(container, ids, find) {
  let total = 0;
  for (const id of ids) {
    const found = find(container, id);
    total += found.id + found.score;
  }
  return total;
}

for (const [kind, make, find] of [
  ["a Map", (size) => new Map(list(size, (id) => [id, entry(id)])), (map, id) => map.get(id)],
  ["an array", (size) => list(size, entry), (array, id) => array[id]],
]) {
  const root = lazy(() => onlyHeap(SIZES.map(make)));
  const compare = async () => {
    const times = [];
    for (const [index, size] of SIZES.entries()) {
      const random = seededRandom();
      const ids = list(PROBES, () => Math.floor(random() * size));
      const [wrapper, expect] = [root()[index], ids.reduce((total, id) => total + 1.5 * id, 0)];
      times.push(await time(() => sumEntries(toLazy(wrapper), ids, find), { expect, per: PROBES }));
    }
    return { ours: times[0], peers: [{ name: "10,000 entries", figure: times[1], atMost: 1.2 }] };
  };
  await row(`one lookup and two fields, in ${kind} of 1,000,000 entries`, compare, { rounds: 3 });
}
