// A thread of the service. It answers each message with one job, and simply drops the wrappers that it made.
import assert from "node:assert/strict";
import { parentPort, workerData } from "node:worker_threads";
import { loadObjectBuffer, toPlain, transaction } from "objectheap";
import { openStore } from "objectheap/store";
import { seededRandom } from "../support/random.cjs";
import { ownMemory } from "./own-memory.mjs";

const LARGEST_FRAME = 6 * 2 ** 20;
const TENANTS = 200;
const SESSIONS = 2000;
const CHANGES = 20;

const state = loadObjectBuffer(workerData.buffer);
const store = openStore(workerData.handle);
const { below } = seededRandom(workerData.seed);

/** An object whose keys no other has had, and whose values can be checked against them. */
function objectWithNewKeys() {
  const keys = Array.from({ length: 10 + below(40) }, () => `id-${below(2 ** 31)}`);
  return Object.fromEntries(keys.map((key) => [key, key.repeat(1 + below(8))]));
}

function checkObject(object) {
  for (const [key, value] of Object.entries(object ?? {})) assert(value.startsWith(key));
}

function write(number) {
  state.frame = { number, pixels: new Uint8Array(1 + below(LARGEST_FRAME)).fill(number) };
  const graph = { number, nodes: [] };
  for (let index = 0; index < CHANGES; index++) {
    const id = number * CHANGES + index;
    graph.nodes.push({ graph, label: "n".repeat(below(2000)) });
    state.tenants[`tenant ${id}`] = objectWithNewKeys();
    delete state.tenants[`tenant ${id - TENANTS}`];
    state.sessions.set(`session ${id}`, { id, token: "t".repeat(below(1000)) });
    state.sessions.delete(`session ${id - SESSIONS}`);
    if (state.queue.push({ id, body: "b".repeat(below(4000)) }) > SESSIONS) state.queue.shift();
    store.set(`page ${id}`, objectWithNewKeys());
  }
  state.graph = graph;
}

function serve(number) {
  const { frame, graph } = state;
  assert.equal(frame.pixels.at(-1), frame.number & 255);
  assert.equal(graph.nodes[below(CHANGES)].graph, graph);
  const id = Math.max(0, graph.number * CHANGES - below(TENANTS));
  const tenant = state.tenants[`tenant ${id}`];
  checkObject(tenant && (number % 2 === 0 ? tenant : toPlain(tenant)));
  assert.equal(state.sessions.get(`session ${id}`)?.id ?? id, id);
  checkObject(store.get(`page ${id}`));
  checkObject(store.view(`page ${id + 1}`));
  store.set(`answer ${number}`, { number, body: "a".repeat(below(20_000)) });
  transaction(state, () => {
    state.served++;
    if (number % 8 === 0) state.queue.shift();
  });
}

const JOBS = { write, serve, watch: () => state.frame.number, measure: ownMemory, exit: () => process.exit() };

// Answers must keep the order of the questions, and measuring takes several tasks.
let last = Promise.resolve();
parentPort.on("message", ({ job, number }) => {
  last = last.then(async () => parentPort.postMessage(await JOBS[job](number)));
});
