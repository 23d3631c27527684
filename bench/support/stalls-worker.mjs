// Reads or writes a few small values about once a millisecond, and reports the longest that one step took.
import assert from "node:assert/strict";
import { parentPort, workerData } from "node:worker_threads";
import { loadObjectBuffer, scope, toPlain, transaction } from "objectheap";

const WARM_UP_STEPS = 3000;

const { buffer, role, stop } = workerData;
const root = loadObjectBuffer(buffer);
const { small } = root;
const [first] = small;

const LOCKLESS_STEPS = [
  () => assert.equal(first.name, "user 0"),
  (index) => scope(() => assert.equal(small[index].pos.x, index)),
];

const STEPS = {
  "reader that needs no lock": LOCKLESS_STEPS,
  reader: [
    ...LOCKLESS_STEPS,
    (index) => scope(() => assert.equal(toPlain(small[index]).id, index)),
    () => transaction(root, () => assert.equal(first.id, 0), { readOnly: true }),
  ],
  writer: [(index) => (root.note = `a note about ${index}`), () => transaction(root, () => first.score++)],
}[role];

function timeStep(count) {
  const start = performance.now();
  STEPS[count % STEPS.length](count % 997);
  return performance.now() - start;
}

parentPort.once("message", () => {
  for (let count = 0; count < WARM_UP_STEPS; count++) timeStep(count);
  parentPort.postMessage("started");
  let longest = 0;
  for (let count = 0; Atomics.wait(stop, 0, 0, 1) === "timed-out"; count++) {
    longest = Math.max(longest, timeStep(count));
  }
  parentPort.postMessage(longest);
});
