import { parentPort, workerData } from "node:worker_threads";
import { loadObjectBuffer, toLazy } from "objectheap";
import { queries } from "./queries.mjs";

parentPort.on("message", (buffer) => {
  // The buffer is the main thread's own memory. `toLazy` copies out only the pieces that the query reads.
  const data = toLazy(loadObjectBuffer(buffer));
  parentPort.postMessage(queries[workerData].answer(data));
});
