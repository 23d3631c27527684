// The second act: three workers answer requests while the data is replaced. It runs one of the ways, and prints its cost.
import { createReadStream, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { setTimeout as sleep } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { createObjectBuffer, getUnderlyingArrayBuffer } from "objectheap";
import { parseStream } from "objectheap/json";
import { ask } from "./workers.mjs";

const RELOADS = 3;

const file = createRequire(import.meta.url).resolve("@mdn/browser-compat-data");
const way = process.argv[2];
const state = way === "objectheap" ? createObjectBuffer({ data: null }) : undefined;
const workerData = state && getUnderlyingArrayBuffer(state);
const workers = [1, 2, 3].map(() => new Worker(new URL("reload-worker.mjs", import.meta.url), { workerData }));

const reload = {
  // The workers are not told: their next request finds the new version.
  objectheap: async () => void (state.data = await parseStream(createReadStream(file), { into: state })),
  postMessage: () => ask(workers, { data: JSON.parse(readFileSync(file, "utf8")) }),
  "each worker parses": () => ask(workers, { file }),
}[way];

await reload();
await ask(workers, { start: true });
for (let count = 0; count < RELOADS; count++) {
  await reload();
  await sleep(200);
}
const reports = await ask(workers, {});

console.log(
  JSON.stringify({
    reloads: RELOADS,
    answers: [...new Set(reports.flatMap(({ answers }) => answers))].sort(),
    wait: Math.max(...reports.map(({ wait }) => wait)),
    memory: process.resourceUsage().maxRSS * 1024,
  }),
);
