const PATIENCE = 30_000;

export const sleep = (time) => new Promise((resolve) => setTimeout(resolve, time));

/** Calls the export `name` of the module at `url` in a new worker. */
export function startWorker(url, name, args = [], transfer = []) {
  const worker = new Worker(new URL("worker-main.mjs", import.meta.url), { type: "module" });
  const { port1, port2 } = new MessageChannel();
  const result = new Promise((resolve, reject) => {
    port1.onmessage = ({ data }) => ("error" in data ? reject(new Error(data.error)) : resolve(data.value));
    worker.onerror = (event) => reject(new Error(`The worker failed: ${event.message}`));
  });
  worker.postMessage({ url, name, args, port: port2 }, [port2, ...transfer]);
  return { worker, result };
}

/** What the export `name` of the module at `url` returns in a new worker. */
export const inWorker = (url, name, ...args) => startWorker(url, name, args).result;

/** A number that threads share apart from any heap. */
export const createCounter = () => new Int32Array(new SharedArrayBuffer(4));

export const count = (counter) => Atomics.load(counter, 0);

export function advance(counter) {
  Atomics.add(counter, 0, 1);
  Atomics.notify(counter, 0);
}

/** Blocks a worker until a counter has left zero. */
export function blockUntil(counter) {
  Atomics.wait(counter, 0, 0);
}

/** Waits for `condition` without blocking. */
export async function until(condition) {
  const deadline = performance.now() + PATIENCE;
  while (!condition()) {
    if (performance.now() > deadline) throw new Error(`Still false after ${PATIENCE} ms: ${condition}`);
    await sleep(1);
  }
}

export const reached = (counter, target = 1) => until(() => count(counter) >= target);
