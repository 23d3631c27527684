// The longest wait of a reader and of a writer while another thread does long work on 300 MB. The work's own time is
// what each would wait if the lock were kept throughout.
import assert from "node:assert/strict";
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { collect, getUnderlyingArrayBuffer, memoryStats, scope } from "objectheap";
import { row, settle } from "./harness.mjs";
import { ask } from "./support/ask.mjs";
import { list, record } from "./support/data.mjs";
import { onlyHeap } from "./support/heaps.mjs";

const DATA_BYTES = 300e6;
const BATCH = 10_000;
/** A table of this many entries is all but full, since tables double. */
const MAP_SIZE = 2 ** 22;
const LIMIT = { name: "a wait of 50 ms", figure: 50e6, atMost: 1 };

const used = (root) => memoryStats(root).used;

function addRecords(root) {
  root.data = [];
  const rows = root.data;
  while (used(root) < DATA_BYTES) rows.push(...list(BATCH, (i) => record(rows.length + i)));
}

function addCycle(root) {
  addRecords(root);
  root.data.push(root.data);
  root.data = null;
}

function addMap(root) {
  root.data = new Map();
  const map = root.data;
  for (let key = 0; key < MAP_SIZE; key++) map.set(key, `the value of key ${key}`);
}

/** These keys take no room of their own, so use rises only with the new table. */
function addUntilRehash(root) {
  const before = used(root);
  for (let key = -1; used(root) === before; key--) root.data.set(key, 0);
}

const isEmptied = (after) => after < DATA_BYTES / 100;

const BOTH = ["reader", "writer"];
const LOCKLESS = "reader that needs no lock";

/** `check` gets the bytes in use after and before. `limited` are those whose wait has a target. */
const JOBS = {
  "a collection that finds no garbage": { fill: addRecords, run: collect, check: (after) => after > DATA_BYTES },
  "a collection that frees everything": { fill: addCycle, run: collect, check: isEmptied },
  "`rows.length = 0`": { fill: addRecords, run: (root) => (root.data.length = 0), check: isEmptied, limited: BOTH },
  "`map.clear()`": { fill: addMap, run: (root) => root.data.clear(), check: isEmptied, limited: BOTH },
  "a rehash": {
    fill: addMap,
    run: addUntilRehash,
    check: (after, before) => after > before + DATA_BYTES / 3,
    roles: [LOCKLESS, ...BOTH],
    limited: [LOCKLESS],
  },
};

async function longestWait({ fill, run, check, limited = ["reader"] }, role) {
  const root = onlyHeap({ data: null, small: list(1000, record), note: "" });
  scope(() => void fill(root));
  const before = used(root);
  const stop = new Int32Array(new SharedArrayBuffer(4));
  const workerData = { buffer: getUnderlyingArrayBuffer(root), role, stop };
  const worker = new Worker(new URL("support/stalls-worker.mjs", import.meta.url), { workerData });
  try {
    await settle();
    await ask(worker, "start");
    const start = performance.now();
    run(root);
    const whole = performance.now() - start;
    Atomics.store(stop, 0, 1);
    const [longest] = await once(worker, "message");
    assert(check(used(root), before), "the work was not done");
    const limits = limited.includes(role) ? [LIMIT] : [];
    return { ours: longest * 1e6, peers: [{ name: "the work itself", figure: whole * 1e6 }, ...limits] };
  } finally {
    await worker.terminate();
  }
}

for (const [name, job] of Object.entries(JOBS)) {
  for (const role of job.roles ?? BOTH) {
    await row(`longest wait of a ${role} during ${name}`, () => longestWait(job, role), { rounds: 3 });
  }
}
