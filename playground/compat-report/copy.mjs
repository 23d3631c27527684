// The same job without objectheap: postMessage gives each worker a copy of the document.
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { queries } from "./queries.mjs";

export async function answerAll(data) {
  const workers = queries.map(() => new Worker(new URL("copy-worker.mjs", import.meta.url)));

  workers.forEach((worker, index) => worker.postMessage({ data, index }));

  const replies = await Promise.all(workers.map((worker) => once(worker, "message")));
  for (const worker of workers) worker.unref();

  return replies.map(([answer]) => answer);
}
