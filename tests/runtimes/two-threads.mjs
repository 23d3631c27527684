// The same program for every runtime: two threads share a heap and a store, and a holder that is terminated is recovered.
import assert from "node:assert/strict";
import { once } from "node:events";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import { acquireLock, createObjectBuffer, getUnderlyingArrayBuffer, loadObjectBuffer } from "objectheap";
import { toPlain, transaction, transactionAsync, verify } from "objectheap";
import { createStore, openStore } from "objectheap/store";

const ROUNDS = 20_000;
const TEXT = "grüße 日本語 😀".repeat(100_000);

const store = isMainThread ? createStore() : openStore(workerData.handle);

function count(state) {
  for (let round = 0; round < ROUNDS; round++) {
    transaction(state, () => state.count++);
    store.increment("count");
  }
}

const JOBS = {
  work(state) {
    parentPort.postMessage("started");
    count(state);
    state.users.get("ada").tags.add(2n ** 70n);
    state.text = TEXT;
  },
  idle(state) {
    assert.ok(acquireLock(1, state));
    setInterval(() => {}, 1000);
    parentPort.postMessage("started");
  },
  hang(state) {
    transaction(state, () => {
      state.count = -1;
      parentPort.postMessage("started");
      for (;;) state.count--;
    });
  },
};

async function start(job, state) {
  const worker = new Worker(new URL(import.meta.url), {
    workerData: { job, buffer: getUnderlyingArrayBuffer(state), handle: store.handle },
  });
  const exited = once(worker, "exit");
  await once(worker, "message");
  return { worker, exited };
}

if (isMainThread) {
  const users = (...tags) => new Map([["ada", { born: new Date(0), tags: new Set(tags) }]]);
  const state = createObjectBuffer({ count: 0, users: users() });
  const { exited } = await start("work", state);
  count(state);
  await exited;
  const expected = { count: 2 * ROUNDS, users: users(2n ** 70n), text: TEXT };
  assert.deepEqual(toPlain(state), expected);
  assert.equal(store.get("count"), 2 * ROUNDS);

  // conda-forge's Node has no Temporal, so the conformance tests miss this method there. Deno has it.
  if ("Deno" in globalThis) {
    assert.equal(String(state.users.get("ada").born.toTemporalInstant()), "1970-01-01T00:00:00Z");
  }

  // Deno's terminate() does not stop a worker that is busy.
  for (const job of "Deno" in globalThis ? ["idle"] : ["idle", "hang"]) {
    const { worker } = await start(job, state);
    void worker.terminate();
    assert.deepEqual(await transactionAsync(state, () => toPlain(state)), expected);
  }
  verify(state);
  console.log(`counted ${state.count}`);
} else {
  JOBS[workerData.job](loadObjectBuffer(workerData.buffer));
}
