// CommonJS, so that both jest and ES modules can load it.
const { join } = require("node:path");
const { setTimeout: sleep } = require("node:timers/promises");
const { pathToFileURL } = require("node:url");
const { Worker } = require("node:worker_threads");

const PATIENCE = 60_000;
/** Node ends a thread with this code when nothing is left that could settle its top-level await. */
const UNSETTLED_AWAIT = 13;

/**
 * Calls the export `name` of the ES module `file` (a path or a file URL) in a new worker. `result` settles once the
 * worker has exited: with what the export returned or threw, or with undefined if it was terminated.
 */
function startWorker(file, name, args = [], transferList = []) {
  const url = file.startsWith("file:") ? file : pathToFileURL(file).href;
  const worker = new Worker(join(__dirname, "worker-main.mjs"), { workerData: { url, name, args }, transferList });
  const result = new Promise((resolve, reject) => {
    let value;
    worker.on("message", (message) => (value = message));
    worker.on("error", (error) => worker.once("exit", () => reject(error)));
    worker.on("exit", (code) => {
      if (code === UNSETTLED_AWAIT) reject(new Error(`The worker ${name} ended while it awaited something.`));
      else setImmediate(resolve, value);
    });
  });
  const kill = () => {
    worker.terminate();
    return result;
  };
  return { result, kill };
}

/** What the export `name` of `file` returns in a new worker. */
function inWorker(file, name, ...args) {
  return startWorker(file, name, args).result;
}

/** A number that threads share apart from any heap. It can be passed to a worker. */
function createCounter() {
  return new Int32Array(new SharedArrayBuffer(4));
}

/** The value of a counter. */
function count(counter) {
  return Atomics.load(counter, 0);
}

/** Adds one to a counter, and wakes those who wait for it. */
function advance(counter) {
  Atomics.add(counter, 0, 1);
  Atomics.notify(counter, 0);
}

/** Blocks this thread until a counter reaches `target`. */
function blockUntil(counter, target = 1) {
  for (let seen = count(counter); seen < target; seen = count(counter)) {
    if (Atomics.wait(counter, 0, seen, PATIENCE) === "timed-out") throw new Error(`Stuck at ${seen} of ${target}.`);
  }
}

/** Blocks this thread for a time, or for ever. */
function block(time = Infinity) {
  Atomics.wait(createCounter(), 0, 0, time);
}

/** Waits for `condition` without blocking this thread. */
async function until(condition, patience = PATIENCE) {
  const deadline = Date.now() + patience;
  while (!condition()) {
    if (Date.now() > deadline) throw new Error(`Still false after ${patience} ms: ${condition}`);
    await sleep(1);
  }
}

/** Waits for a counter to reach `target` without blocking this thread. */
function reached(counter, target = 1) {
  return until(() => count(counter) >= target);
}

module.exports = { startWorker, inWorker, createCounter, count, advance, blockUntil, block, until, reached };
