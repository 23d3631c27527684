// A job queue that survives its workers. One of them is killed in the middle of a job, and every job is done once.
import { isMainThread, threadId, Worker, workerData } from "node:worker_threads";
import { createObjectBuffer, getUnderlyingArrayBuffer, loadObjectBuffer, scope } from "objectheap";
import { transaction, waitFor, waitForAsync } from "objectheap";

const JOBS = 200;
const STEP = 1000;

function countPrimes({ from, to }) {
  let count = 0;
  for (let number = Math.max(from, 2); number < to; number++) {
    let divisor = 2;
    while (divisor * divisor <= number && number % divisor !== 0) divisor++;
    if (divisor * divisor > number) count++;
  }
  return count;
}

function work({ buffer, hangs }) {
  const queue = loadObjectBuffer(buffer);
  // A job is always in `waiting`, in `claimed` or counted, as each move is one transaction.
  function claim() {
    const job = queue.waiting.shift();
    if (job) queue.claimed.set(threadId, job);
    return job;
  }
  for (;;) {
    scope(() => {
      const job = waitFor(queue, claim);
      if (hangs) waitFor(queue, () => false);
      const primes = countPrimes(job);
      transaction(queue, () => {
        queue.claimed.delete(threadId);
        queue.primes += primes;
        queue.done++;
      });
    });
  }
}

async function main() {
  const waiting = Array.from({ length: JOBS }, (_, index) => ({ from: index * STEP, to: (index + 1) * STEP }));
  const queue = createObjectBuffer({ waiting, claimed: new Map(), done: 0, primes: 0 });

  function startWorker(hangs) {
    const worker = new Worker(new URL(import.meta.url), {
      workerData: { buffer: getUnderlyingArrayBuffer(queue), hangs },
    });
    const id = worker.threadId;
    return worker.on("exit", () =>
      transaction(queue, () => {
        if (queue.claimed.has(id)) queue.waiting.push(queue.claimed.get(id));
        queue.claimed.delete(id);
      }),
    );
  }

  const stuck = startWorker(true);
  await waitForAsync(queue, () => queue.claimed.size === 1);
  const workers = [startWorker(false), startWorker(false)];
  await waitForAsync(queue, () => queue.done === JOBS - 1);
  console.log(`${queue.done} jobs are done. Killing the worker that has the last one.`);
  await stuck.terminate();
  await waitForAsync(queue, () => queue.done === JOBS);
  console.log(`${queue.done} jobs found ${queue.primes} primes below ${JOBS * STEP}.`);
  await Promise.all(workers.map((worker) => worker.terminate()));
}

if (isMainThread) await main();
else work(workerData);
