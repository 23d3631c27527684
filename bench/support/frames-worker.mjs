// Reads the latest frame for each message, and keeps count of the milliseconds that the engine's collector stops it for.
import { PerformanceObserver } from "node:perf_hooks";
import { parentPort, workerData } from "node:worker_threads";
import { loadObjectBuffer, scope } from "objectheap";

const state = loadObjectBuffer(workerData);

let collecting = 0;
new PerformanceObserver((list) => list.getEntries().forEach(({ duration }) => (collecting += duration))).observe({
  type: "gc",
});

const read = () => state.frame.n;
const JOBS = { read, readInScope: () => scope(read), collecting: () => collecting };

parentPort.on("message", (job) => parentPort.postMessage(JOBS[job]()));
