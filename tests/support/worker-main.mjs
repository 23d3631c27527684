import { writeSync } from "node:fs";
import { parentPort, workerData } from "node:worker_threads";

const { url, name, args } = workerData;
try {
  const value = await (await import(url))[name](...args);
  parentPort.postMessage(value, value instanceof ArrayBuffer ? [value] : []);
} catch (error) {
  // A parent that is blocked never gets the error event, and would report only a time-out.
  writeSync(2, `The worker ${name} threw ${error?.stack ?? String(error)}\n`);
  throw error;
}
