import { workerData } from "node:worker_threads";
import { loadObjectBuffer, transaction } from "objectheap";

const state = loadObjectBuffer(workerData);
transaction(state, () => {
  state.hits++;
  state.seen.add("worker");
});
