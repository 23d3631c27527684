// An unshared heap moves to a worker and back without a copy. In a browser, this needs no COOP or COEP header.
import { once } from "node:events";
import { isMainThread, parentPort, Worker } from "node:worker_threads";
import { createObjectBuffer, getUnderlyingArrayBuffer, loadObjectBuffer } from "objectheap";

if (isMainThread) {
  const players = Array.from({ length: 10_000 }, (_, id) => ({ name: `player ${id}`, score: (id * 7919) % 10_007 }));
  const buffer = getUnderlyingArrayBuffer(createObjectBuffer(players, { shared: false }));

  const worker = new Worker(new URL(import.meta.url));
  worker.postMessage(buffer, [buffer]);
  console.log(`While the worker sorts, this thread has ${buffer.byteLength} bytes.`);

  const [returned] = await once(worker, "message");
  for (const { name, score } of loadObjectBuffer(returned).slice(0, 3)) console.log(`${name}: ${score}`);
} else {
  const [buffer] = await once(parentPort, "message");
  loadObjectBuffer(buffer).sort((a, b) => b.score - a.score);
  parentPort.postMessage(buffer, [buffer]);
}
