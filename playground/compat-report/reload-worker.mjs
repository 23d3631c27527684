// Answers a request every millisecond, and notes the longest time that one would have had to wait.
import { readFileSync } from "node:fs";
import { parentPort, workerData } from "node:worker_threads";
import { loadObjectBuffer } from "objectheap";

const PROPERTIES = ["gap", "aspect-ratio", "container-type", "accent-color"];

// With objectheap this is shared. In the other ways each worker has its own copy of the data.
const state = workerData ? loadObjectBuffer(workerData) : { data: null };
const answers = new Set();
let [requests, last, wait] = [0, 0, 0];

function answer() {
  const name = PROPERTIES[requests++ % PROPERTIES.length];
  const { firefox } = state.data.css.properties[name].__compat.support;
  answers.add(`${name} ${(firefox[0] ?? firefox).version_added}`);
  const now = performance.now();
  if (requests > PROPERTIES.length) wait = Math.max(wait, now - last);
  last = now;
}

parentPort.on("message", ({ data, file, start }) => {
  if (data) state.data = data;
  if (file) state.data = JSON.parse(readFileSync(file, "utf8"));
  if (start) setInterval(answer, 1);
  parentPort.postMessage({ answers: [...answers], wait });
});
