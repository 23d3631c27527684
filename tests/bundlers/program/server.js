import { isMainThread, parentPort, Worker } from "node:worker_threads";
import { mapObjectBuffer, readObjectBuffer, saveObjectBuffer } from "objectheap/node";
import { share, work } from "./everywhere.js";

async function main() {
  const { seen, state } = await share(new Worker(process.argv[1]));
  await saveObjectBuffer(state, "state.heap");
  mapObjectBuffer("state.heap").hits++;
  console.log(JSON.stringify({ ...seen, hitsInFile: (await readObjectBuffer("state.heap")).hits }));
}

if (isMainThread) main();
else parentPort.once("message", (shared) => work(parentPort, shared));
