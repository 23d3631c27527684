// Containers of a constant size, through which entries pass, in heaps with little room to spare. The peer is the same
// work in a heap with no limit. Each sample replaces every entry once, so it includes the rare steps that move them all.
import assert from "node:assert/strict";
import { memoryStats, scope, transaction } from "objectheap";
import { row, time } from "./harness.mjs";
import { list } from "./support/data.mjs";
import { onlyHeap } from "./support/heaps.mjs";

const SIZE = 100_000;
const ROOMS = [1.3, 1.8, 4];
const TARGET = 5;

const name = (number) => `key:${1e7 + number}`;
/** The number that leaves at each step: not the oldest, but in an order that scatters the gaps. */
const scattered = (step) => step - (step % SIZE) + ((step * 7919) % SIZE);

const KINDS = {
  "Map, oldest out": {
    make: () => new Map(list(SIZE, (i) => [i, i])),
    pass: (map, step) => map.delete(step) && map.set(SIZE + step, step).has(SIZE + step),
  },
  "Map, any out": {
    make: () => new Map(list(SIZE, (i) => [name(i), i])),
    pass: (map, step) => map.delete(name(scattered(step))) && map.set(name(SIZE + step), step).size === SIZE,
  },
  "Map in transactions": {
    make: () => new Map(list(SIZE, (i) => [i, i])),
    pass: (map, step) => transaction(map, () => map.delete(scattered(step)) && map.set(SIZE + step, 0).size === SIZE),
  },
  Set: {
    make: () => new Set(list(SIZE, (i) => i)),
    pass: (set, step) => set.delete(scattered(step)) && set.add(SIZE + step).size === SIZE,
  },
  dictionary: {
    make: () => Object.fromEntries(list(SIZE, (i) => [name(i), i])),
    pass: (object, step) => delete object[name(step)] && (object[name(SIZE + step)] = step) === step,
  },
  "queue of numbers": {
    make: () => list(SIZE, (i) => i),
    pass: (queue, step) => queue.shift() === step && queue.push(SIZE + step) === SIZE,
  },
  "queue of objects": {
    make: () => list(SIZE, (id) => ({ id })),
    pass: (queue, step) => scope(() => queue.shift().id) === step && queue.push({ id: SIZE + step }) === SIZE,
  },
};

function timeChurn({ make, pass }, options) {
  const run = (container) => {
    for (let step = 0; step < SIZE; step++) assert(pass(container, step));
    return true;
  };
  return time(run, { setup: () => onlyHeap(make(), options), expect: true, per: SIZE, samples: 1 });
}

for (const [title, kind] of Object.entries(KINDS)) {
  for (const room of ROOMS) {
    await row(
      `${title}, maxSize ${room} × the data`,
      async () => {
        const maxSize = Math.round(room * memoryStats(onlyHeap(kind.make())).used);
        return {
          ours: await timeChurn(kind, { maxSize }),
          peers: [{ name: "with no maxSize", figure: await timeChurn(kind), atMost: TARGET }],
        };
      },
      { rounds: 3 },
    );
  }
}

const JOBS = 1_000_000;
const WAITING = 1000;
const FIXED = { size: 4 * 2 ** 20, maxSize: 4 * 2 ** 20 };

/** The sum of the ids that came out. */
function serveJobs(queue, copy, take) {
  let sum = 0;
  for (let id = 0; id < JOBS + WAITING; id++) {
    if (id < JOBS) queue.push(copy({ id, kind: "resize", width: 640 }));
    if (id >= WAITING) sum += take(() => queue.shift().id);
  }
  return sum;
}

await row("a million jobs through a queue in 4 MB", async () => {
  const limits = { expect: (JOBS * (JOBS - 1)) / 2, per: JOBS, samples: 1 };
  return {
    ours: await time((queue) => serveJobs(queue, (job) => job, scope), { ...limits, setup: () => onlyHeap([], FIXED) }),
    peers: [
      {
        name: "an array, and structuredClone of each job",
        figure: await time((queue) => serveJobs(queue, structuredClone, (run) => run()), {
          ...limits,
          setup: () => [],
        }),
      },
    ],
  };
});
