// A service in miniature, written with no scope and no disposal. Its memory must level off.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { collect, createObjectBuffer, getUnderlyingArrayBuffer, memoryStats, verify } from "objectheap";
import { createStore } from "objectheap/store";
import { ownMemory } from "./own-memory.mjs";

const MB = 2 ** 20;
const POOL_SIZE = 3;
const RECYCLE_INTERVAL = 1500;
/** Measuring a thread runs its engine's collector, which would hide dropped wrappers if it were frequent. */
const SAMPLE_COUNT = 12;
/** Well over the last frame, the queue, the sessions and the tenants. */
const MOST_LIVE = 16 * MB;

/** For each kind of memory: the rise that is still noise, as a factor and in bytes, and the most that it may ever be. */
const ALLOWED = {
  // A buffer grows by half at a time, and one late step is no trend. Nor is the first time that dropped wrappers keep all
  // that they may, or a faster machine's larger number of live entries.
  heap: { factor: 1.5, slack: 64 * MB, most: 256 * MB },
  store: { factor: 1.5, slack: 8 * MB, most: 48 * MB },
  thread: { factor: 1, slack: 8 * MB, most: 128 * MB },
  process: { factor: 1.1, slack: 48 * MB, most: 1536 * MB },
};

class Thread {
  #waiting = [];

  constructor(workerData, onError) {
    this.worker = new Worker(new URL("service-thread.mjs", import.meta.url), { workerData });
    this.worker.on("message", (answer) => this.#waiting.shift()?.(answer));
    this.worker.on("error", onError);
    this.worker.on("exit", () => this.#waiting.splice(0).forEach((resolve) => resolve(undefined)));
  }

  /** The thread's answer, or undefined if it ends first. */
  ask(job, number) {
    if (this.worker.threadId < 0) return sleep(1);
    this.worker.postMessage({ job, number });
    return new Promise((resolve) => this.#waiting.push(resolve));
  }
}

function bytesOfBuffersIn(value) {
  if (value instanceof SharedArrayBuffer) return value.byteLength;
  if (typeof value !== "object" || value === null) return 0;
  return Object.values(value).reduce((sum, part) => sum + bytesOfBuffersIn(part), 0);
}

const inMegabytes = (samples) => samples.map((bytes) => Math.round(bytes / MB)).join(" ");

/** What is wrong with a series of sizes in bytes, if anything. Its first half has the service's warming up. */
function faultIn(samples, { factor, slack, most }) {
  if (Math.max(...samples) > most) return `passed ${most / MB} MB`;
  if (samples.length < SAMPLE_COUNT) return undefined;
  const early = Math.max(...samples.slice(0, SAMPLE_COUNT / 2));
  const late = Math.min(...samples.slice(-SAMPLE_COUNT / 4));
  return late > early * factor + slack ? "goes on rising" : undefined;
}

export async function runService(seconds, seed) {
  const state = createObjectBuffer({
    frame: null,
    tenants: {},
    sessions: new Map(),
    queue: [],
    graph: null,
    served: 0,
  });
  const buffer = getUnderlyingArrayBuffer(state);
  const store = createStore({ ttl: 500 });
  const done = { write: 0, serve: 0, recycled: 0 };
  let failure;
  let isRunning = true;
  let started = 0;
  const fail = (error) => (failure ??= error);
  const start = () => new Thread({ buffer, handle: store.handle, seed: seed + started++ }, fail);

  const writer = start();
  await writer.ask("write", done.write++);
  // The first of the pool is never recycled, or its leaks would go with it.
  const pool = Array.from({ length: POOL_SIZE }, start);
  // It makes so little garbage that its engine has no reason to collect the wrappers of old frames.
  const watcher = start();

  const repeat = async (step) => {
    while (isRunning && failure === undefined) await step();
  };
  const loops = [
    repeat(() => writer.ask("write", done.write++).then(() => sleep(10))),
    ...pool.map((_, place) => repeat(() => pool[place].ask("serve", done.serve++).then(() => sleep(2)))),
    repeat(() => watcher.ask("watch").then(() => sleep(10))),
    repeat(async () => {
      await sleep(RECYCLE_INTERVAL);
      const place = 1 + (done.recycled % (POOL_SIZE - 1));
      const old = pool[place];
      pool[place] = start();
      if (done.recycled++ % 4 < 2) await old.worker.terminate();
      else await old.ask("exit");
    }),
  ];

  const gauges = [
    ["the heap's buffer", ALLOWED.heap, () => buffer.byteLength],
    ["the store's buffers", ALLOWED.store, () => bytesOfBuffersIn(store.handle)],
    ["the writer's memory", ALLOWED.thread, () => writer.ask("measure")],
    ["a server's memory", ALLOWED.thread, () => pool[0].ask("measure")],
    ["the main thread's memory", ALLOWED.thread, ownMemory],
    ["the process's memory", ALLOWED.process, () => process.memoryUsage.rss()],
  ].map(([name, allowed, measure]) => ({ name, allowed, measure, samples: [] }));
  const faults = () =>
    gauges.flatMap(({ name, allowed, samples }) => {
      const fault = faultIn(samples, allowed);
      return fault === undefined ? [] : [`${name} ${fault}`];
    });

  const startedAt = Date.now();
  for (let count = 0; count < SAMPLE_COUNT && failure === undefined && faults().length === 0; count++) {
    const end = startedAt + ((count + 1) * seconds * 1000) / SAMPLE_COUNT;
    while (Date.now() < end && buffer.byteLength <= ALLOWED.heap.most) await sleep(100);
    for (const { measure, samples } of gauges) samples.push(await measure());
  }
  isRunning = false;
  await Promise.all(loops);
  await Promise.all([writer, watcher, ...pool].map(({ worker }) => worker.terminate()));

  const megabytes = Object.fromEntries(gauges.map(({ name, samples }) => [name, inMegabytes(samples)]));
  const report = JSON.stringify({ ...done, megabytes }, undefined, 2);
  if (failure !== undefined) throw new Error(`A thread failed. ${report}`, { cause: failure });
  assert(faults().length === 0, `${faults().join("; ")}. ${report}`);
  assert(
    gauges.every(({ samples }) => samples.every((bytes) => bytes > 0)),
    `A size was not measured. ${report}`,
  );
  assert(done.write > seconds && state.served > seconds && done.recycled > 0, `The service stalled. ${report}`);
  verify(state);
  collect(state);
  assert(memoryStats(state).used < MOST_LIVE, `The heap keeps more than its data. ${report}`);
  return { ...done, megabytes };
}
