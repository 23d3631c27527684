// Finds the size below which postMessage is the better choice: where the ratio is above 1.
// Sharing gains least here, since the value is fresh and is read once by one worker. Each time is a whole round trip:
// copy in (which frees the last task), post a handle, sum two fields of each record, reply.
import { Worker } from "node:worker_threads";
import { createObjectBuffer, getUnderlyingArrayBuffer, scope, toHandle } from "objectheap";
import { lazy, row, time } from "./harness.mjs";
import { ask } from "./support/ask.mjs";
import { list, record } from "./support/data.mjs";
import { warmUp } from "./support/warm-up.mjs";
import { sumRecords } from "./support/work.mjs";

warmUp();

const inbox = createObjectBuffer({ task: null });
const worker = new Worker(new URL("support/messages-worker.mjs", import.meta.url), {
  workerData: getUnderlyingArrayBuffer(inbox),
});

function share(records) {
  return scope(() => {
    inbox.task = records;
    return toHandle(inbox.task);
  });
}

function timeTasks(way, records) {
  const tasks = Math.ceil(20 / records.length);
  async function run() {
    let sum = 0;
    for (let i = 0; i < tasks; i++) sum += await ask(worker, [way, way === "copy" ? records : share(records)]);
    return sum;
  }
  return time(run, { expect: tasks * sumRecords(records), per: tasks, budget: 400 });
}

// The first row should not pay for compiling the code that posts and receives.
for (const way of ["copy", "scan", "wrappers"]) await timeTasks(way, list(3, record));

for (const count of [1, 3, 10, 30, 100, 1000, 10_000]) {
  const json = JSON.stringify(list(count, (i) => record(i + 1)));
  const records = JSON.parse(json);
  const size = `${count.toLocaleString("en")} × record (${json.length.toLocaleString("en")} B of JSON)`;
  const postTime = lazy(() => timeTasks("copy", records));

  for (const [way, words] of Object.entries({ scan: "with `scan`", wrappers: "through wrappers" })) {
    await row(`a task on ${size}, read ${words}`, async () => ({
      ours: await timeTasks(way, records),
      peers: [{ name: "postMessage", figure: await postTime() }],
    }));
  }
}

await worker.terminate();
