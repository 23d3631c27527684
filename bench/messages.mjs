// Finds the size below which postMessage is the better choice: where the ratio is above 1.
// Each time is a whole round trip: post a handle or the records, sum two fields of each, reply. Fresh records are first
// copied in, which frees the last task's. Kept ones are in the heap already, and postMessage must still send them.
import { Worker } from "node:worker_threads";
import { createObjectBuffer, getUnderlyingArrayBuffer, scope, toHandle } from "objectheap";
import { row, time } from "./harness.mjs";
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

function timeTasks(way, records, message = () => share(records)) {
  const tasks = Math.ceil(20 / records.length);
  async function run() {
    let sum = 0;
    for (let i = 0; i < tasks; i++) sum += await ask(worker, [way, way === "copy" ? records : message()]);
    return sum;
  }
  return time(run, { expect: tasks * sumRecords(records), per: tasks });
}

// The first row should not pay for compiling the code that posts and receives.
for (const way of ["copy", "scan", "wrappers"]) await timeTasks(way, list(3, record));

for (const count of [1, 10, 30, 100, 1000, 10_000]) {
  const json = JSON.stringify(list(count, (i) => record(i + 1)));
  const records = JSON.parse(json);
  const size = `${count.toLocaleString("en")} × record (${json.length.toLocaleString("en")} B of JSON)`;

  const taskRow = (title, measure) =>
    row(`${size}, ${title}`, async () => ({
      ours: await measure(),
      peers: [{ name: "postMessage", figure: await timeTasks("copy", records) }],
    }));

  await taskRow("fresh, with `scan`", () => timeTasks("scan", records));
  for (const [way, words] of Object.entries({ scan: "with `scan`", wrappers: "through wrappers" })) {
    await taskRow(`kept, ${words}`, () => {
      const handle = share(records);
      return timeTasks(way, records, () => handle);
    });
  }
}

await worker.terminate();
