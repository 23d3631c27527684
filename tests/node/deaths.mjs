import assert from "node:assert/strict";
import { chmodSync, copyFileSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import {
  closeObjectBuffer,
  createObjectBuffer,
  freeze,
  getUnderlyingArrayBuffer,
  toPlain,
  transaction,
  verify,
} from "objectheap";
import { mapObjectBuffer, mapStore, readObjectBuffer, saveObjectBuffer } from "objectheap/node";
import { times } from "../support/data.cjs";
import { seededRandom } from "../support/random.cjs";
import { block, startWorker, until } from "../support/workers.cjs";
import * as bankTest from "../operations/bank.mjs";
import { isMapped } from "./support/checks.mjs";
import { freshPath, startProcess } from "./support/processes.mjs";

export function staff(name, path, countersPath, args) {
  const counters = mapObjectBuffer(countersPath);
  const buffer = getUnderlyingArrayBuffer(mapObjectBuffer(path));
  return bankTest[name](buffer, ...args.map((arg) => (typeof arg === "object" ? counters[arg.counter] : arg)));
}

/** The bank test with its heap in a file. Counters are in another, and are passed by their index. */
export function bankInFiles(start) {
  const countersPath = freshPath();
  const counters = mapObjectBuffer(countersPath, { initialValue: [] });
  const toArgument = (arg) => (typeof arg === "object" ? { counter: counters.indexOf(arg) } : arg);
  let path;
  return {
    createBank: (initialValue) => mapObjectBuffer((path = freshPath()), { initialValue }),
    createCounter: () => counters[counters.push(new Int32Array(1)) - 1],
    start: (_bank, name, args) => start(import.meta.url, "staff", [name, path, countersPath, args.map(toArgument)]),
  };
}

export function runBankOfProcesses(kills, seed) {
  return bankTest.runBank(kills, seed, bankInFiles(startProcess));
}

/** a bank keeps every commit and its total while its tellers get kill -9 */
export function bankOfProcesses() {
  return runBankOfProcesses(20, 1);
}

/** the same when its tellers are workers that are terminated */
export function bankOfWorkers() {
  return bankTest.runBank(20, 2, bankInFiles(startWorker));
}

export function hang(path) {
  const state = mapObjectBuffer(path);
  const { signal } = state;
  transaction(state, () => {
    state.list.push(...times(1000));
    state.count = -1;
    signal[0] = 1;
    block();
  });
}

async function withHungWriter(start) {
  const path = freshPath();
  const state = mapObjectBuffer(path, { initialValue: { count: 1, list: [], signal: new Int32Array(1) } });
  const { signal } = state;
  const writer = start(import.meta.url, "hang", [path]);
  await until(() => signal[0] === 1);
  return { path, state, writer };
}

function checkUndone(state) {
  assert.deepEqual([state.count, toPlain(state.list)], [1, []]);
  verify(state);
}

/** a holder that lives keeps the lock, and loses it when it dies */
export async function takingOver() {
  for (const start of [startProcess, startWorker]) {
    const { state, writer } = await withHungWriter(start);
    assert.throws(() => transaction(state, () => {}, { timeout: 150 }), { name: "LockTimeoutError" });
    await writer.kill();
    checkUndone(state);
  }
}

/** a locked file that no holder is alive for, as after a restart, is repaired however it is opened */
export async function afterRestart() {
  // The holder's process is still there, so this is also what a reused process id looks like.
  const { path, writer } = await withHungWriter(startProcess);
  const [written, read, guarded] = times(3, freshPath);
  for (const copy of [written, read, guarded]) copyFileSync(path, copy);
  checkUndone(mapObjectBuffer(written));
  checkUndone(await readObjectBuffer(read));
  chmodSync(guarded, 0o400);
  const before = readFileSync(guarded);
  checkUndone(mapObjectBuffer(guarded, { readOnly: true }));
  assert.deepEqual(readFileSync(guarded), before);
  await writer.kill();
}

export function openForEver(path, started) {
  for (let round = 0; ; round++) {
    const state = mapObjectBuffer(`${path}-${round % 50}`, { initialValue: { list: [] } });
    Atomics.store(started, 0, 1);
    state.list.push("x".repeat(20_000));
    closeObjectBuffer(state);
  }
}

/** workers terminated while they make, open, grow and close files leave them sound and unmapped */
export async function terminatedAnywhere() {
  const { below } = seededRandom(3);
  const path = freshPath();
  for (let kill = 0; kill < 25; kill++) {
    const started = new Int32Array(new SharedArrayBuffer(4));
    const worker = startWorker(import.meta.url, "openForEver", [path, started]);
    await until(() => started[0] === 1);
    await sleep(below(30));
    await worker.kill();
  }
  assert.ok(!isMapped(path));
  times(50, (index) => verify(mapObjectBuffer(`${path}-${index}`, { initialValue: {} })));
}

export function keepSmallFiles(path, started) {
  mapObjectBuffer(`${path}-frozen`);
  mapObjectBuffer(`${path}-heap`, { initialValue: {}, maxSize: 2 ** 20 });
  mapStore(`${path}-store`, { maxBytes: 2 ** 22 }).set("key", "value");
  Atomics.store(started, 0, 1);
  block();
}

/** a dead worker's small mappings end with it, so that the runtime never takes a file's pages for its own memory */
export async function smallMappingsEnd() {
  const path = freshPath();
  await saveObjectBuffer(freeze(createObjectBuffer({})), `${path}-frozen`);
  const started = new Int32Array(new SharedArrayBuffer(4));
  const worker = startWorker(import.meta.url, "keepSmallFiles", [path, started]);
  await until(() => started[0] === 1);
  assert.ok(isMapped(path));
  await worker.kill();
  assert.ok(!isMapped(path));
}
