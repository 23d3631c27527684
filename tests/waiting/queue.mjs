import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import * as heap from "objectheap";
import { seededRandom } from "../support/random.cjs";
import { inWorker, startWorker } from "../support/workers.cjs";

const { createObjectBuffer, loadObjectBuffer, scope, toPlain, transaction, verify, waitFor, waitForAsync } = heap;
const bufferOf = heap.getUnderlyingArrayBuffer;
const here = import.meta.url;

export function produce(buffer) {
  const state = loadObjectBuffer(buffer);
  const { jobs } = state;
  while (waitFor(state, () => (state.isClosed ? null : jobs.length < 8 && jobs.push({ id: state.made++ }))));
}

/** It claims a job in one transaction and reports it in another, as a worker with real work between them would. */
export function consume(buffer, name) {
  const state = loadObjectBuffer(buffer);
  const { jobs, claims, done } = state;
  const claim = () => jobs.length > 0 && claims.set(name, jobs.shift()).get(name);
  const report = (job) => transaction(state, () => (done.push(job.id), claims.delete(name)));
  for (;;) scope(() => report(waitFor(state, claim)));
}

export async function queueWithKills(seed, kills) {
  const random = seededRandom(seed);
  const state = createObjectBuffer({ jobs: [], claims: new Map(), done: [], made: 0, isClosed: false });
  let names = 0;
  const start = (role) => ({ role, name: ++names, ...startWorker(here, role, [bufferOf(state), names]) });
  const workers = ["produce", "produce", "consume", "consume"].map(start);
  for (let kill = 0; kill < kills; kill++) {
    const goal = state.done.length + 1 + random.below(300);
    await waitForAsync(state, () => state.done.length >= goal);
    await sleep(random.below(20));
    const place = random.below(workers.length);
    const { name, role } = workers[place];
    await workers[place].kill();
    transaction(
      state,
      () => state.claims.has(name) && state.jobs.push(state.claims.get(name)) && state.claims.delete(name),
    );
    workers[place] = start(role);
  }
  state.isClosed = true;
  await waitForAsync(state, () => state.jobs.length === 0 && state.claims.size === 0);
  await Promise.all(workers.map(({ kill }) => kill()));
  const done = toPlain(state.done).sort((a, b) => a - b);
  assert.deepEqual(done, [...Array(state.made).keys()]);
  verify(state);
}

/** every job is done exactly once while producers and consumers are killed */
export function kills() {
  return queueWithKills(1, 16);
}

export function sumJobs(buffer) {
  const state = loadObjectBuffer(buffer);
  let sum = 0;
  for (;;) {
    const job = scope(() => toPlain(waitFor(state, () => state.jobs.shift())));
    if (job === null) return sum;
    sum += job.number;
  }
}

/** the manual's worker loop takes a million jobs in a fixed 4 MB heap */
export async function millionJobs() {
  const state = createObjectBuffer({ jobs: [] }, { size: 4e6, maxSize: 4e6 });
  const { jobs } = state;
  const sum = inWorker(here, "sumJobs", bufferOf(state));
  for (let first = 0; first < 1e6; first += 5000) {
    const batch = Array.from({ length: 5000 }, (_, index) => ({ number: first + index }));
    await waitForAsync(state, () => jobs.length < 5000 && jobs.push(...batch));
  }
  jobs.push(null);
  assert.equal(await sum, (1e6 * (1e6 - 1)) / 2);
}
