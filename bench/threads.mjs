// Two workers on one heap, against one. They read the same records, and each writes records of its own.
import { Worker } from "node:worker_threads";
import { createObjectBuffer, getUnderlyingArrayBuffer } from "objectheap";
import { lazy, row, time } from "./harness.mjs";
import { ask } from "./support/ask.mjs";
import { list } from "./support/data.mjs";
import { writeReports } from "./support/reports.mjs";
import { emptyProxies, fewRecords, fieldLoops } from "./support/work.mjs";

/** Enough that the two messages around each run do not count. */
const STEPS = 1_000_000;

const EXPECTED = {
  read: () => fieldLoops.readNumber(fewRecords(), STEPS),
  write: () => fieldLoops.writeNumber(fewRecords(), STEPS),
  report: () => writeReports(fewRecords(), STEPS),
  floor: () => fieldLoops.readNumber(emptyProxies(), STEPS),
};

const workers = lazy(() => {
  const buffer = getUnderlyingArrayBuffer(createObjectBuffer({ common: fewRecords(), own: list(2, fewRecords) }));
  const url = new URL("support/threads-worker.mjs", import.meta.url);
  return list(2, (index) => new Worker(url, { workerData: { buffer, index } }));
});

async function throughput(work, threads) {
  const run = (team) => Promise.all(team.map((worker) => ask(worker, { work, steps: STEPS })));
  // An idle worker must have finished starting, or it would take a core from the measured one.
  await run(workers());
  const options = { expect: list(threads, EXPECTED[work]), per: threads * STEPS, samples: 9 };
  return 1e9 / (await time(() => run(workers().slice(0, threads)), options));
}

function scalingRow(title, work, atLeast) {
  return row(title, async () => ({
    unit: "per second",
    ours: await throughput(work, 2),
    peers: [{ name: "one thread", figure: await throughput(work, 1), atLeast }],
  }));
}

await scalingRow("two threads reading", "read", 1.7);
await scalingRow("two threads in read-only transactions, against one", "report", 1.8);
await scalingRow("two threads writing one heap", "write", 0.5);

// Two cores may be two halves of one. This shows how much of a second core the machine has to give.
await row("gain from a second reading thread", async () => {
  const gain = async (work) => (await throughput(work, 2)) / (await throughput(work, 1));
  return {
    unit: "times",
    ours: await gain("read"),
    peers: [{ name: "threads that share nothing", figure: await gain("floor") }],
  };
});

await Promise.all(workers().map((worker) => worker.terminate()));
