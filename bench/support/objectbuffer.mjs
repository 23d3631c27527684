import { once } from "node:events";
import { createRequire } from "node:module";
import { Worker } from "node:worker_threads";
import { ask } from "./ask.mjs";

const { version } = createRequire(import.meta.url)("@bnaya/objectbuffer/package.json");
const LIMIT_SECONDS = 10;

export const OBJECTBUFFER = `@bnaya/objectbuffer ${version}`;

const measured = new Map();

/** That library as a peer. It is slow enough that one round of each row will do. */
export function objectBufferPeer(work, argument) {
  const key = `${work} ${argument}`;
  if (!measured.has(key)) measured.set(key, measure(work, argument));
  return measured.get(key);
}

/** It runs in a worker, which can be stopped where the work would take too long. */
async function measure(work, argument) {
  const worker = new Worker(new URL("objectbuffer-worker.mjs", import.meta.url), { workerData: { work, argument } });
  try {
    await once(worker, "message");
    const figure = await ask(worker, "start", { signal: AbortSignal.timeout(LIMIT_SECONDS * 1000) });
    return { name: OBJECTBUFFER, figure };
  } catch (error) {
    if (error.name !== "AbortError") throw error;
    return { name: OBJECTBUFFER, figure: `stopped after ${LIMIT_SECONDS} s` };
  } finally {
    await worker.terminate();
  }
}
