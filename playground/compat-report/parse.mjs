// The job without objectheap, another way: each worker parses the file for itself.
import { ask, startWorkers } from "./workers.mjs";

export function answerAll(file) {
  return ask(startWorkers("parse-worker.mjs"), file);
}
