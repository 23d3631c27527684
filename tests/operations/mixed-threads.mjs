// Workers use one small heap, a store and a cache in every way at once, while their scripts time out and they are killed.
// Whatever any of them reads must be a state of the model, and no older than the last that was acknowledged.
import assert from "node:assert/strict";
import { setImmediate as nextTask, setTimeout as sleep } from "node:timers/promises";
import {
  closeObjectBuffer,
  collect,
  createObjectBuffer,
  fromHandle,
  getUnderlyingArrayBuffer,
  loadObjectBuffer,
  memoryStats,
  scope,
  toHandle,
  toPlain,
  transactionAsync,
  verify,
} from "objectheap";
import { createStore, openStore } from "objectheap/store";
import { verifyShards } from "../store/support/shards.mjs";
import { KB, times } from "../support/data.cjs";
import { seededRandom } from "../support/random.cjs";
import { advance, count, createCounter, startWorker, until } from "../support/workers.cjs";
import { createModel, newLedger, sighting, step } from "./support/ledgers.mjs";
import { ACTIONS, cachedValue, stopInside, unlessFull, writeInPlace } from "./support/mixed-actions.mjs";
import { timesOut } from "./support/stopping.mjs";

const DESKS = 3;
const KILLS_PER_WORLD = 10;
const IN_HEAP = ["heap 0", "heap 1"];
const VIEWS = ["view 0", "view 1"];
const LEDGERS = [...IN_HEAP, ...VIEWS, "copied"];
const COUNTERS = [
  ...LEDGERS,
  "numbers",
  "stops",
  ...times(DESKS).flatMap((n) => [`diary ${n}`, `last ${n}`, `tasks ${n}`]),
];

/** One thread's way into the world, and its record of what it has read. */
class Desk {
  #models = Object.fromEntries(LEDGERS.map((name) => [name, createModel()]));
  #sightings = [];

  constructor(world, number, seed) {
    Object.assign(this, { number, handles: world.handles, counters: world.counters, random: seededRandom(seed) });
    Object.assign(this, { root: loadObjectBuffer(world.buffer), store: openStore(world.store) });
    this.cache = openStore(world.cache);
  }

  acknowledged(name) {
    return count(this.counters[name]);
  }

  acknowledge(name, version) {
    for (let old; (old = this.acknowledged(name)) < version;)
      Atomics.compareExchange(this.counters[name], 0, old, version);
  }

  nextNumber() {
    return Atomics.add(this.counters.numbers, 0, 1) + 1;
  }

  look(name, read) {
    const least = this.acknowledged(name);
    this.#sightings.push([name, read(), least]);
  }

  /** This is kept out of the scripts, as a stop would leave the model half changed. */
  checkSightings() {
    for (const [name, seen, least] of this.#sightings.splice(0)) this.#models[name](seen, least);
  }

  checkDiary(number) {
    const [entry, last] = [`diary ${number}`, `last ${number}`].map((name) => this.acknowledged(name));
    const diary = toPlain(this.root.diaries[number]);
    const numbers = diary.entries.map((item) => item.number);
    assert.ok(diary.last >= last && (numbers.at(-1) ?? 0) >= entry, "an acknowledged write is lost");
    for (const { number, previous, text } of diary.entries) {
      assert.ok(previous < numbers[0] || numbers.includes(previous), `entry ${previous} is lost`);
      assert.equal(text, "d".repeat(number % 200));
    }
  }
}

const act = (desk) => unlessFull(() => desk.random.pick(ACTIONS)(desk));

/** Each is one task of a worker's. */
const TASKS = [
  ...times(3, () => (desk) => times(10, () => act(desk))),
  (desk) => scope(() => void times(10, () => act(desk))),
  (desk) => unlessFull(() => stopInside(desk)),
  (desk) => {
    const actForEver = () => {
      for (;;) act(desk);
    };
    timesOut(actForEver, 1 + desk.random.below(3));
    advance(desk.counters.stops);
    if (desk.random.below(2)) unlessFull(() => writeInPlace(desk));
  },
  async (desk) => {
    const name = desk.random.pick([...IN_HEAP, ...VIEWS]);
    const { ledger } = fromHandle(desk.handles[name]);
    const change = () => step(ledger);
    await transactionAsync(ledger, change).then(
      (version) => desk.acknowledge(name, version),
      (error) => assert.equal(error.name, "OutOfMemoryError", error),
    );
    await transactionAsync(ledger, () => desk.look(name, () => sighting(ledger)), { readOnly: true });
  },
];

export async function work(world, number, seed) {
  // Node loads both of these at their first use, and leaves them broken for good if a script is stopped then.
  assert.deepEqual(crypto.getRandomValues(new Uint8Array(0)), new Uint8Array(0));
  for (const desk = new Desk(world, number, seed); ; await nextTask()) {
    desk.checkSightings();
    desk.checkDiary(number);
    await desk.random.pick(TASKS)(desk);
    advance(world.counters[`tasks ${number}`]);
  }
}

function checkAll(desk) {
  for (const name of LEDGERS) {
    const handle = desk.handles[name];
    desk.look(name, () => sighting(handle ? toPlain(fromHandle(handle).ledger) : desk.store.get(name)));
    if (handle) verify(fromHandle(handle));
  }
  desk.checkSightings();
  for (let number = 0; number < DESKS; number++) desk.checkDiary(number);
}

const EMPTY = { boxes: null, diaries: null, ballast: null, fromTheStore: null };

function createWorld() {
  const newBox = () => ({ ledger: newLedger(), marker: [0] });
  const root = createObjectBuffer(EMPTY, { size: 16 * KB, maxSize: 256 * KB });
  const usedWhenEmpty = memoryStats(root).used;
  root.boxes = Object.fromEntries(IN_HEAP.map((name) => [name, newBox()]));
  Object.assign(root, { diaries: times(DESKS, () => ({ last: 0, entries: [] })), ballast: [] });
  const store = createStore({ shards: 2 }).setMany([...VIEWS.map((name) => [name, newBox()]), ["copied", newLedger()]]);
  const handleOf = (name) => [name, toHandle(root.boxes[name] ?? store.view(name))];
  const world = {
    buffer: getUnderlyingArrayBuffer(root),
    store: store.handle,
    cache: createStore({ shards: 2, maxEntries: 60, maxBytes: 256 * KB }).handle,
    handles: Object.fromEntries([...IN_HEAP, ...VIEWS].map(handleOf)),
    counters: Object.fromEntries(COUNTERS.map((name) => [name, createCounter()])),
  };
  return { world, usedWhenEmpty };
}

function checkTheEnd({ root, store, cache }, usedWhenEmpty) {
  for (const key of cache.keys()) {
    const found = cache.get(key);
    if (found !== undefined) assert.deepEqual(found, cachedValue(Number(key)));
  }
  for (const each of [store, cache]) {
    verifyShards(each);
    each.close();
  }
  Object.assign(root, EMPTY);
  collect(root);
  assert.equal(memoryStats(root).used, usedWhenEmpty, "the dead left memory behind");
  closeObjectBuffer(root);
}

async function runOneWorld(kills, random, totals) {
  const { world, usedWhenEmpty } = scope(createWorld);
  const desk = new Desk(world, -1, 0);
  const hire = (number) => startWorker(import.meta.url, "work", [world, number, random.below(2 ** 32)]);
  const workers = times(DESKS, hire);
  const tasksDone = () => times(DESKS, (number) => desk.acknowledged(`tasks ${number}`));
  try {
    for (let kill = 0; kill < kills; kill++) {
      const before = tasksDone();
      const allGoOn = until(() => tasksDone().every((tasks, number) => tasks > before[number] + 5));
      await Promise.race([allGoOn, ...workers.map(({ result }) => result)]);
      await sleep(random.below(20));
      const number = random.below(DESKS);
      await workers[number].kill();
      if (random.below(2)) scope(() => checkAll(desk));
      workers[number] = hire(number);
    }
  } finally {
    await Promise.all(workers.map(({ kill }) => kill()));
  }
  scope(() => checkAll(desk));
  checkTheEnd(desk, usedWhenEmpty);
  totals.stops += desk.acknowledged("stops");
  for (const name of LEDGERS) totals.commits += desk.acknowledged(name);
}

export async function runMixed(kills, seed) {
  const random = seededRandom(seed);
  const totals = { kills, stops: 0, commits: 0 };
  for (let done = 0; done < kills; done += KILLS_PER_WORLD) {
    await runOneWorld(Math.min(KILLS_PER_WORLD, kills - done), random, totals);
  }
  return totals;
}
