import { parentPort, workerData } from "node:worker_threads";
import { createLocks, f64, struct } from "objectheap/struct";

const locks = createLocks(workerData.locks);

const jobs = {
  async count() {
    const counters = struct({ n: f64 }).array(workerData.records);
    for (let i = 0; i < workerData.rounds; i++) {
      const index = i % counters.length;
      const add = () => void counters.at(index).n++;
      if (i % 101 === 0) await locks.withLockAsync(index, add);
      else locks.withLock(index, add);
    }
    parentPort.postMessage("done");
  },
  hold() {
    parentPort.postMessage(locks.lock(0));
    parentPort.once("message", () => setTimeout(() => locks.unlock(0), 50));
  },
  dieSoon() {
    parentPort.postMessage(locks.lock(0));
    setTimeout(() => process.exit(), 100);
  },
  wait() {
    parentPort.postMessage(locks.withLock(0, (status) => status));
  },
};
await jobs[workerData.job]();
