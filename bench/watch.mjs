// What a watch's look costs, and how many frames of a simulation it sees.
import assert from "node:assert/strict";
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { createObjectBuffer, getUnderlyingArrayBuffer, scope, toPlain, transaction, watch } from "objectheap";
import { lazy, row, settle, time } from "./harness.mjs";
import { list } from "./support/data.mjs";
import { flatEntity, movers, nestedEntity } from "./support/entities.mjs";

const COUNT = 5000;
const FEW = 50;
/** Some looks renew the whole outline, so a figure is the mean of this many. */
const LOOKS = 40;

const FORMS = {
  "an array": {
    of: (entities) => entities,
    get: (entities, id) => entities[id],
    with: (entities, moved) => moved.reduce((copy, entity) => ((copy[entity.id] = entity), copy), entities.slice()),
  },
  "a Map": {
    of: (entities) => new Map(entities.map((entity) => [entity.id, entity])),
    get: (entities, id) => entities.get(id),
    with: (entities, moved) => moved.reduce((copy, entity) => copy.set(entity.id, entity), new Map(entities)),
  },
};

class Simulation {
  frame = 0;

  constructor(form, count, entity = flatEntity) {
    Object.assign(this, { form, count, entity });
    this.entities = createObjectBuffer(form.of(list(count, entity)));
    this.getSnapshot = watch(this.entities).getSnapshot;
    this.getSnapshot();
  }

  /** Changes some entities, and returns their ids. */
  step(changed, isReplacing) {
    const { entities, form } = this;
    const ids = movers(++this.frame, changed, this.count);
    const move = (entity) => (entity.at ?? entity).x++;
    const replace = (id) => (entities[id] = { ...this.entity(id), x: this.frame / 7 });
    scope(() =>
      transaction(entities, () => ids.forEach((id) => (isReplacing ? replace(id) : move(form.get(entities, id))))),
    );
    return ids;
  }

  /** The mean nanoseconds of a look, of `toPlain`, and of cloning the changed entities and making a new container. */
  async time({ changed, isReplacing = false, isFirst = false, looks = LOOKS }) {
    const { entities, form } = this;
    const totals = { look: 0, copy: 0, deltas: 0 };
    const timed = (name, run) => {
      const start = performance.now();
      const result = run();
      totals[name] += (1e6 * (performance.now() - start)) / looks;
      return result;
    };
    await settle();
    for (let round = 1; round <= looks; round++) {
      const before = this.getSnapshot();
      const ids = this.step(changed, isReplacing);
      const after = timed("look", isFirst ? watch(entities).getSnapshot : this.getSnapshot);
      const copy = timed("copy", () => toPlain(entities));
      const moved = ids.map((id) => form.get(copy, id));
      const byHand = timed("deltas", () => form.with(before, structuredClone(moved)));
      // A watch keeps its snapshot until the running code awaits.
      await null;
      if (round < looks) continue;
      assert.deepEqual([after, byHand], [copy, copy]);
      const differing = [...after.keys()].filter((id) => form.get(after, id) !== form.get(before, id));
      assert.equal(differing.length, isFirst ? this.count : changed);
    }
    return totals;
  }
}

function lookRow(name, form, entity, options, atMost) {
  const simulation = lazy(() => new Simulation(FORMS[form], COUNT, entity));
  return row(name, async () => {
    const { look, copy, deltas } = await simulation().time(options);
    const byHand = options.isFirst ? [] : [{ name: "posting the changes", figure: deltas }];
    return { ours: look, peers: [{ name: "`toPlain`", figure: copy, atMost }, ...byHand] };
  });
}

for (const form of Object.keys(FORMS)) {
  await lookRow(`a look at 5,000 entities in ${form}, of which 50 changed`, form, flatEntity, { changed: FEW }, 1.5);
  await lookRow(
    `a look at 5,000 entities in ${form}, which all changed`,
    form,
    flatEntity,
    { changed: COUNT, looks: 12 },
    4,
  );
  await lookRow(`a first snapshot of 5,000 entities in ${form}`, form, flatEntity, { changed: 0, isFirst: true }, 4);
}
await lookRow(
  "a look at 5,000 entities, of which 50 were replaced",
  "an array",
  flatEntity,
  { changed: FEW, isReplacing: true },
  1.5,
);
await lookRow("a look at 5,000 nested entities, of which 50 changed", "an array", nestedEntity, { changed: FEW }, 1.5);
await lookRow(
  "a look at 5,000 nested entities, which all changed",
  "an array",
  nestedEntity,
  { changed: COUNT, looks: 12 },
  4,
);

const sizes = lazy(() => [10 * COUNT, COUNT].map((count) => new Simulation(FORMS["an array"], count)));
await row("a look at 50,000 entities, of which 500 changed", async () => {
  const [large, small] = sizes();
  const { look: ours } = await large.time({ changed: 10 * FEW });
  const { look: figure } = await small.time({ changed: FEW });
  return { ours, peers: [{ name: "a tenth of them", figure, atMost: 12 }] };
});

async function memoryInUse() {
  await settle();
  await settle();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** What several watches of one heap keep, each. One alone would be lost in the noise. */
async function memoryOfWatch(simulation, watchCount) {
  const before = await memoryInUse();
  const watches = list(watchCount, () => watch(simulation.entities));
  for (let round = 0; round < 20; round++) {
    for (const { getSnapshot } of watches) getSnapshot();
    simulation.step(simulation.count / 100);
  }
  const kept = (await memoryInUse()) - before;
  for (const { getSnapshot } of watches) assert.equal(getSnapshot().length, simulation.count);
  return kept / watchCount;
}

await row(
  "the memory of a watch of 50,000 entities",
  async () => {
    const [large, small] = sizes();
    const ours = await memoryOfWatch(large, 1);
    return {
      unit: "bytes",
      ours,
      peers: [{ name: "a tenth of them", figure: await memoryOfWatch(small, 10), atMost: 12 }],
    };
  },
  { rounds: 3 },
);

await row(
  "a first snapshot of a ring of a million nodes",
  async () => {
    const NODES = 1e6;
    const nodes = list(NODES, (id) => ({ id, next: null }));
    nodes.forEach((node, id) => (node.next = nodes[(id + 1) % NODES]));
    const ring = createObjectBuffer(nodes[0]);
    nodes.length = 0;
    function check(start) {
      let length = 1;
      for (let node = start.next; node !== start; node = node.next) assert.equal(node.id, length++);
      return length === NODES;
    }
    const options = { check, setup: () => ring, samples: 1 };
    const ours = await time((start) => watch(start).getSnapshot(), options);
    return { ours, peers: [{ name: "`toPlain`", figure: await time(toPlain, options), atMost: 3 }] };
  },
  { rounds: 3 },
);

const FRAMES = 120;

function simulate(changed, buffer) {
  const workerData = { buffer, count: COUNT, changed, frames: FRAMES };
  return new Worker(new URL("support/simulation-worker.mjs", import.meta.url), { workerData });
}

/** The share of the frames that a listener is given, in percent, and the entities that it has at the end. */
async function framesByWatching(changed, options) {
  const state = createObjectBuffer({ frame: 0, entities: list(COUNT, flatEntity) });
  let seen = 0;
  const last = new Promise((resolve) => {
    const stop = watch(state, undefined, options).subscribe(({ frame, entities }) => {
      seen++;
      if (frame === FRAMES) resolve((stop(), entities));
    });
  });
  const [entities] = await Promise.all([last, once(simulate(changed, getUnderlyingArrayBuffer(state)), "exit")]);
  return [(100 * seen) / FRAMES, entities];
}

async function framesByPosting(changed) {
  let entities = list(COUNT, flatEntity);
  let seen = 0;
  const worker = simulate(changed).on("message", ({ moved }) => {
    seen++;
    entities = FORMS["an array"].with(entities, moved);
  });
  await once(worker, "exit");
  return [(100 * seen) / FRAMES, entities];
}

for (const [what, changed, options, atLeast] of [
  ["50 changed", FEW, undefined, 0.95],
  ["all changed, and `interval: 0`", COUNT, { interval: 0 }, 0.9],
]) {
  await row(
    `frames seen of 5,000 entities at 60 Hz, with ${what}`,
    async () => {
      const [ours, watched] = await framesByWatching(changed, options);
      const [figure, posted] = await framesByPosting(changed);
      assert.deepEqual(watched, posted);
      return { unit: "%", ours, peers: [{ name: "posting the changes", figure, atLeast }] };
    },
    { rounds: 3 },
  );
}
