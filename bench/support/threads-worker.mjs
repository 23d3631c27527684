import { parentPort, workerData } from "node:worker_threads";
import { loadObjectBuffer, transaction } from "objectheap";
import { writeReports } from "./reports.mjs";
import { warmUp } from "./warm-up.mjs";
import { emptyProxies, fieldLoops, unshared } from "./work.mjs";

warmUp();

const root = loadObjectBuffer(workerData.buffer);
const [common, own, proxies] = [[...root.common], [...root.own[workerData.index]], emptyProxies()];
const readProxies = unshared(fieldLoops.readNumber);

const works = {
  read: (steps) => fieldLoops.readNumber(common, steps),
  write: (steps) => fieldLoops.writeNumber(own, steps),
  report: (steps) => writeReports(root.common, steps, (report) => transaction(root, report, { readOnly: true })),
  floor: (steps) => readProxies(proxies, steps),
};

parentPort.on("message", ({ work, steps }) => parentPort.postMessage(works[work](steps)));
