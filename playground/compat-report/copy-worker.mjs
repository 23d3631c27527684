import { parentPort, workerData } from "node:worker_threads";
import { queries } from "./queries.mjs";

parentPort.on("message", (data) => parentPort.postMessage(queries[workerData].answer(data)));
