import { parentPort, workerData } from "node:worker_threads";
import { fromHandle, loadObjectBuffer, scope } from "objectheap";
import { scanRecords } from "./scan-records.mjs";
import { warmUp } from "./warm-up.mjs";
import { sumRecords, unshared } from "./work.mjs";

warmUp();

/** Held for the worker's life, as a pool's worker holds its heap, so that no task pays for attaching. */
export const inbox = loadObjectBuffer(workerData);
const sumWrappers = unshared(sumRecords);

const ways = {
  copy: sumRecords,
  scan: (handle) => scope(() => scanRecords(fromHandle(handle))),
  wrappers: (handle) => scope(() => sumWrappers(fromHandle(handle))),
};

parentPort.on("message", ([way, task]) => parentPort.postMessage(ways[way](task)));
