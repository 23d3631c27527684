import { once } from "node:events";

/** Posts a message to a worker and resolves to its reply. Rejects if the worker throws. */
export async function ask(worker, message, options) {
  worker.postMessage(message);
  const [reply] = await once(worker, "message", options);
  return reply;
}
