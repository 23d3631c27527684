import assert from "node:assert/strict";
import { setImmediate as nextTask } from "node:timers/promises";
import { collect, createObjectBuffer, getUnderlyingArrayBuffer, memoryStats, scope, verify } from "objectheap";
import { Piscina } from "piscina";
import { fixedSize, KB, MB, record, times } from "../support/data.cjs";
import { createCounter, inWorker } from "../support/workers.cjs";

const VISITOR = new URL("visitor.mjs", import.meta.url).href;

const used = (root) => memoryStats(root).used;

function createAndUnlink(root, id) {
  const parent = { id, child: { parent: null } };
  if (id % 2) parent.child.parent = parent;
  root.slot = parent;
  const { slot } = root;
  root.slot = null;
  assert.ok(slot.id === id && slot.child.parent === (id % 2 ? slot : null));
}

export function roundsUnderScope(rounds) {
  const root = createObjectBuffer({ slot: null }, fixedSize(4 * MB));
  const before = used(root);
  for (let id = 0; id < rounds; id++) scope(() => createAndUnlink(root, id));
  collect(root);
  assert.equal(used(root), before);
  verify(root);
}

/** Nothing here disposes, collects or asks the engine to collect. */
export async function roundsWithoutDisposal(rounds) {
  const root = createObjectBuffer({ slot: null }, fixedSize(4 * MB));
  for (let id = 0; id < rounds; id++) {
    createAndUnlink(root, id);
    if (id % 100 === 0) await nextTask();
  }
  verify(root);
}

export async function manyThreadsAtOnce(threads) {
  const root = createObjectBuffer({ common: { count: 0 }, seats: times(threads, () => null) });
  const attached = createCounter();
  const buffer = getUnderlyingArrayBuffer(root);
  await Promise.all(times(threads, (id) => inWorker(VISITOR, "meetTheOthers", buffer, id, attached, threads)));
  assert.deepEqual(
    [...root.seats].sort((a, b) => a - b),
    times(threads),
  );
  verify(root);
}

/** The heap has room for what a tenth of the workers leave held, so it has to take that back by itself. */
export async function shortLivedWorkers(workers) {
  const root = createObjectBuffer({ visits: 0, slot: null }, fixedSize(MB));
  const before = used(root);
  const visit = () => inWorker(VISITOR, "leaveHolding", getUnderlyingArrayBuffer(root), (10 * MB) / workers);
  for (let started = 0; started < workers; started += 4) await Promise.all(times(4, visit));
  assert.equal(root.visits, workers);
  collect(root);
  assert.equal(used(root), before);
  verify(root);
}

export async function poolOfTasks(tasks) {
  const root = createObjectBuffer({ visits: 0, last: record(0) }, fixedSize(256 * KB));
  const buffer = getUnderlyingArrayBuffer(root);
  const pool = new Piscina({ filename: VISITOR, name: "poolTask", minThreads: 3, maxThreads: 3 });
  const numbers = [];
  const samples = [];
  while (numbers.length < tasks) {
    numbers.push(...(await Promise.all(times(500, () => pool.run(buffer)))));
    samples.push(used(root));
  }
  await pool.destroy();
  assert.deepEqual(
    numbers.sort((a, b) => a - b),
    times(tasks),
  );
  assert.ok(Math.max(...samples) - samples[0] < 256, `Used memory went ${samples}.`);
  verify(root);
}
