const { Worker } = require("node:worker_threads");
const { createObjectBuffer, getUnderlyingArrayBuffer } = require("objectheap");

const state = createObjectBuffer({ hits: 1, seen: new Set(["main"]) });
const worker = new Worker(process.argv[2], { workerData: getUnderlyingArrayBuffer(state) });
worker.on("exit", () => console.log(JSON.stringify([state.hits, ...state.seen])));
