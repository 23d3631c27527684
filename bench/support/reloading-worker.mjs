// A worker of the reloading suite. It answers a request about once a millisecond, or stores syntax trees.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { parentPort, workerData } from "node:worker_threads";
import { loadObjectBuffer, transaction } from "objectheap";

const WARM_UP_REQUESTS = 3000;

const { buffer, path, file, count, role } = workerData;
const state = buffer && loadObjectBuffer(buffer);
const lmdb = path && (await import("lmdb")).open({ path, noSync: true, sharedStructuresKey: Symbol.for("structures") });
const readCopy = () => JSON.parse(readFileSync(file, "utf8"));
let copy = file && readCopy();

const FIND = {
  read: (id) => state.data[id].name,
  "read-only transaction": (id) => transaction(state, () => state.data[id].name, { readOnly: true }),
  write: (id) => (id % 2 ? state.hits++ : (state.note = `a note about ${id}`), state.data[id].name),
  lmdb: (id) => lmdb.get(id).name,
  "own copy": (id) => copy[id].name,
};

let requests = 0;
function answer() {
  const id = (requests++ * 7919) % count;
  assert.equal(FIND[role](id), `user ${id}`);
}

const longest = { request: 0, pause: 0 };
let lastEnd;
function answerInTime() {
  const start = performance.now();
  answer();
  const end = performance.now();
  longest.request = Math.max(longest.request, (end - start) * 1e6);
  longest.pause = Math.max(longest.pause, (start - lastEnd) * 1e6);
  lastEnd = end;
}

function serve(message) {
  if (message === "start") {
    while (requests < WARM_UP_REQUESTS) answer();
    // The warm-up's wrappers are made weak as this task ends.
    setImmediate(() => {
      lastEnd = performance.now();
      setInterval(answerInTime, 1);
      parentPort.postMessage("started");
    });
    return;
  }
  if (message === "reload") copy = readCopy();
  parentPort.postMessage(longest);
}

/** Gives a function that stores trees for a time, each over its last version, and posts the bytes of JSON in a second. */
async function treeStorer() {
  const { parse } = await import("acorn");
  const texts = workerData.sources.map((source) => JSON.stringify(parse(source, { ecmaVersion: "latest" })));
  for (const { length } of texts) assert(length > 1e5 && length < 1e6, `A tree has ${length} bytes.`);
  const values = texts.map((text) => JSON.parse(text));
  const { trees } = state;
  return (time) => {
    const start = performance.now();
    let bytes = 0;
    for (let stored = 0; performance.now() < start + time; stored++) {
      trees.set(`${workerData.id}/${stored % 60}`, values[stored % values.length]);
      bytes += texts[stored % values.length].length;
    }
    parentPort.postMessage((1000 * bytes) / (performance.now() - start));
  };
}

parentPort.on("message", role === "trees" ? await treeStorer() : serve);
