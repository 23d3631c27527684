// What goes wrong only after a burst, or when the wall clock is set back.
import { createStore, openStore, type Store } from "../../src/store";
import { dumpShard, heapsOf, restoreEntries } from "../../src/store/for-files";
import * as at from "../../src/store/table/layout";
import { accessOf } from "../../src/store/api/opening";
import { KB, MB, times } from "../support/data.cjs";
import { verifyStore } from "./support/verify";

const HOUR = 3_600_000;
const realNow = Date.now;
let now: number;
beforeEach(() => {
  now = 1_800_000_000_000;
  // A spy would record every call.
  Date.now = () => now;
});
afterEach(() => (Date.now = realNow));

const bytesOf = (store: Store<any>) => heapsOf(store).reduce((sum, heap) => sum + heap.backing.buffer.byteLength, 0);

test("after a burst, a store with a ttl and no bound stays near the size of what is live", () => {
  const store = createStore({ ttl: 100, shards: 2 });
  times(8000, (index) => store.set(`burst ${index}`, index));
  const afterBurst = bytesOf(store);
  now += 1000;
  for (let index = 0; index < 3000; index++, now++) store.set(`later ${index}`, `${index}`.padEnd(10 * KB));
  expect(store.size).toBe(99);
  expect(store.stats().bytes).toBeLessThan(2 * MB);
  expect(bytesOf(store)).toBeLessThan(afterBurst + 2 * MB);
  verifyStore(store);
});

test("sweep and evict see to every expired entry, however many slices that takes", () => {
  const [swept, evicted] = times(2, () => createStore({ shards: 1 }));
  for (const store of [swept, evicted]) times(5000, (index) => store.set(`${index}`, index, { ttl: 1 }));
  evicted.set("live", 1);
  now++;
  expect([swept.sweep(), swept.sweep()]).toEqual([5000, 0]);
  expect([...evicted.evict().keys()]).toEqual(["live"]);
});

describe.each([1, 4])("when the clock is set back an hour, a store of %i shards", (shards) => {
  const OPTIONS = { shards, maxEntries: 400 };
  const reopened = (store: Store) => {
    const { handle } = store;
    store.close();
    return openStore(handle);
  };
  const WAYS: Record<string, (store: Store) => Store> = {
    "that stays open": (store) => store,
    "that is opened again": reopened,
    "that version 0.1.0 left with no latest time": (store) => {
      const [{ heap, state }] = accessOf(store).shards;
      if (shards > 1) heap.floats[(state + at.CLOCK) >> 1] = 0;
      return reopened(store);
    },
    "that is restored from its entries": (store) => {
      const copy = createStore(OPTIONS);
      restoreEntries(copy, times(shards, (index) => dumpShard(store, index)).flat());
      return reopened(copy);
    },
  };

  test.each(Object.keys(WAYS))("%s keeps the order of use, and the ages", (way) => {
    const first = createStore(OPTIONS);
    now += 2 * HOUR;
    times(400, (index) => (now++, first.set(`old ${index}`, index)));
    now -= HOUR;
    const store = WAYS[way](first);
    const hot = times(40, (index) => `old ${index}`);
    for (const key of hot) expect((now++, store.touch(key))).toBe(true);
    times(200, (index) => (now++, store.set(`new ${index}`, index)));
    expect([hot.filter((key) => !store.has(key)), store.keys("new *").length]).toEqual([[], 200]);
    now += 5000;
    store.set("latest", 1);
    store.evict({ olderThan: 1000 });
    expect(store.keys()).toEqual(["latest"]);
  });
});
