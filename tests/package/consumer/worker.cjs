const { workerData } = require("node:worker_threads");
const { loadObjectBuffer, transaction } = require("objectheap");

const state = loadObjectBuffer(workerData);
transaction(state, () => {
  state.hits++;
  state.seen.add("worker");
});
