// The shards are copied after every single store that an operation makes, and each copy is handed to a survivor.
import { watchStores } from "../memory/stores";
import { THREAD_COUNT, VERSION } from "../../src/memory/header";
import { createStore, openStore, type Store, type StoreOptions } from "../../src/store";
import { heapsOf } from "../../src/store/for-files";
import { seatAt } from "../../src/sync/threads";
import { KB, MB, times } from "../support/data.cjs";
import { verifyStore } from "./support/verify";

const LATER = 1e9;
type Step = (store: Store<any>) => unknown;

const fill =
  (count: number, value: (index: number) => unknown = (index) => `the value ${index}`): Step =>
  (store) =>
    times(count, (index) => store.set(`a key ${index}`, value(index)));
const flat = (index: number) => ({ index, name: `the name ${index}`, note: "a note in common" });

/** The options, what comes before, the operation, and how many states it may pass through after the first. */
const OPERATIONS: Record<string, [StoreOptions, Step, Step, steps?: number]> = {
  "the first entry": [{}, fill(0), (s) => s.set("new", [1], { ttl: LATER })],
  "an entry that grows the index and the stamps": [{}, fill(96), (s) => s.set("new", 1)],
  "a string over a like one": [{}, fill(3), (s) => s.set("a key 1", "THE OTHER 22")],
  "a string over a longer one": [{}, fill(3), (s) => s.set("a key 1", "THE OTHER")],
  "an object over a like one": [{}, fill(3, flat), (s) => s.set("a key 1", { ...flat(7), note: 5n }, { ttl: LATER })],
  update: [{}, fill(3, flat), (s) => s.update("a key 1", (old) => [old])],
  increment: [{}, fill(3, Number), (s) => s.increment("a key 1", 0.1)],
  expire: [{}, fill(3), (s) => s.expire("a key 1", LATER)],
  delete: [{}, fill(6), (s) => s.delete("a key 1")],
  clear: [{}, fill(4), (s) => s.clear()],
  "an update of an expired entry": [{}, (s) => s.set("a", 1).set("k", 1, { ttl: 0 }), (s) => s.update("k", () => 2)],
  "an entry that evicts another": [{ maxEntries: 5 }, fill(5), (s) => s.set("new", 1)],
  "an entry that needs the bytes of three": [
    { maxBytes: 32 * KB },
    fill(20, (index) => `${index}`.padEnd(2 * KB)),
    (s) => s.set("new", "x".repeat(5 * KB)),
    7,
  ],
};

function remains(buffer: SharedArrayBuffer): SharedArrayBuffer {
  const copy = new SharedArrayBuffer(buffer.byteLength, { maxByteLength: Math.min(MB, buffer.maxByteLength) });
  const words = new Int32Array(copy);
  words.set(new Int32Array(buffer));
  for (let index = 0; index < THREAD_COUNT; index++) {
    if (words[seatAt(index) + 1] !== 0) words.set([1, 0], seatAt(index));
  }
  return copy;
}

function deathsDuring(store: Store<any>, run: () => unknown, stride = 1) {
  let stores = 0;
  const { shards } = store.handle;
  const deaths = [shards.map(remains)];
  const watched = heapsOf(store).reduce(
    (inner, heap) => () => watchStores(heap, inner, () => ++stores % stride === 0 && deaths.push(shards.map(remains))),
    run,
  );
  watched();
  return deaths.map((shards) => ({ shards }));
}

function contents(store: Store<any>): string {
  const entries = store
    .keys()
    .sort()
    .map((key) => [key, store.peek(key), store.describe(key)]);
  return JSON.stringify(entries, (_, value) => (typeof value === "bigint" ? `${value}n` : value));
}

test.each(Object.keys(OPERATIONS))("%s happens whole or not at all, wherever its thread dies", (name) => {
  const [options, prepare, operation, steps = 1] = OPERATIONS[name];
  const store = createStore<any>({ shards: 1, ...options });
  prepare(store);
  const before = contents(store);
  const outcomes = deathsDuring(store, () => operation(store)).map((handle) => {
    const survivor = openStore<any>(handle);
    const outcome = contents(survivor);
    verifyStore(survivor.set("a key 2", "written afterwards"));
    survivor.close();
    return outcome;
  });
  const states = outcomes.filter((outcome, index) => outcome !== outcomes[index - 1]);
  expect([states[0], states.at(-1)]).toEqual([before, contents(store)]);
  expect(states.length).toBeGreaterThan(1);
  expect(states.length).toBeLessThanOrEqual(1 + steps);
});

test("no part of maxEntries is lost or doubled, wherever a borrowing thread dies", () => {
  const store = createStore<any>({ shards: 2, maxEntries: 8 });
  const [first] = heapsOf(store);
  const inFirst = times(60, String).filter((key) => {
    const version = first.words[VERSION];
    store.delete(key);
    return first.words[VERSION] !== version;
  });
  inFirst.slice(0, 4).forEach((key) => store.set(key, 1));
  const deaths = deathsDuring(store, () => store.set(inFirst[4], 1));
  expect(store.size).toBe(5);
  for (const handle of deaths) {
    const survivor = openStore(handle);
    fill(80)(survivor);
    expect(survivor.keys()).toHaveLength(8);
    survivor.close();
  }
});

test.each([
  [0.28, 0.27],
  [0.3, 0.32],
  [0.001, 0.7],
  [0.1, 0.6],
])("an old value of %d of a full shard outlasts a death while one of %d replaces it", (oldPart, newPart) => {
  const ROOM = 12 * KB;
  const [old, next] = ["o".repeat(oldPart * ROOM), "n".repeat(newPart * ROOM)];
  for (const before of [0, 5]) {
    const store = createStore<any>({ maxBytes: 36 * KB });
    times(before, (index) => store.set(`before ${index}`, `${index}`.padEnd(KB)));
    store.set("large", old);
    times(14, (index) => store.set(`after ${index}`, `${index}`.padEnd(KB)).touch("large"));
    expect(store.stats().evictions).toBeGreaterThan(0);
    // Each step makes many stores, and the other tests die at every one.
    const deaths = deathsDuring(store, () => store.set("large", next), 11);
    const outcomes = deaths.map((handle) => {
      const survivor = openStore<any>(handle);
      const value = survivor.get("large");
      survivor.close();
      return value?.length;
    });
    expect(new Set([...outcomes, store.get("large").length])).toEqual(new Set([old.length, next.length]));
    verifyStore(store);
  }
});
