// Whole jobs as a worker meets them: once, in a new thread, and in processor time, which counts compiling and collecting.
import assert from "node:assert/strict";
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { getUnderlyingArrayBuffer } from "objectheap";
import { lazy, row, settle } from "./harness.mjs";
import { onlyHeap } from "./support/heaps.mjs";
import { jobCount, jobs } from "./support/jobs.mjs";
import { rowOfMeans } from "./support/means.mjs";

async function inNewThread(workerData) {
  await settle();
  const worker = new Worker(new URL("support/first-run-worker.mjs", import.meta.url), { workerData });
  const [runs] = await once(worker, "message");
  await worker.terminate();
  return runs;
}

const [firstRatios, secondRatios] = [[], []];

for (const { name: job, data, styles } of jobs) {
  const forms = lazy(() => {
    const plain = data();
    const json = JSON.stringify(plain, (_, value) => (value instanceof Map ? [...value] : value));
    return { json, buffer: getUnderlyingArrayBuffer(onlyHeap(plain)) };
  });
  for (const style of Object.keys(styles)) {
    const rounds = [];
    const compare = async () => {
      const { first, second } = await inNewThread({ job, style, buffer: forms().buffer });
      const { first: parsed } = await inNewThread({ job, style, json: forms().json });
      assert.deepEqual([first.answer, second.answer], [parsed.answer, parsed.answer]);
      rounds.push([first.time / parsed.time, second.time / first.time]);
      const peers = [
        { name: "JSON.parse and a first run", figure: parsed.time },
        { name: "a second pass over the lazy copy", figure: second.time, atLeast: 2 },
      ];
      return { ours: first.time, peers };
    };
    await row(`a first run: ${job}, ${style}`, compare, { rounds: 3 });
    if (rounds.length === 0) continue;
    firstRatios.push(rounds);
    secondRatios.push(rounds.map(([, ratio]) => [ratio]));
  }
}

await rowOfMeans("the geometric mean of the first runs", jobCount, firstRatios, { "JSON.parse and a first run": 1.2 });
await rowOfMeans("the geometric mean of the second passes", jobCount, secondRatios, { "the first pass": 0.5 });
