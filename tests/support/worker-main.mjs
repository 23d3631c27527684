import { parentPort, workerData } from "node:worker_threads";

const { url, name, args } = workerData;
const value = await (await import(url))[name](...args);
parentPort.postMessage(value, value instanceof ArrayBuffer ? [value] : []);
