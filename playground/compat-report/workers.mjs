// The workers of all three ways: one for each question.
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { queries } from "./queries.mjs";

/** Starts the workers. Each has its question's index as `workerData`. */
export function startWorkers(script) {
  return queries.map((_, index) => new Worker(new URL(script, import.meta.url), { workerData: index }));
}

/** Posts `message` to each worker, and gives their replies. */
export function ask(workers, message) {
  return Promise.all(
    workers.map(async (worker) => {
      worker.ref();
      worker.postMessage(message);
      const [answer] = await once(worker, "message");
      worker.unref();
      return answer;
    }),
  );
}
