import assert from "node:assert/strict";
import { fork } from "node:child_process";
import { once } from "node:events";
import { PerformanceObserver } from "node:perf_hooks";
import { setImmediate as nextTask, setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { MessageChannel } from "node:worker_threads";
import {
  closeObjectBuffer,
  collect,
  createObjectBuffer,
  getUnderlyingArrayBuffer,
  loadObjectBuffer,
  memoryStats,
  transaction,
  verify,
} from "objectheap";
import { mapObjectBuffer } from "objectheap/node";
import { createStore, openStore } from "objectheap/store";
import { freshPath } from "../node/support/processes.mjs";
import { times } from "../support/data.cjs";
import { collectGarbageUntil } from "../support/garbage.cjs";
import { advance, block, createCounter, reached, startWorker } from "../support/workers.cjs";

const MB = 2 ** 20;
const OUT_OF_MEMORY = { name: "OutOfMemoryError" };

function frameOf(n, pixels, isCycle) {
  const frame = { n, pixels };
  return isCycle ? Object.assign(frame, { self: frame }) : frame;
}

/** Reads without a break, in tasks of a few milliseconds. */
function keepReading(state) {
  for (const end = Date.now() + 5; Date.now() < end;) assert(state.frame.n >= -1 && state.steady.ok);
  setImmediate(keepReading, state);
}

export function answerMessages(buffer, port, isBusy) {
  const state = loadObjectBuffer(buffer);
  if (isBusy) keepReading(state);
  port.on("message", () => port.postMessage(state.frame.n));
}

export function answerParent(path) {
  const state = mapObjectBuffer(path);
  process.on("message", () => process.send(state.frame.n));
  process.send("ready");
}

function startReader(state, isBusy) {
  const { port1, port2 } = new MessageChannel();
  const args = [getUnderlyingArrayBuffer(state), port2, isBusy];
  const { kill } = startWorker(import.meta.url, "answerMessages", args, [port2]);
  return { ask: async () => (port1.postMessage(0), (await once(port1, "message"))[0]), kill };
}

async function startReadingProcess(path) {
  const main = fileURLToPath(new URL("../support/scenario-main.mjs", import.meta.url));
  const child = fork(main, [fileURLToPath(import.meta.url), "answerParent", JSON.stringify([path])], {
    stdio: ["ignore", "ignore", "inherit", "ipc"],
  });
  await once(child, "message");
  return { ask: async () => (child.send(0), (await once(child, "message"))[0]), kill: () => child.kill("SIGKILL") };
}

/** Replaces a frame that each reader then reads. It gives the size that the buffer reached, in MB, and the slowest write, in ms. */
export async function replaceFrames({ frameSize, maxSize, rounds, readers = 1, ...ways }) {
  const { isBusy, isCycle, inFile, inTransactions } = ways;
  const initialValue = { frame: { n: -1 }, steady: { ok: true } };
  const options = maxSize ? { maxSize: maxSize * MB } : {};
  const path = inFile && freshPath();
  const state = path ? mapObjectBuffer(path, { initialValue, ...options }) : createObjectBuffer(initialValue, options);
  const all = await Promise.all(times(readers, () => (path ? startReadingProcess(path) : startReader(state, isBusy))));
  const pixels = new Uint8Array(frameSize * MB);
  let slowestWrite = 0;
  try {
    for (let n = 0; n < rounds; n++) {
      const replace = () => void (state.frame = frameOf(n, pixels, isCycle));
      const startedAt = performance.now();
      if (inTransactions) transaction(state, replace);
      else replace();
      slowestWrite = Math.max(slowestWrite, performance.now() - startedAt);
      for (const reader of all) assert.equal(await reader.ask(), n);
      if (readers > 0) continue;
      assert.equal(state.frame.n, n);
      await nextTask();
    }
    verify(state);
  } finally {
    await Promise.all(all.map((reader) => reader.kill()));
  }
  return { size: getUnderlyingArrayBuffer(state).byteLength / MB, slowestWrite };
}

export function answerWithViews(handle, port) {
  const store = openStore(handle);
  port.on("message", () => port.postMessage(store.view("frame").n));
}

export async function replaceFramesInStore(rounds) {
  const store = createStore({ maxBytes: 32 * MB, shards: 1 });
  const { port1, port2 } = new MessageChannel();
  const reader = startWorker(import.meta.url, "answerWithViews", [store.handle, port2], [port2]);
  const pixels = new Uint8Array(2 * MB);
  for (let n = 0; n < rounds; n++) {
    store.set("frame", { n, pixels });
    port1.postMessage(0);
    assert.deepEqual(await once(port1, "message"), [n]);
  }
  await reader.kill();
}

/** The reader has dropped its wrapper, and gets no further message. */
export async function idleReaderLetsGo() {
  const pixels = new Uint8Array(5 * MB);
  const state = createObjectBuffer({ frame: { n: 1, pixels } }, { maxSize: 8 * MB });
  const reader = startReader(state);
  assert.equal(await reader.ask(), 1);
  state.frame = null;
  state.frame = { n: 2, pixels };
  assert.equal(await reader.ask(), 2);
  await reader.kill();
}

export function keepFrame(buffer, ready, isBlocked) {
  const { frame } = loadObjectBuffer(buffer);
  advance(ready);
  if (isBlocked) block();
  setInterval(() => assert.equal(frame.pixels[0] + frame.n, 8), 5);
}

/** It gives the refusals of twenty that took over half a second. */
export async function readerKeepsWhatItUses(isBlocked) {
  const pixels = new Uint8Array(5 * MB).fill(7);
  const state = createObjectBuffer({ frame: { n: 1, pixels } }, { maxSize: 8 * MB });
  const ready = createCounter();
  const reader = startWorker(import.meta.url, "keepFrame", [getUnderlyingArrayBuffer(state), ready, isBlocked]);
  await reached(ready);
  state.frame = null;
  pixels.fill(0);
  let slow = 0;
  for (let round = 0; round < 20; round++) {
    const start = performance.now();
    assert.throws(() => (state.frame = { n: 2, pixels }), OUT_OF_MEMORY);
    if (performance.now() - start > 500) slow++;
    await sleep(2);
  }
  await reader.kill();
  return slow;
}

/** It gives the engine's full collections during a hundred refusals, each in a task of its own. */
export async function refuseBesideOtherData(dropsWrappers) {
  const otherData = times(1_000_000, (id) => ({ id }));
  const state = createObjectBuffer({ old: { bytes: new Uint8Array(MB / 2) }, steady: { ok: true } }, { maxSize: MB });
  const { old } = state;
  state.old = null;
  await sleep(50);
  let collections = 0;
  const isFull = ({ detail }) => detail.kind === 4;
  new PerformanceObserver((list) => (collections += list.getEntries().filter(isFull).length)).observe({ type: "gc" });
  const bytes = new Uint8Array(MB / 2);
  for (let round = 0; round < 100; round++) {
    assert.throws(() => (state.next = bytes), OUT_OF_MEMORY);
    if (dropsWrappers) assert(state.steady.ok);
    await nextTask();
  }
  await sleep(20);
  assert.equal(old.bytes.length + otherData.length, MB / 2 + 1_000_000);
  return collections;
}

export function holdLock(buffer, ready) {
  const state = loadObjectBuffer(buffer);
  transaction(state, () => {
    state.job.done = true;
    advance(ready);
    block();
  });
}

/** Closes each heap while its worker has the lock, alive or dead. It gives the timers that were set and are pending. */
export async function oneHeapForEachJob() {
  const timers = new Set();
  const { setTimeout: set, clearTimeout: clear } = globalThis;
  globalThis.clearTimeout = (timer) => (timers.delete(timer), clear(timer));
  globalThis.setTimeout = (run, delay, ...args) => {
    const timer = set(() => (timers.delete(timer), run(...args)), delay);
    timers.add(timer);
    return timer;
  };
  const runJob = async (closesFirst) => {
    const state = createObjectBuffer({ job: { done: false }, old: {} });
    const [buffer, ready] = [getUnderlyingArrayBuffer(state), createCounter()];
    assert.deepEqual(Object.keys(state.old), []);
    state.old = null;
    const worker = startWorker(import.meta.url, "holdLock", [buffer, ready]);
    await reached(ready);
    if (!closesFirst) await worker.kill();
    closeObjectBuffer(state);
    await worker.kill();
    return new WeakRef(buffer);
  };
  const buffers = [];
  for (let job = 0; job < 4; job++) buffers.push(await runJob(job % 2 === 0));
  const pending = timers.size;
  await collectGarbageUntil(() => buffers.every((buffer) => buffer.deref() === undefined));
  return pending;
}

export async function closingBesideTheLockFreesLater() {
  const state = createObjectBuffer({ job: { done: false }, old: { bytes: new Uint8Array(MB) } });
  const [buffer, ready] = [getUnderlyingArrayBuffer(state), createCounter()];
  assert.deepEqual(Object.keys(state.job), ["done"]);
  assert.ok("bytes" in state.old);
  state.old = null;
  const worker = startWorker(import.meta.url, "holdLock", [buffer, ready]);
  await reached(ready);
  closeObjectBuffer(state);
  await worker.kill();
  const again = loadObjectBuffer(buffer);
  collect(again);
  verify(again);
  assert.ok(memoryStats(again).used < MB / 2);
}
