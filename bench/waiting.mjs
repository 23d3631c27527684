// What waiting costs a writer, and how fast a waiter hears of a commit.
import { Worker } from "node:worker_threads";
import { createObjectBuffer, getUnderlyingArrayBuffer, waitFor, waitForAsync, watch } from "objectheap";
import { Piscina } from "piscina";
import { row, time } from "./harness.mjs";
import { ask } from "./support/ask.mjs";
import { list, record } from "./support/data.mjs";
import { doJob } from "./support/small-job.mjs";

/** Runs `measure` beside workers that each play `role` on the heap of `state`. */
async function beside(state, role, count, measure) {
  const workerData = { buffer: getUnderlyingArrayBuffer(state), role };
  const workers = list(count, () => new Worker(new URL("support/waiting-worker.mjs", import.meta.url), { workerData }));
  try {
    await waitForAsync(state, () => state.started === count);
    return await measure(workers);
  } finally {
    await Promise.all(workers.map((worker) => worker.terminate()));
  }
}

const WRITES = 200_000;
const WRITERS = {
  numbers: (item, step) => (item.number = step),
  strings: (item, step) => (item.text = step % 2 === 0 ? "an even step" : "an odd step"),
};

for (const [what, write] of Object.entries(WRITERS)) {
  await row(`a busy writer of ${what}, with four threads waiting`, async () => {
    const state = createObjectBuffer({ started: 0, jobs: [], item: { number: 0, text: "" } });
    const { item } = state;
    function run() {
      for (let step = 1; step <= WRITES; step++) write(item, step);
      return item.number === WRITES || item.text === "an even step";
    }
    const throughput = async () => 1e9 / (await time(run, { expect: true, per: WRITES, budget: 300 }));
    const ours = await beside(state, "consume", 4, throughput);
    return { unit: "per second", ours, peers: [{ name: "alone", figure: await throughput(), atLeast: 0.5 }] };
  });
}

await row("a round trip between two threads by `waitFor`", async () => {
  const TRIPS = 2000;
  const state = createObjectBuffer({ started: 0, question: 0, answer: 0 });
  const options = { expect: TRIPS * (TRIPS + 1), per: TRIPS, budget: 300 };
  function byWaiting() {
    let sum = 0;
    for (let trip = 1; trip <= TRIPS; trip++) {
      state.question = trip;
      sum += waitFor(state, () => state.question === 0 && state.answer);
    }
    return sum;
  }
  async function byPosting(worker) {
    let sum = 0;
    for (let trip = 1; trip <= TRIPS; trip++) sum += await ask(worker, trip);
    return sum;
  }
  const ours = await beside(state, "answer", 1, () => time(byWaiting, options));
  state.started = 0;
  const figure = await beside(state, "answerPosts", 1, ([worker]) => time(() => byPosting(worker), options));
  return { ours, peers: [{ name: "postMessage", figure, atMost: 1 }] };
});

await row("small jobs through a shared queue to two workers", async () => {
  const jobs = list(10_000, (id) => ({ id, text: `job number ${id}` }));
  const options = { expect: jobs.map(doJob), per: jobs.length, budget: 300 };
  const state = createObjectBuffer({ started: 0, jobs: [], results: [] });
  async function byQueue() {
    for (const job of jobs) state.jobs.push(job);
    const results = await waitForAsync(state, () => state.results.length === jobs.length && state.results.splice(0));
    return results.sort((a, b) => a - b);
  }
  const ours = await beside(state, "consume", 2, () => time(byQueue, options));
  const filename = new URL("support/small-job.mjs", import.meta.url).href;
  const pool = new Piscina({ filename, name: "doJob", minThreads: 2, maxThreads: 2 });
  const theirs = await time(() => Promise.all(jobs.map((job) => pool.run(job))), options);
  await pool.destroy();
  return { unit: "per second", ours: 1e9 / ours, peers: [{ name: "piscina", figure: 1e9 / theirs, atLeast: 2 }] };
});

await row("a write and a new snapshot of a small selection, beside 200,000 records", async () => {
  function cost(records) {
    const state = createObjectBuffer({ progress: { done: 0, stage: "reading" }, records: list(records, record) });
    const { getSnapshot } = watch(state, () => state.progress);
    return time(() => ++state.progress.done === getSnapshot().done, { expect: true });
  }
  return { ours: await cost(200_000), peers: [{ name: "beside 10 records", figure: await cost(10), atMost: 1.25 }] };
});
