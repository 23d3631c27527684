// Adds up one share of an array, as many times as each message says.
import { parentPort, workerData } from "node:worker_threads";
import { loadObjectBuffer, scan, transaction } from "objectheap";

const { buffer, from, to } = workerData;
const rows = loadObjectBuffer(buffer);

parentPort.on("message", (scans) => {
  const total = { sum: 0 };
  const add = (row) => (total.sum += row.id + row.score);
  for (let turn = 0; turn < scans; turn++) transaction(rows, () => scan(rows, add, { from, to }), { readOnly: true });
  parentPort.postMessage(total.sum);
});
