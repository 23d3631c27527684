// Large values that are replaced beside other threads and processes, which read, write, verify and are killed.
import assert from "node:assert/strict";
import { once } from "node:events";
import { setImmediate as nextTask, setTimeout as sleep } from "node:timers/promises";
import { MessageChannel } from "node:worker_threads";
import * as core from "objectheap";
import { parse, parseStream } from "objectheap/json";
import * as files from "objectheap/node";
import { createStore, openStore } from "objectheap/store";
import { freshPath, startProcess } from "../node/support/processes.mjs";
import { loadRelease } from "../node/support/release.mjs";
import { verifyShards } from "../store/support/shards.mjs";
import { setAllowance } from "../support/allowance.cjs";
import { fixedSize, KB, MB, record, times } from "../support/data.cjs";
import { seededRandom } from "../support/random.cjs";
import {
  advance,
  blockUntil,
  count,
  createCounter,
  inWorker,
  reached,
  startWorker,
  until,
} from "../support/workers.cjs";
import { checkModel } from "../wrappers/models.mjs";
import { checkGraphs } from "./random-graphs.mjs";

const { closeObjectBuffer, collect, createObjectBuffer, getUnderlyingArrayBuffer, loadObjectBuffer } = core;
const { memoryStats, scope, toPlain, transaction, verify } = core;

const version = (number, size) => ({ number, rows: times(size, (id) => ({ ...record(id), number })), size });

function checkVersion({ number, rows, size }) {
  assert.equal(rows.length, size);
  for (const id of [0, size >> 1, size - 1]) assert.deepEqual([rows[id].number, rows[id].name], [number, `user ${id}`]);
}

const WAYS = [
  (_state, value) => value,
  (_state, value) => createObjectBuffer(value, { maxSize: 64 * MB }),
  (into, value) => parse(JSON.stringify(value), { into }),
];

/** Runs the model of `type`, or random graphs, with every value built in a draft. */
export function checkWithDrafts(type, rounds, seed) {
  setAllowance(0);
  return type === "graphs" ? checkGraphs(rounds, seed) : checkModel(type, rounds, seed);
}

export function useEveryWay(buffer, turns) {
  const state = loadObjectBuffer(buffer);
  blockUntil(turns, 1);
  state.other = transaction(state, () => state.data.number, { readOnly: true });
  advance(turns);
}

/** A value whose last getter returns only once another thread has read and written. */
function waitingValue(turns) {
  return {
    ...version(2, 2000),
    get last() {
      advance(turns);
      blockUntil(turns, 2);
      return true;
    },
  };
}

/** Another thread reads and writes in the middle of a large write. */
export async function othersGoOn() {
  const state = createObjectBuffer({ data: version(1, 1), other: 0 }, { lockTimeout: 5000 });
  const turns = createCounter();
  const { result } = startWorker(import.meta.url, "useEveryWay", [getUnderlyingArrayBuffer(state), turns]);
  state.data = waitingValue(turns);
  await result;
  assert.equal(state.other, 1);
  checkVersion(state.data);
}

export function useStore(handle, turns) {
  const store = openStore(handle);
  blockUntil(turns, 1);
  store.set("other", store.increment("count"));
  advance(turns);
}

/** Another thread writes to the same shard in the middle of a store's large set or fetch. */
export async function othersGoOnInStore() {
  const store = createStore({ shards: 1, maxBytes: 32 * MB });
  const ways = [(value) => store.set("set", value), (value) => store.fetch("fetched", () => value)];
  for (const way of ways) {
    const turns = createCounter();
    const { result } = startWorker(import.meta.url, "useStore", [store.handle, turns]);
    await way(waitingValue(turns));
    await result;
  }
  store.set("view", store.view("set"));
  ["set", "fetched", "view"].forEach((key) => checkVersion(store.get(key)));
  assert.equal(store.get("other"), 2);
  verifyShards(store);
}

/** A full store evicts for large values, and keeps each new one. */
export function fullStoreTakesLargeValues() {
  const store = createStore({ shards: 1, maxBytes: 8 * MB });
  const { below } = seededRandom(1);
  for (let number = 0; number < 60; number++) {
    store.set(`key ${below(40)} ${number}`, version(number, number % 10 === 9 ? 12_000 : 500 + below(2000)));
    assert(store.keys().some((key) => key.endsWith(` ${number}`)));
  }
  store.keys().forEach((key) => checkVersion(store.get(key)));
  verifyShards(store);
}

export function keepLock(buffer, turns) {
  transaction(loadObjectBuffer(buffer), () => (advance(turns), blockUntil(turns, 2)));
}

/** parseStream waits for the lock between tasks, and its signal ends the wait. */
export async function streamDoesNotBlock() {
  const into = createObjectBuffer({});
  const before = memoryStats(into).used;
  const turns = createCounter();
  const { result } = startWorker(import.meta.url, "keepLock", [getUnderlyingArrayBuffer(into), turns]);
  await reached(turns);
  const chunks = [JSON.stringify(version(1, 2000))];
  const waiting = parseStream(chunks, { into });
  const stop = new AbortController();
  setTimeout(() => stop.abort(new EvalError()), 50);
  await assert.rejects(parseStream(chunks, { into, signal: stop.signal }), EvalError);
  advance(turns);
  await result;
  const value = await waiting;
  scope(() => checkVersion(value));
  core.disposeWrapperObject(value);
  assert.equal(memoryStats(into).used, before);
}

/** Replaces the data until it is killed. `address` is a buffer, or the path of a mapped file. */
export function keepReloading(address, seed) {
  const state = typeof address === "string" ? files.mapObjectBuffer(address) : loadObjectBuffer(address);
  const { below, pick } = seededRandom(seed);
  // Values that are made once keep the thread in the library, where a kill matters.
  const values = times(3, (number) => version(number, 600 + below(3000)));
  const sources = [
    ...values,
    ...values.map((value) => createObjectBuffer(value)),
    ...values.map((value) => JSON.stringify(value)),
  ];
  for (;;) {
    const source = pick(sources);
    scope(() => void (state.data = typeof source === "string" ? parse(source, { into: state }) : source));
    state.reloads++;
  }
}

/** Reads, writes, verifies and collects with release 0.2.0, until it is killed. */
export async function keepAuditing(url, path) {
  const released = await import(url);
  const state = released.mapObjectBuffer(path);
  for (let round = 0; ; round++) {
    released.scope(() => checkVersion(state.data));
    state.note = `the note of round ${round}`;
    (round % 2 ? released.verify : released.collect)(state);
    state.audits++;
    await sleep(2);
  }
}

/** Kills loaders at random moments: threads, or processes that share a file with one of release 0.2.0. */
export async function killLoaders(inFile, kills, seed) {
  const initialValue = { data: version(0, 1), reloads: 0, audits: 0, note: "" };
  const path = inFile && freshPath();
  const state = inFile ? files.mapObjectBuffer(path, { initialValue }) : createObjectBuffer(initialValue);
  const before = memoryStats(state).used;
  const start = (name, ...args) => (inFile ? startProcess : startWorker)(import.meta.url, name, args);
  const auditor = inFile && start("keepAuditing", (await loadRelease("0.2.0")).url, path);
  const { below } = seededRandom(seed);
  for (let kill = 0; kill < kills; kill += 2) {
    const loaders = times(2, () => start("keepReloading", path || getUnderlyingArrayBuffer(state), below(1e9)));
    const [reloads, audits] = [state.reloads + 6, state.audits + Number(inFile)];
    const working = until(() => state.reloads >= reloads && state.audits >= audits);
    await Promise.race([working, ...[auditor || [], loaders].flat().map(({ result }) => result)]);
    for (const loader of loaders) await sleep(below(20)).then(loader.kill);
    scope(() => checkVersion(state.data));
    verify(state);
  }
  if (auditor) await auditor.kill();
  Object.assign(state, { data: version(0, 1), note: "" });
  collect(state);
  verify(state);
  assert.equal(memoryStats(state).used, before);
}

/** No kill of a thread that builds a large value loses a version or leaks a byte. */
export function killThreads() {
  return killLoaders(false, 8, 1);
}

/** Nor does the kill of a process, while release 0.2.0 reads, writes, verifies and collects in the same file. */
export function killProcesses() {
  return killLoaders(true, 6, 1);
}

/**
 * Replaces versions of varying size in a heap that has room for little more than two of the largest, each by `assign`.
 * Returns the number of wide gaps that the heap is left in without the data.
 */
export function reloadInTightHeap(
  rounds,
  seed,
  assign = (state, value, pick) => (state.data = pick(WAYS)(state, value)),
) {
  const MOST_ROWS = 6000;
  const room = memoryStats(createObjectBuffer(version(0, MOST_ROWS))).used;
  const state = createObjectBuffer({ data: null, log: new Map() }, fixedSize(Math.ceil(2.25 * room)));
  const { below, pick } = seededRandom(seed);
  for (let number = 0; number < rounds; number++) {
    const value = version(number, number % 4 === 0 ? MOST_ROWS : 500 + below(MOST_ROWS - 500));
    scope(() => {
      assign(state, value, pick);
      // These outlive the versions that they come to lie between.
      state.log.set(below(200), `the entry of round ${number}`);
      checkVersion(state.data);
    });
  }
  verify(state);
  state.data = null;
  return core.inspectHeap(state).filter(({ kind, size }) => kind === "free" && size > 8 * KB).length;
}

/** Versions of varying size go on fitting in a tight heap, and split it no more than copies under the lock do. */
export function reloadTightly() {
  const gaps = reloadInTightHeap(100, 1);
  const gapsUnderLock = reloadInTightHeap(100, 1, (state, value) =>
    transaction(state, () => void (state.data = value)),
  );
  assert(gaps > 0 && gaps <= gapsUnderLock, `The heap has ${gaps} wide gaps, against ${gapsUnderLock}.`);
}

export function answerRequests(buffer, port) {
  const state = loadObjectBuffer(buffer);
  port.on("message", () => port.postMessage(checkVersion(state.data)));
}

/** Three readers that use no scope keep the buffer under four versions. */
export async function oldVersionsAreFreed() {
  const text = JSON.stringify(version(1, 25_000));
  const state = createObjectBuffer({ data: null });
  const buffer = getUnderlyingArrayBuffer(state);
  const channels = times(3, () => new MessageChannel());
  const readers = channels.map(({ port2 }) => startWorker(import.meta.url, "answerRequests", [buffer, port2], [port2]));
  let size;
  for (let round = 0; round < 12; round++) {
    state.data = parse(text, { into: state });
    size ??= memoryStats(state).used;
    await Promise.all(channels.map(({ port1 }) => (port1.postMessage(0), once(port1, "message"))));
  }
  await Promise.all(readers.map(({ kill }) => kill()));
  assert(buffer.byteLength <= 4 * size, `The buffer has ${buffer.byteLength / size} versions.`);
}

export function closeEach(port) {
  port.on("message", (buffer) => {
    const data = loadObjectBuffer(buffer);
    port.postMessage(data.text.length);
    closeObjectBuffer(data);
  });
}

/** Heaps that are closed in two threads give their memory back, with nothing for a monitor to see. */
export async function closedHeapsGoBack() {
  const { port1, port2 } = new MessageChannel();
  const reader = startWorker(import.meta.url, "closeEach", [port2], [port2]);
  const json = Buffer.from(JSON.stringify({ text: ["x"], rows: times(85_000, record) }));
  const most = { rss: 0, external: 0 };
  for (let round = 0; round < 40; round++) {
    const data = parse(json);
    port1.postMessage(getUnderlyingArrayBuffer(data));
    await once(port1, "message");
    closeObjectBuffer(data);
    const usage = process.memoryUsage();
    for (const name in most) most[name] = Math.max(most[name], usage[name] / 1e6);
  }
  await reader.kill();
  assert(most.rss < 500 && most.external < 500, JSON.stringify(most));
  return most;
}

export function readInTasks(buffer, reads) {
  const state = loadObjectBuffer(buffer);
  createObjectBuffer({});
  setInterval(() => state.data.text && advance(reads), 1);
}

// Fills a small heap twice over with values that a worker reads, so that the worker has to prompt its collector.
export async function promptWorker() {
  const state = createObjectBuffer({ data: { text: "first" } }, { maxSize: 16 * MB });
  const reads = createCounter();
  const reader = startWorker(import.meta.url, "readInTasks", [getUnderlyingArrayBuffer(state), reads]);
  for (let round = 0; round < 32; round++) {
    await Promise.race([reached(reads, count(reads) + 1), reader.result]);
    state.data = { text: String(round).padEnd(MB, "x") };
    await nextTask();
  }
  await reader.kill();
  assert.equal(toPlain(state).data.text.length, MB);
  assert.equal(await inWorker(import.meta.url, "typeOfGc"), "undefined");
}

export function typeOfGc() {
  return typeof globalThis.gc;
}

/** A worker that prompts its collector, or makes a heap, lives under a limit on the address space. */
export async function promptUnderLimit() {
  if (process.platform !== "linux") return promptWorker();
  await startProcess(import.meta.url, "promptWorker", [], ["sh", "-c", 'ulimit -v 4000000 && exec "$@"', "sh"]).result;
}
