// What an item costs among 100,000, divided by what it costs among 10,000. 1 × is perfect, and the target is the
// built-in's growth plus half. The small size is run ten times over, so that both sizes do the same amount of work.
import assert from "node:assert/strict";
import { collect, memoryStats, toPlain } from "objectheap";
import { row, settle, time } from "./harness.mjs";
import { list, record } from "./support/data.mjs";
import { closeHeaps, newHeap } from "./support/heaps.mjs";
import { warmUp } from "./support/warm-up.mjs";
import { unshared } from "./support/work.mjs";

const SIZE = 100_000;
const TARGET = 1.5;

/** Containers double, so bytes for each item depend on where a size falls. These sizes span one doubling. */
const SPREAD = [1, 1.25, 1.5, 1.75];

const keys = list(SIZE * 2, (i) => `key:${i}`);
const entries = (count) => list(count, (i) => [keys[i], i]);

async function growthOf(costOfOne) {
  const small = await costOfOne(SIZE / 10, 10);
  return (await costOfOne(SIZE, 1)) / small;
}

function timeGrowth({ make, run, check }) {
  return growthOf((count, copies) => {
    function setup() {
      closeHeaps();
      return list(copies, () => make(count));
    }
    return time((inputs) => inputs.map((input) => run(input, count, keys)), {
      setup,
      check: (results, inputs) => results.every((result, i) => check(result, count, inputs[i]) !== false),
      samples: 7,
    });
  });
}

function memoryGrowth({ make, run }, bytesOf) {
  return growthOf(async (count, copies) => {
    let sum = 0;
    for (const factor of SPREAD) {
      closeHeaps();
      const build = () => list(copies, () => run(make(count * factor), count * factor, keys));
      sum += (await bytesOf(build)) / factor;
    }
    return sum;
  });
}

const heapBytes = (build) => build().reduce((sum, root) => sum + memoryStats(root).used, 0);

/** What the engine gets back when the values go, which leaves out whatever else building them left behind. */
async function engineBytes(build) {
  const holder = [];
  (() => holder.push(build()))();
  await settle();
  const before = process.memoryUsage().heapUsed;
  holder.pop();
  await settle();
  return before - process.memoryUsage().heapUsed;
}

function growthRow(title, peerName, measureOurs, measurePeer) {
  return row(title, async () => ({
    unit: "times",
    ours: await measureOurs(),
    peers: [{ name: peerName, figure: await measurePeer(), atMost: TARGET }],
  }));
}

async function timeAndMemory(title, peerName, ours, peer) {
  await growthRow(
    `${title}: time`,
    peerName,
    () => timeGrowth(ours),
    () => timeGrowth(peer),
  );
  await growthRow(
    `${title}: memory`,
    peerName,
    () => memoryGrowth(ours, heapBytes),
    () => memoryGrowth(peer, engineBytes),
  );
}

/** Runs `change` on a wrapper and on the built-in. `holds` says what each must contain afterwards. */
function changeRows(title, peerName, { start, change, peerChange = change, holds }) {
  const contents = (value) => JSON.stringify(value instanceof Map ? [...value] : value);
  const check = (result, count) => contents(result) === contents(holds(count));
  const ours = {
    make: (count) => newHeap(start(count)),
    run: unshared(change),
    check: (root, count) => check(toPlain(root), count),
  };
  return timeAndMemory(title, peerName, ours, { make: start, run: unshared(peerChange), check });
}

warmUp();

const someRecords = (count) => list(count, record);
const sameJson = (copy, original) => JSON.stringify(copy) === JSON.stringify(original);
const cloning = {
  make: someRecords,
  run: (value) => structuredClone(value),
  check: (copy, _, value) => sameJson(copy, value),
};

await timeAndMemory(
  "copy in",
  "structuredClone",
  { make: someRecords, run: (value) => newHeap(value), check: (root, _, value) => sameJson(toPlain(root), value) },
  cloning,
);

await changeRows("`push`", "Array", {
  start: () => [],
  change: (array, count) => {
    for (let i = 0; i < count; i++) array.push(i);
    return array;
  },
  holds: (count) => list(count, (i) => i),
});

// The engine's own shift moves every element of a large array, a growth that would excuse anything. So the peer is the
// usual way around it.
await changeRows("`shift` on a queue", "Array with a moving head", {
  start: (count) => list(count, (i) => i),
  change: (queue, count) => {
    for (let i = 0; i < count; i++) queue.push(queue.shift() + 1);
    return queue;
  },
  peerChange: (queue, count) => {
    for (let head = 0; head < count; head++) queue.push(queue[head] + 1);
    return queue.slice(count);
  },
  holds: (count) => list(count, (i) => i + 1),
});

await changeRows("add keys to a Map", "Map", {
  start: () => new Map(),
  change: (map, count, keys) => {
    for (let i = 0; i < count; i++) map.set(keys[i], i);
    return map;
  },
  holds: (count) => new Map(entries(count)),
});

const everyTenth = (count) => entries(count).filter(([, i]) => i % 10 === 0);

await changeRows("delete keys of a Map", "Map", {
  start: (count) => new Map(entries(count)),
  change: (map, count, keys) => {
    for (let i = 0; i < count; i++) if (i % 10 !== 0) map.delete(keys[i]);
    return map;
  },
  holds: (count) => new Map(everyTenth(count)),
});

await changeRows("add keys to an object", "Object", {
  start: () => ({}),
  change: (object, count, keys) => {
    for (let i = 0; i < count; i++) object[keys[i]] = i;
    return object;
  },
  holds: (count) => Object.fromEntries(entries(count)),
});

await changeRows("delete keys of an object", "Object", {
  start: (count) => Object.fromEntries(entries(count)),
  change: (object, count, keys) => {
    for (let i = 0; i < count; i++) if (i % 10 !== 0) delete object[keys[i]];
    return object;
  },
  holds: (count) => Object.fromEntries(everyTenth(count)),
});

/** The engine never visits garbage, so it has no cost for each item freed. The peer is its own walk over the same data. */
function releaseRow(title, makeValue, release) {
  const ours = {
    make(count) {
      const root = newHeap({ value: makeValue(count) });
      return { root, usedBefore: memoryStats(root).used };
    },
    run: ({ root }) => release(root),
    check: (_, count, { root, usedBefore }) => memoryStats(root).used < usedBefore / 10,
  };
  const peer = { ...cloning, make: makeValue, check: (copy, _, value) => assert.deepEqual(copy.at(-1), value.at(-1)) };
  return growthRow(
    title,
    "structuredClone",
    () => timeGrowth(ours),
    () => timeGrowth(peer),
  );
}

function cycle(i) {
  const parent = { id: i };
  parent.child = { parent };
  return parent;
}

await releaseRow("free records: time", someRecords, (root) => (root.value = null));
await releaseRow(
  "collect cycles: time",
  (count) => list(count, cycle),
  (root) => {
    root.value = null;
    return collect(root);
  },
);
