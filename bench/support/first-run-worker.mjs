// Runs one job once, in a thread that has done nothing else, and reports the processor time of the whole process.
import { parentPort, workerData } from "node:worker_threads";
import { loadObjectBuffer, toLazy } from "objectheap";
import { jobs } from "./jobs.mjs";

function timed(run) {
  const before = process.cpuUsage();
  const answer = run();
  const { user, system } = process.cpuUsage(before);
  return { answer, time: 1000 * (user + system) };
}

const { job, style, buffer, json } = workerData;
const { styles, revive = (value) => value } = jobs.find(({ name }) => name === job);
let data;
const open = () => (json === undefined ? toLazy(loadObjectBuffer(buffer)) : revive(JSON.parse(json)));
const first = timed(() => styles[style]((data = open())));
parentPort.postMessage({ first, second: json === undefined && timed(() => styles[style](data)) });
