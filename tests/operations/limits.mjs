// The other thread keeps its lock until this one says so. A wait that blocked, or passed its limit, would never end.
import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import * as heaps from "objectheap";
import { parseStream } from "objectheap/json";
import { readStore, saveStore } from "objectheap/node";
import { createStore, openStore } from "objectheap/store";
import { times } from "../support/data.cjs";
import { advance, block, blockUntil, count, createCounter, reached, startWorker, until } from "../support/workers.cjs";

const { collect, createObjectBuffer, getUnderlyingArrayBuffer, loadObjectBuffer, memoryStats, scope } = heaps;
const { transaction, transactionAsync, verify, waitFor, waitForAsync } = heaps;
const here = import.meta.url;

export function keepWrapper(buffer, stage) {
  const kept = loadObjectBuffer(buffer).old;
  advance(stage);
  block();
  return kept.text.length;
}

/** A heap whose room is taken by an unlinked value, which a blocked worker holds. */
async function withHeldRoom(options, run) {
  const state = createObjectBuffer({ old: { text: "a".repeat(600e3) } }, { maxSize: 1e6, ...options });
  const stage = createCounter();
  const worker = startWorker(here, "keepWrapper", [getUnderlyingArrayBuffer(state), stage]);
  await reached(stage);
  state.old = null;
  await run(state, () => (state.old = "b".repeat(600e3)));
  await worker.kill();
}

/** an asynchronous call that waits for room lets timers run, and ends at its signal */
export async function abortedRelief() {
  for (const call of [transactionAsync, waitForAsync]) {
    await withHeldRoom({}, async (state, fill) => {
      const controller = new AbortController();
      const abortSoon = () => (setTimeout(() => controller.abort("enough"), 1), fill());
      await assert.rejects(call(state, abortSoon, { signal: controller.signal }), (error) => error === "enough");
    });
  }
}

/** a wait for room ends with the operation's time-out */
export async function timedRelief() {
  const tries = [
    (state, fill) => transactionAsync(state, fill),
    (state, fill) => transaction(state, fill),
    (_, fill) => fill(),
  ];
  for (const attempt of tries) {
    await withHeldRoom({ lockTimeout: 20 }, async (state, fill) => {
      const start = performance.now();
      await assert.rejects(async () => attempt(state, fill), { name: "OutOfMemoryError" });
      // With no limit, a writer waits a second for a thread that does not answer.
      assert(performance.now() - start < 1000);
    });
  }
}

export function seizeInPause(buffer, stage) {
  const state = loadObjectBuffer(buffer, { lockTimeout: Infinity });
  advance(stage);
  const keepIfDropped = () => state.isDropped && (advance(stage), blockUntil(stage, 3), true);
  while (!transaction(state, keepIfDropped));
}

/** a write returns although another thread keeps the lock after a pause, and the freeing is finished later */
export async function lostPause() {
  for (const call of [transaction, transactionAsync]) {
    const state = createObjectBuffer({ isDropped: false, big: null }, { maxSize: 1e8, lockTimeout: 100 });
    const before = memoryStats(state).used;
    scope(() => void (state.big = times(200_000, (id) => ({ id, inner: [id] }))));
    const stage = createCounter();
    const worker = startWorker(here, "seizeInPause", [getUnderlyingArrayBuffer(state), stage]);
    await reached(stage);
    await call(state, () => void Object.assign(state, { isDropped: true, big: null }));
    await reached(stage, 2);
    advance(stage);
    await worker.result;
    await until(() => memoryStats(state).used === before);
    verify(state);
    assert.equal(collect(state), 0);
  }
}

export function keepShard(handle, key, stage) {
  openStore(handle).update(key, () => (advance(stage), blockUntil(stage, 2), "updated"));
}

/** Runs `start` while a worker has the lock of `key`'s shard, which only a timer of this thread can end. */
async function besideKeptShard(store, key, start) {
  const stage = createCounter();
  const worker = startWorker(here, "keepShard", [store.handle, key, stage]);
  await reached(stage);
  const [result] = await Promise.all([start(), sleep(20).then(() => advance(stage)), worker.result]);
  return result;
}

/** fetch waits for a shard's lock without blocking, to begin a load and to store it */
export async function fetchBesideLock() {
  const store = createStore({ shards: 1, lockTimeout: 5000 });
  assert.equal(await besideKeptShard(store, "other", () => store.fetch("first", () => 1)), 1);
  let finish;
  const fetching = store.fetch("second", () => new Promise((resolve) => (finish = resolve)));
  await until(() => finish);
  assert.equal(await besideKeptShard(store, "other", () => (finish(2), fetching)), 2);
  assert.deepEqual([store.get("first"), store.get("second")], [1, 2]);
}

/** a save waits without blocking, whichever shard is busy */
export async function saveBesideLock() {
  const folder = mkdtempSync(join(tmpdir(), "objectheap-"));
  const store = createStore({ shards: 4, lockTimeout: 5000 });
  for (const key of "abcde") {
    await besideKeptShard(store, key, () => saveStore(store, join(folder, "saved")));
    assert.equal((await readStore(join(folder, "saved"))).get(key), "updated");
  }
  rmSync(folder, { recursive: true });
}

export function keepLock(buffer, stage) {
  const state = loadObjectBuffer(buffer);
  transaction(state, () => (state.n++, advance(stage), block()));
}

/** a clock that stands still keeps no thread from repairing after a death, or from timing out */
export async function stoppedClock() {
  const state = createObjectBuffer({ n: 0 });
  const stage = createCounter();
  const worker = startWorker(here, "keepLock", [getUnderlyingArrayBuffer(state), stage]);
  await until(() => count(stage) > 0);
  performance.now = Date.now = () => 0;
  assert.throws(() => transaction(state, () => {}, { timeout: 5 }), { name: "LockTimeoutError" });
  await worker.kill();
  assert.equal(
    transaction(state, () => state.n),
    0,
  );
  assert.equal(
    waitFor(state, () => false, { timeout: 5 }),
    undefined,
  );
}

export function writeWhenTold(buffer, stage) {
  const state = loadObjectBuffer(buffer);
  advance(stage);
  blockUntil(stage, 2);
  transaction(state, () => (state.n++, advance(stage), blockUntil(stage, 4)));
}

/** a call that has committed gives its wrapper, although another thread writes before the promise resolves */
export async function wrapperAsResult() {
  const state = createObjectBuffer({ n: 0, jobs: [{ id: 1 }, [2]] }, { lockTimeout: 50 });
  const stage = createCounter();
  const worker = startWorker(here, "writeWhenTold", [getUnderlyingArrayBuffer(state), stage]);
  await reached(stage);
  const take = () => state.jobs.shift();
  const taking = Promise.all([transactionAsync(state, take), waitForAsync(state, take)]);
  advance(stage);
  blockUntil(stage, 3);
  const jobs = await taking.finally(() => advance(stage));
  await worker.result;
  assert.deepEqual(
    jobs.map((job) => heaps.toPlain(job)),
    [{ id: 1 }, [2]],
  );
  const stored = await parseStream(
    (async function* () {
      yield '{"then":1}';
    })(),
    { into: state },
  );
  assert.equal(stored.then, 1);
}
