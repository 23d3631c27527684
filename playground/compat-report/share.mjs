// The job with objectheap: the document is copied once, into memory that every worker sees.
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { createObjectBuffer, getUnderlyingArrayBuffer, toPlain } from "objectheap";
import { queries } from "./queries.mjs";

export async function answerAll(data) {
  const workers = queries.map(() => new Worker(new URL("share-worker.mjs", import.meta.url)));

  const state = createObjectBuffer({ data, answers: queries.map(() => null) });
  workers.forEach((worker, index) => worker.postMessage({ buffer: getUnderlyingArrayBuffer(state), index }));

  await Promise.all(workers.map((worker) => once(worker, "message")));
  for (const worker of workers) worker.unref();

  // The workers sent no results. They wrote them here.
  return toPlain(state.answers);
}
