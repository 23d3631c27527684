import { parentPort, workerData } from "node:worker_threads";
import { loadObjectBuffer, scope, transaction, waitFor } from "objectheap";
import { doJob } from "./small-job.mjs";

const state = loadObjectBuffer(workerData.buffer);

const roles = {
  consume() {
    for (;;) {
      scope(() => {
        const job = waitFor(state, () => state.jobs.shift());
        state.results.push(doJob(job));
      });
    }
  },
  answer() {
    const reply = () => state.question !== 0 && Object.assign(state, { answer: 2 * state.question, question: 0 });
    for (;;) waitFor(state, reply);
  },
  answerPosts() {
    parentPort.on("message", (question) => parentPort.postMessage(2 * question));
  },
};

transaction(state, () => state.started++);
roles[workerData.role]();
