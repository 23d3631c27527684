// Runs one job in a thread that has done nothing else, and reports how much of the thread's own memory is still in use a while later.
import { setTimeout as sleep } from "node:timers/promises";
import { parentPort, workerData } from "node:worker_threads";
import { loadObjectBuffer, toLazy } from "objectheap";
import { jobs } from "./jobs.mjs";

function used() {
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

const { buffer, job, copies } = workerData;
const [run] = Object.values(jobs.find(({ name }) => name === job).styles);
const root = loadObjectBuffer(buffer);
const before = used();
const lazy = toLazy(root);
const answers = lazy.slice(0, copies).map(run);
await sleep(3000);
const bytes = used() - before;
// The lazy copy is used after the measurement, so it was alive during it.
parentPort.postMessage({ bytes, answers, length: lazy.length });
