// A service whose three workers answer from a data set while it is replaced, and what the replacing costs.
import assert from "node:assert/strict";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { open } from "lmdb";
import * as current from "objectheap";
import { parse } from "objectheap/json";
import { loadRelease } from "../tests/node/support/release.mjs";
import { runScenario } from "../tests/support/scenarios.cjs";
import { lazy, row, settle, time } from "./harness.mjs";
import { ask } from "./support/ask.mjs";
import { compatData, list, record } from "./support/data.mjs";

const { createObjectBuffer, getUnderlyingArrayBuffer, memoryStats, scope } = current;

const ROLES = ["read", "read-only transaction", "write"];
const LIMIT = { name: "a wait of 20 ms", figure: 20e6, atMost: 1 };
/** The records that take about 20 MB and 200 MB in a heap, and how often each set is replaced. */
const SIZES = { "20 MB": [100_000, 6], "200 MB": [1_000_000, 2] };

const folder = mkdtempSync(join(tmpdir(), "objectheap-bench-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));

const { released } = await loadRelease("0.2.0");
const start = (workerData) => new Worker(new URL("support/reloading-worker.mjs", import.meta.url), { workerData });
const jsonOf = (count) => Buffer.from(JSON.stringify(list(count, record)));

/** Calls `reload` while three workers answer requests, and gives each one's longest request and longest pause, in ns. */
async function serve(data, roles, reloads, reload) {
  const workers = roles.map((role) => start({ ...data, role }));
  try {
    await Promise.all(workers.map((worker) => ask(worker, "start")));
    for (let count = 0; count < reloads; count++) {
      await reload(workers);
      await sleep(50);
    }
    return await Promise.all(workers.map((worker) => ask(worker, "stop")));
  } finally {
    await Promise.all(workers.map((worker) => worker.terminate()));
  }
}

const WAYS = {
  "a plain value": (state, json) => void (state.data = JSON.parse(json.toString())),
  "`into`": (state, json) => void (state.data = parse(json, { into: state })),
};

function serveFromHeap(json, count, reloads, way, roles = ROLES) {
  const state = createObjectBuffer({ data: null, hits: 0, note: "" });
  scope(() => WAYS["`into`"](state, json));
  const version = memoryStats(state).used;
  const buffer = getUnderlyingArrayBuffer(state);
  return serve({ buffer, count }, roles, reloads, () => WAYS[way](state, json)).then((waits) => {
    current.closeObjectBuffer(state);
    return { waits, versions: buffer.byteLength / version };
  });
}

async function serveFromLmdb(json, count, reloads) {
  const path = join(folder, `lmdb-${Math.random()}`);
  const options = { path, noSync: true, sharedStructuresKey: Symbol.for("structures") };
  const lmdb = open(options);
  const reload = () => lmdb.transactionSync(() => JSON.parse(json).forEach((user) => lmdb.putSync(user.id, user)));
  reload();
  const waits = await serve({ path, count }, ["lmdb", "lmdb", "lmdb"], reloads, reload);
  await lmdb.close();
  rmSync(path, { recursive: true });
  return waits;
}

function serveFromCopies(json, count) {
  const file = join(folder, "data.json");
  writeFileSync(file, json);
  return serve({ file, count }, ["own copy"], 1, ([worker]) => ask(worker, "reload"));
}

const longest = (waits, name) => Math.max(...waits.map((wait) => wait[name]));

for (const [size, [count, reloads]] of Object.entries(SIZES)) {
  const json = lazy(() => jsonOf(count));
  const lmdb = lazy(() => serveFromLmdb(json(), count, reloads));
  const copies = lazy(() => serveFromCopies(json(), count));
  for (const way of Object.keys(WAYS)) {
    const ours = lazy(() => settle().then(() => serveFromHeap(json(), count, reloads, way)));
    for (const [index, role] of ROLES.entries()) {
      const compare = async () => ({
        ours: (await ours()).waits[index].request,
        peers: [LIMIT, { name: "lmdb's readers", figure: longest(await lmdb(), "request"), atMost: 1 }],
      });
      await row(`longest ${role} while ${size} is replaced from ${way}`, compare, { rounds: 1 });
    }
    // This has a worker's prompts of its collector in it, and the old versions that it frees.
    const compare = async () => ({
      ours: longest((await ours()).waits, "pause"),
      peers: [
        { name: "lmdb's readers", figure: longest(await lmdb(), "pause") },
        { name: "each worker parses", figure: longest(await copies(), "pause") },
      ],
    });
    await row(`longest pause between two requests while ${size} is replaced from ${way}`, compare, { rounds: 1 });
  }
}

await row(
  "the buffer after 100 reloads of 20 MB, with three readers that use no `scope`",
  async () => {
    const [count] = SIZES["20 MB"];
    const { versions } = await serveFromHeap(jsonOf(count), count, 100, "`into`", ["read", "read", "read"]);
    return { unit: "times", ours: versions, peers: [{ name: "one version", figure: 1, atMost: 4 }] };
  },
  { rounds: 1 },
);

await row(
  "peak memory of 40 heaps of 17 MB, each closed in two threads",
  async () => {
    const { rss } = await runScenario(join(import.meta.dirname, "../tests/copy/reloading.mjs"), "closedHeapsGoBack");
    return { unit: "bytes", ours: rss * 1e6, peers: [{ name: "300 MB", figure: 300e6, atMost: 1 }] };
  },
  { rounds: 1 },
);

/** The time of `state.data = next`, with the freeing of the version before. */
async function timeReplacing(library, source) {
  const next = source();
  const state = library.createObjectBuffer({ data: null });
  const replace = () => void (state.data = next);
  replace();
  const figure = await time(replace, { setup() {}, check: () => Object.keys(state.data).length > 10 });
  library.closeObjectBuffer(state);
  return figure;
}

const compatBytes = lazy(() => Buffer.from(compatData.json()));

await row("replace the compatibility data from a plain value", async () => ({
  ours: await timeReplacing(current, compatData.value),
  peers: [{ name: "release 0.2.0", figure: await timeReplacing(released, compatData.value), atMost: 1 }],
}));

const [ourCopy, releasedCopy] = [parse, released.parse].map((read) => lazy(() => read(compatBytes())));
await row("replace the compatibility data from another heap", async () => ({
  ours: await timeReplacing(current, ourCopy),
  peers: [{ name: "release 0.2.0", figure: await timeReplacing(released, releasedCopy), atMost: 0.5 }],
}));

await row("parse the compatibility data with `into`", async () => {
  const into = createObjectBuffer({});
  let last;
  // Disposing frees only a part at once, and the next parse would be charged for the rest.
  const setup = () => {
    if (last) current.disposeWrapperObject(last);
    current.collect(into);
  };
  const check = (data) => "css" in data;
  return {
    ours: await time(() => (last = parse(compatBytes(), { into })), { setup, check }),
    peers: [{ name: "into a new heap", figure: await time(() => parse(compatBytes()), { setup, check }), atMost: 1.3 }],
  };
});

const SMALL_WRITES = 20_000;
for (const [name, between] of Object.entries({ "in a loop": undefined, "each after an await": Promise.resolve() })) {
  const timeSmall = ({ createObjectBuffer }) => {
    const state = createObjectBuffer({ user: null });
    const run = async () => {
      for (let id = 0; id < SMALL_WRITES; id++) {
        state.user = { id, name: "somebody's name", tags: ["a", "b"] };
        if (between) await between;
      }
    };
    return time(run, { per: SMALL_WRITES, check: () => state.user.id === SMALL_WRITES - 1 });
  };
  await row(`small writes, ${name}`, async () => ({
    ours: await timeSmall(current),
    peers: [{ name: "release 0.2.0", figure: await timeSmall(released), atMost: 1 }],
  }));
}

const TREES_TIME = 1000;

/** The bytes of JSON that `threadCount` workers store in a second, as syntax trees of 100 kB to 1 MB. */
async function storeTrees(threadCount, sources) {
  const state = createObjectBuffer({ trees: new Map() });
  const workers = list(threadCount, (id) =>
    start({ buffer: getUnderlyingArrayBuffer(state), role: "trees", id, sources }),
  );
  try {
    await Promise.all(workers.map((worker) => ask(worker, 300)));
    const rates = await Promise.all(workers.map((worker) => ask(worker, TREES_TIME)));
    assert(scope(() => [...state.trees.values()].every((tree) => tree.type === "Program")));
    return rates.reduce((sum, rate) => sum + rate);
  } finally {
    await Promise.all(workers.map((worker) => worker.terminate()));
    current.closeObjectBuffer(state);
  }
}

await row(
  "two threads store syntax trees of 100 kB to 1 MB",
  async () => {
    const rules = join(createRequire(import.meta.url).resolve("eslint"), "../rules");
    const names = ["no-extra-parens", "no-unused-vars", "indent", "one-var", "no-shadow", "keyword-spacing"];
    const sources = names.map((name) => readFileSync(join(rules, `${name}.js`), "utf8"));
    return {
      unit: "per second",
      ours: await storeTrees(2, sources),
      peers: [{ name: "one thread", figure: await storeTrees(1, sources), atLeast: 1.6 }],
    };
  },
  { rounds: 3 },
);
