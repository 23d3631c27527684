import { closeObjectBuffer, createObjectBuffer, OutOfMemoryError, scope, UnsupportedValueError } from "../../src";
import { createStore, type Store } from "../../src/store";
import { KB, MB, mixture, record, times } from "../support/data.cjs";
import { seededRandom } from "../support/random.cjs";
import { verifyStore } from "./support/verify";

let now: number;
beforeEach(() => {
  now = 1_800_000_000_000;
  jest.spyOn(Date, "now").mockImplementation(() => now);
});
afterEach(() => jest.restoreAllMocks());

const bytesOf = (store: Store<any>) => store.handle.shards.reduce((sum, buffer) => sum + buffer.byteLength, 0);
const contents = (store: Store<any>) => new Map(store.keys().map((key) => [key, store.peek(key)]));

function filled(options, count = 2000, value = (index): unknown => `value ${index} `.repeat(9)) {
  const store = createStore<any>(options);
  times(count, (index) => store.set(`key ${index}`, value(index)));
  return store;
}

describe("maxEntries", () => {
  test.each([2, 7, 16])("bounds all of %i shards together, which evict only when all are full", (shards) => {
    const store = filled({ maxEntries: 1000, shards }, 1000);
    expect(store.stats()).toMatchObject({ entries: 1000, evictions: 0 });
    times(3000, (index) => store.set(`more ${index}`, index));
    expect([store.keys().length, store.stats().evictions]).toEqual([1000, 3000]);
    const deleted = store.deleteMatching("*7");
    times(deleted, (index) => store.set(`last ${index}`, index));
    expect([store.keys().length, store.stats().evictions]).toEqual([1000, 3000]);
    verifyStore(store);
  });

  test("takes the expired of any shard before a live entry, however old", () => {
    const store = filled({ maxEntries: 1000, shards: 8 }, 980);
    times(20, (index) => store.set(`brief ${index}`, index, { ttl: 10 }));
    now += 10;
    times(20, (index) => store.set(`new ${index}`, index));
    expect([store.keys().length, store.stats().evictions]).toEqual([1000, 0]);
  });

  test("a sharded store keeps the entries that are in use", () => {
    const store = filled({ maxEntries: 4096 }, 4096);
    expect(store.handle.shards.length).toBeGreaterThan(1);
    times(1000, (index) => store.get(`key ${index}`));
    times(2000, (index) => store.set(`new ${index}`, index));
    expect(times(1000).filter((index) => !store.has(`key ${index}`))).toEqual([]);
  });

  test("evict goes by the order of use over all shards", async () => {
    const store = filled({ shards: 8 }, 100);
    await undefined;
    now += 50;
    store.touch("key 1");
    expect([...store.evict({ count: 3 }).keys()]).toEqual(["key 0", "key 2", "key 3"]);
    expect([store.evict({ olderThan: 51 }).size, store.evict({ olderThan: 50 }).size]).toEqual([0, 96]);
    expect(store.keys()).toEqual(["key 1"]);
  });
});

describe("maxBytes", () => {
  test.each([
    [32 * KB, 1],
    [300_001, 1],
    [MB, 4],
  ])("of %i in %i shards is never passed, whatever is stored", (maxBytes, shards) => {
    const { below, pick } = seededRandom(maxBytes);
    const store = createStore<any>({ maxBytes, shards });
    const part = maxBytes / shards;
    const latest = new Map();
    const makers = [
      ...[() => below(9), () => "x".repeat(below(200)), () => "ω".repeat(below(900)), () => record(below(99))],
      () => (below(20) === 0 ? "y".repeat(below(part / 4)) : new Uint8Array(below(500))),
      () => (below(20) === 0 && part > 32 * KB ? mixture() : null),
    ];
    for (let step = 0; step < 4000; step++) {
      const [key, value] = [`key ${below(1500)}`, pick(makers)()];
      latest.set(key, value);
      expect(store.set(key, value).has(key)).toBe(true);
    }
    for (const [key, value] of contents(store)) expect(value).toEqual(latest.get(key));
    expect(store.handle.shards.reduce((sum, buffer) => sum + buffer.maxByteLength, 0)).toBeLessThanOrEqual(maxBytes);
    expect(store.stats().evictions).toBeGreaterThan(100);
    verifyStore(store);
  });

  test("is mostly used for data, and evicts in exact order", () => {
    const store = filled({ maxBytes: MB }, 5000, (index) => `${index}`.padEnd(1000));
    expect(bytesOf(store)).toBeLessThanOrEqual(MB);
    expect(store.size * 1000).toBeGreaterThan(0.65 * MB);
    expect(store.keys().sort()).toEqual(times(store.size, (index) => `key ${4999 - index}`).sort());
  });

  test("takes the expired first", () => {
    const store = filled({ maxBytes: 128 * KB }, 10);
    for (let index = 0; index < 3000; index++, now++) store.set(`brief ${index}`, `${index}`.padEnd(900), { ttl: 20 });
    expect([store.keys("key *").length, store.stats().evictions]).toEqual([10, 0]);
  });

  /** Each value either is stored, or throws and leaves the store as it was. Returns the largest that was stored. */
  function largestStored(make: () => Store<any>, key: string, valueOf: (bytes: number) => unknown) {
    let [fits, fails] = [0, 256 * KB];
    while (fails - fits > 1) {
      const bytes = (fits + fails) >> 1;
      const store = make();
      const before = contents(store);
      try {
        store.set(key, valueOf(bytes));
        fits = bytes;
      } catch (error) {
        expect(error).toBeInstanceOf(OutOfMemoryError);
        expect(contents(store)).toEqual(before);
        fails = bytes;
      }
      if (fits === bytes) expect(store.get(key)).toEqual(valueOf(bytes));
      verifyStore(store);
    }
    return fits;
  }

  describe.each(["a new key", "key 999"])("a value for %s that cannot fit throws and evicts nothing", (key) => {
    const full = () => filled({ maxBytes: 128 * KB }, 1000);

    test("in one block", () => {
      expect(largestStored(full, key, (bytes) => "x".repeat(bytes))).toBeGreaterThan(90 * KB);
      expect(() => full().set(key, "x".repeat(MB))).toThrow(/can never fit.*Raise maxBytes/);
    });

    test("in many blocks", () => {
      const pieces = (bytes) => times(bytes >> 8, (index) => `${index}`.padEnd(236));
      expect(largestStored(full, key, pieces)).toBeGreaterThan(90 * KB);
    });

    test.each([true, false])("beside views that are kept: %s", (areKept) => {
      const viewed = () => {
        const store = createStore<any>({ maxBytes: 128 * KB });
        for (let index = 0; index < 1000; index++) {
          const view = () => void store.set(`key ${index}`, [`${index}`.padEnd(90)]).view(`key ${index}`);
          if (areKept && index % 200 === 0) view();
          else scope(view);
        }
        return store;
      };
      expect(largestStored(viewed, key, (bytes) => "x".repeat(bytes))).toBeGreaterThan(8 * KB);
    });
  });

  test("a load can fill the store", async () => {
    const store = filled({ maxBytes: 128 * KB }, 300);
    await store.fetch("large", () => "x".repeat(90 * KB));
    expect(store.get("large")).toHaveLength(90 * KB);
  });
});

test.each([{ maxEntries: 50 }, { maxBytes: 32 * KB }])("a value that is refused evicts nothing, with %j", (options) => {
  const store = filled(options);
  const before = contents(store);
  expect(() => store.set("new", ["x".repeat(5000), () => {}])).toThrow(UnsupportedValueError);
  expect(contents(store)).toEqual(before);
});

test("a wrapper is copied in even if room has to be made before it is met", () => {
  const store = filled({ maxBytes: 64 * KB });
  const state = createObjectBuffer({ a: [1] });
  store.set("new", ["x".repeat(20 * KB), state]);
  closeObjectBuffer(state);
  expect(store.get("new")[1]).toEqual({ a: [1] });
});

test("with no bound, memory levels off and returns", () => {
  const store = createStore({ shards: 2 });
  const churn = (round) =>
    times(500, (index) => store.set(`${round} ${index}`, record(index)).delete(`${round - 1} ${index}`));
  times(5, churn);
  const bytes = bytesOf(store);
  times(30, (round) => churn(round + 5));
  expect(bytesOf(store)).toBeLessThanOrEqual(2 * bytes);
  const used = store.stats().bytes;
  store.clear();
  expect(store.stats().bytes).toBeLessThan(used / 5);
});

test("a small value that views leave no room for evicts nothing, not even its key's old value", () => {
  const store = createStore<any>({ maxBytes: 256 * KB });
  const views: unknown[] = [];
  const fill = () => {
    for (let index = 0; ; index++)
      views.push(store.set(`k${index}`, { text: "x".repeat(200) + index }).view(`k${index}`));
  };
  expect(fill).toThrow(OutOfMemoryError);
  const before = contents(store.set("mine", 1));
  expect(() => store.set("mine", "y".repeat(600))).toThrow(OutOfMemoryError);
  expect(contents(store)).toEqual(before);
});
