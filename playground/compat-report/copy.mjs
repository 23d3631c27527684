// The job without objectheap: the file is parsed once, and postMessage gives each worker a copy.
import { readFileSync } from "node:fs";
import { ask, startWorkers } from "./workers.mjs";

export function answerAll(file) {
  const workers = startWorkers("copy-worker.mjs");
  return ask(workers, JSON.parse(readFileSync(file, "utf8")));
}
