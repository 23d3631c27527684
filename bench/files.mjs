// Files are in the page cache, for objectheap and for its peers alike.
import assert from "node:assert/strict";
import { fork } from "node:child_process";
import { once } from "node:events";
import { chmodSync, copyFileSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { open as openFile, readFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setImmediate as nextTask } from "node:timers/promises";
import { open } from "lmdb";
import { closeObjectBuffer, createObjectBuffer, getIn, getUnderlyingArrayBuffer, memoryStats } from "objectheap";
import { mapObjectBuffer, mapStore, readObjectBuffer, saveObjectBuffer } from "objectheap/node";
import { lazy, row, time } from "./harness.mjs";
import { compatData, list, record, seededRandom } from "./support/data.mjs";
import { warmUp } from "./support/warm-up.mjs";

const PROCESSES = 4;
const ENTRIES = 100_000;

warmUp();

const folder = mkdtempSync(join(tmpdir(), "objectheap-bench-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
let fileCount = 0;
const freshPath = () => join(folder, `file-${fileCount++}`);

const { deepPath } = compatData;
const deepValueOf = (value) => deepPath.reduce((inner, key) => inner[key], value);
// The parsed data is not kept, so that no row pays for collecting around it.
const parse = () => JSON.parse(compatData.json());
const expect = deepValueOf(parse());

const jsonPath = freshPath();
writeFileSync(jsonPath, compatData.json());
const snapshotPath = freshPath();
await saveObjectBuffer(createObjectBuffer(parse()), snapshotPath);
chmodSync(snapshotPath, 0o400);

function writableCopy() {
  const path = freshPath();
  copyFileSync(snapshotPath, path);
  chmodSync(path, 0o600);
  return path;
}

const parseTime = lazy(() => time(async () => deepValueOf(JSON.parse(await readFile(jsonPath, "utf8"))), { expect }));
const againstParsing = async (timesFaster) => [{ name: "read and parse JSON", figure: await parseTime(), timesFaster }];

function mapAndRead(path, options) {
  const data = mapObjectBuffer(path, options);
  const value = getIn(data, deepPath);
  closeObjectBuffer(data);
  return value;
}

await row("map a write-protected snapshot, read one deep value, and close", async () => ({
  ours: await time(() => mapAndRead(snapshotPath, { readOnly: true }), { expect }),
  peers: await againstParsing(100),
}));

await row("map a live file, read one deep value, and close", async () => {
  const path = writableCopy();
  mapAndRead(path);
  return { ours: await time(() => mapAndRead(path), { expect }), peers: await againstParsing(100) };
});

await row("map a writable snapshot for the first time, which checks its checksum", async () => ({
  ours: await time(mapAndRead, { setup: writableCopy, expect }),
  peers: await againstParsing(),
}));

await row("`readObjectBuffer`, and read one deep value", async () => ({
  ours: await time(async () => getIn(await readObjectBuffer(snapshotPath), deepPath), { expect }),
  peers: await againstParsing(3),
}));

await row("`saveObjectBuffer`", async () => {
  const [path, value] = [freshPath(), parse()];
  const heap = createObjectBuffer(value);
  async function writeJson() {
    const file = await openFile(path, "w");
    await file.writeFile(JSON.stringify(value));
    await file.sync();
    await file.close();
  }
  return {
    ours: await time(() => saveObjectBuffer(heap, path), { check: () => mapAndRead(path) === expect }),
    peers: [
      {
        name: "stringify, write and sync JSON",
        figure: await time(writeJson, { check: () => readFileSync(path, "utf8") === compatData.json() }),
      },
    ],
  };
});

/** The longest time between two tasks while `run` runs, in nanoseconds. */
async function longestStall(run) {
  let [longest, last, isOver] = [0, performance.now(), false];
  const running = run().finally(() => (isOver = true));
  while (!isOver) {
    await nextTask();
    [longest, last] = [Math.max(longest, performance.now() - last), performance.now()];
  }
  await running;
  return longest * 1e6;
}

const SAVED_VALUES = {
  "a document": parse,
  "one Map of a million keys": () => new Map(list(1e6, (id) => [`user:${id}`, id])),
};

for (const [name, make] of Object.entries(SAVED_VALUES)) {
  const saved = lazy(() => createObjectBuffer(make()));
  await row(`the event loop's longest stall in \`saveObjectBuffer\` of ${name}`, async () => {
    const [heap, path] = [saved(), freshPath()];
    const bytes = new Uint8Array(getUnderlyingArrayBuffer(heap), 0, memoryStats(heap).top);
    const ours = await longestStall(() => saveObjectBuffer(heap, path));
    rmSync(path);
    return {
      ours,
      peers: [{ name: "copying its bytes", figure: await longestStall(async () => bytes.slice()), atMost: 1.5 }],
    };
  });
}

/** Starts processes one after another. Gives their median time to the deep value, and their memory together. */
async function inProcesses(way, path) {
  const [children, times] = [[], []];
  for (let started = 0; started < PROCESSES; started++) {
    const script = join(import.meta.dirname, "support/files-process.mjs");
    children.push(fork(script, [way, path, JSON.stringify(deepPath)]));
    const [reply] = await once(children.at(-1), "message");
    assert.equal(reply.value, way === "idle" ? null : expect);
    times.push(reply.time);
  }
  // The proportional set size counts a page that four processes share as a quarter in each.
  const sizeOf = ({ pid }) => 1024 * /^Pss: +(\d+)/m.exec(readFileSync(`/proc/${pid}/smaps_rollup`, "latin1"))[1];
  const bytes = children.reduce((sum, child) => sum + sizeOf(child), 0);
  await Promise.all(children.map((child) => (child.disconnect(), once(child, "exit"))));
  return { time: times.sort((a, b) => a - b)[PROCESSES / 2], bytes };
}

if (process.platform === "linux") {
  const mapping = lazy(() => inProcesses("map", snapshotPath));
  const parsing = lazy(() => inProcesses("parse", jsonPath));

  await row("the first map of a new process, with loading koffi", async () => ({
    ours: (await mapping()).time,
    peers: [{ name: "read and parse JSON", figure: (await parsing()).time }],
  }));

  await row("memory that four processes add by mapping the file and reading all of it", async () => {
    const idle = (await inProcesses("idle", "")).bytes;
    return {
      unit: "bytes",
      ours: (await mapping()).bytes - idle,
      peers: [
        { name: "one copy of the file", figure: statSync(snapshotPath).size, atMost: 1.5 },
        { name: "four that parse JSON", figure: (await parsing()).bytes - idle },
      ],
    };
  });
}

const random = seededRandom();
const keys = list(ENTRIES, (id) => `user:${id}`);
const order = list(20_000, () => Math.floor(random() * ENTRIES));
const VALUES = { "100-byte strings": (id) => `${id}`.padEnd(100, "."), records: record };

for (const [kind, make] of Object.entries(VALUES)) {
  const values = lazy(() => JSON.parse(JSON.stringify(list(ENTRIES, make))));
  const stores = lazy(() => {
    const store = mapStore(freshPath());
    const lmdb = open({ path: freshPath(), noSync: true, sharedStructuresKey: Symbol.for("structures") });
    lmdb.transactionSync(() =>
      values().forEach((value, id) => (store.set(keys[id], value), lmdb.putSync(keys[id], value))),
    );
    return { store, lmdb };
  });

  await row(`a mapped store's \`get\`, ${kind}`, async () => {
    const { store, lmdb } = stores();
    const options = { expect: order.map((id) => values()[id]), per: order.length };
    return {
      ours: await time(() => order.map((id) => store.get(keys[id])), options),
      peers: [
        { name: "lmdb", figure: await time(() => order.map((id) => lmdb.get(keys[id])), options), timesFaster: 1 },
      ],
    };
  });

  await row(`a mapped store's \`set\`, ${kind}`, async () => {
    const { store, lmdb } = stores();
    const all = values();
    let shift = 0;
    // Each call stores other values than the last did, so the check cannot pass on old ones.
    const setAll = (set) => (shift++, order.map((id) => set(keys[id], all[(id + shift) % ENTRIES])));
    const optionsFor = (target) => ({
      check: () => order.forEach((id) => assert.deepEqual(target.get(keys[id]), all[(id + shift) % ENTRIES])),
      per: order.length,
    });
    const batched = () => setAll((key, value) => lmdb.put(key, value)).at(-1);
    return {
      ours: await time(() => setAll((key, value) => store.set(key, value)), optionsFor(store)),
      peers: [
        {
          name: "lmdb `putSync`, no syncing",
          figure: await time(() => setAll((key, value) => lmdb.putSync(key, value)), optionsFor(lmdb)),
          timesFaster: 1,
        },
        { name: "lmdb `put` in batches, no syncing", figure: await time(batched, optionsFor(lmdb)), timesFaster: 1 },
      ],
    };
  });
}
