import { readFileSync } from "node:fs";
import { parentPort, workerData } from "node:worker_threads";
import { queries } from "./queries.mjs";

parentPort.on("message", (file) => {
  const data = JSON.parse(readFileSync(file, "utf8"));
  parentPort.postMessage(queries[workerData].answer(data));
});
