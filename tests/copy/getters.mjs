// Getters that use the heap in the middle of a large write, compared with release 0.2.0, which ran them all under the lock.
import assert from "node:assert/strict";
import * as core from "objectheap";
import { createStore } from "objectheap/store";
import { loadRelease } from "../node/support/release.mjs";
import { verifyShards } from "../store/support/shards.mjs";
import { fixedSize, KB, record, times } from "../support/data.cjs";
import { advance, blockUntil, createCounter, startWorker } from "../support/workers.cjs";

const rows = (count = 1000) => times(count, record);

/** An object whose one getter calls `effect` on its first run only. */
function lazily(effect) {
  let isDone = false;
  let result;
  return {
    get result() {
      if (isDone) return result;
      isDone = true;
      return (result = effect());
    },
  };
}

function outcomeOf(run) {
  try {
    return void run();
  } catch (error) {
    return error.name;
  }
}

/** Each is given the library and the wrappers of `runProgram`. `own` and `foreign` come before the getter in the value. */
const EFFECTS = {
  "stores a number": (_, { state }) => ++state.n,
  "adds a property": (_, { state }) => (state.cache = { ready: true }),
  "pushes to the container": (_, { list }) => list.push("from the getter"),
  "unlinks the container": (_, { state }) => (state.list = null),
  "stores a large value": (_, { state }) => void (state.cache = [rows(), lazily(() => ++state.n)]),
  "makes an unlinked value": ({ toWrapper }, { state }) => toWrapper(state, { made: true }),
  "makes a typed array": (_, { state }) => ((state.cache = new Uint8Array([1, 2])), state.cache),
  "stores a number in a transaction": ({ transaction }, { state }) => transaction(state, () => ++state.n),
  "undoes a transaction": ({ transaction }, { state }) => [
    ++state.n,
    outcomeOf(() => transaction(state, () => (state.n++, assert.fail()))),
  ],
  "writes in a callback": (_, { state, list }) => list.forEach((item) => (state.n += item)),
  "writes in a read-only transaction": ({ transaction }, { state }) =>
    outcomeOf(() => transaction(state, () => state.n++, { readOnly: true })),
  "writes in a scope": ({ scope }, { state }) => scope(() => void state.nested.items.push(1)),
  "begins an asynchronous transaction": ({ transactionAsync }, { state, later }) =>
    void later.push(transactionAsync(state, () => (state.n += 10))),
  "waits for a change": ({ waitFor }, { state }) => outcomeOf(() => waitFor(state, () => false, { timeout: 1 })),
  "disposes a wrapper in the value": ({ disposeWrapperObject }, { own }) => disposeWrapperObject(own),
  "disposes it and collects": ({ disposeWrapperObject, collect }, { state, own }) => {
    disposeWrapperObject(own);
    collect(state);
    state.cache = { takes: "its room" };
  },
  "queues it for reclaiming": ({ queueReclaim }, { own }) => queueReclaim(own),
  "disposes another heap's wrapper": ({ disposeWrapperObject }, { foreign }) => disposeWrapperObject(foreign),
  "disposes the container": ({ disposeWrapperObject }, { list }) => disposeWrapperObject(list),
  "closes the heap": ({ closeObjectBuffer }, { state }) => closeObjectBuffer(state),
  "freezes the heap": ({ freeze }, { state }) => outcomeOf(() => freeze(state)),
};

/** The getter runs in a draft, or else in the write's first try, as nothing shows that a Map is large. */
const PLACES = {
  "after the rows": (wrappers, getter) => [wrappers, rows(), getter],
  "before the rows": (wrappers, getter) => [wrappers, getter, rows()],
  "before hidden rows": (wrappers, getter) => [wrappers, getter, new Map([[0, rows()]])],
};

async function runProgram(library, effect, place, ending) {
  const state = library.createObjectBuffer({ n: 0, list: [1, 2], nested: { items: [] } });
  const buffer = library.getUnderlyingArrayBuffer(state);
  const own = library.toWrapper(state, { unlinked: "and kept only by its wrapper" });
  const { foreign } = library.createObjectBuffer({ foreign: { id: 7 } });
  const given = { state, list: state.list, own, foreign, later: [] };
  const getter = lazily(() => effect(library, given));
  const outcome = outcomeOf(() => given.list.push([place([own, foreign], getter), ending]));
  await Promise.all(given.later);
  const again = library.loadObjectBuffer(buffer);
  library.verify(again);
  return { outcome, state: library.toPlain(again) };
}

/** What a getter does to the heap is done once, and is kept or undone with its write, as in release 0.2.0. */
export async function gettersActAsReleased() {
  const { released } = await loadRelease("0.2.0");
  for (const [what, effect] of Object.entries(EFFECTS)) {
    for (const [where, place] of Object.entries(PLACES)) {
      for (const ending of ["storable", Symbol("not storable")]) {
        const expected = await runProgram(released, effect, place, ending);
        const actual = await runProgram(core, effect, place, ending);
        assert.equal(expected.outcome, ending === "storable" ? undefined : "UnsupportedValueError", what);
        assert.deepEqual(
          actual,
          expected,
          `a getter that ${what}, ${where}, ends in ${actual.outcome ?? "other data"}`,
        );
      }
    }
  }
}

export function takeIds(buffer, start, count) {
  const state = core.loadObjectBuffer(buffer);
  const padding = times(40_000);
  const ticket = {
    get id() {
      const id = state.nextId;
      // Time for the other thread to come between the read and the write.
      for (const end = performance.now() + 1; performance.now() < end;);
      state.nextId = id + 1;
      return id;
    },
  };
  advance(start);
  blockUntil(start, 2);
  return times(count, () => core.scope(() => core.toWrapper(state, [padding, ticket])[1].id));
}

/** No other thread comes between a getter's read and its write. */
export async function gettersReadAndWriteAtOnce() {
  const state = core.createObjectBuffer({ nextId: 0 });
  const args = [core.getUnderlyingArrayBuffer(state), createCounter(), 40];
  const ids = await Promise.all(times(2, () => startWorker(import.meta.url, "takeIds", args).result));
  assert.deepEqual(
    ids.flat().sort((a, b) => a - b),
    times(80),
  );
}

export function keepLock(buffer, turns) {
  const state = core.loadObjectBuffer(buffer);
  blockUntil(turns, 1);
  core.transaction(state, () => (state.list.push("the other thread's"), advance(turns), blockUntil(turns, 3)));
}

/** A getter's wait for the lock can time out, which leaves the lock's owner alone. */
export async function getterTimesOut() {
  const state = core.createObjectBuffer({ n: 0, list: [] }, { lockTimeout: 50 });
  const turns = createCounter();
  const { result } = startWorker(import.meta.url, "keepLock", [core.getUnderlyingArrayBuffer(state), turns]);
  const getter = lazily(() => (advance(turns), blockUntil(turns, 2), ++state.n));
  assert.throws(() => (state.data = [rows(), getter]), core.LockTimeoutError);
  advance(turns);
  await result;
  assert.deepEqual(core.toPlain(state), { n: 0, list: ["the other thread's"] });
  core.verify(state);
}

/** A write that finds no room after its getter has written is undone, and is made again after a collection. */
export function getterWritesInFullHeap() {
  const state = core.createObjectBuffer({ n: 0, data: null }, fixedSize(256 * KB));
  const cycle = { bytes: new ArrayBuffer(150 * KB) };
  state.data = Object.assign(cycle, { cycle });
  state.data = null;
  const counter = Object.defineProperty({}, "n", { enumerable: true, get: () => ++state.n });
  state.data = [counter, rows()];
  assert.deepEqual(core.toPlain(state), { n: 1, data: [{ n: 1 }, rows()] });
  assert.throws(() => (state.data = [counter, rows()]), core.OutOfMemoryError);
  assert.equal(state.n, 1);
  core.verify(state);
}

/** A getter of a store's large value writes once through a view, and may not use the store itself. */
export async function gettersInStore() {
  const store = createStore({ shards: 1 });
  store.set("counts", { n: 0 });
  const counts = store.view("counts");
  const counted = (...rest) => [rows(), lazily(() => ++counts.n), ...rest];
  store.set("set", counted());
  await store.fetch("fetched", () => counted());
  assert.throws(() => store.set("refused", counted(Symbol())), core.UnsupportedValueError);
  const meddler = lazily(() => store.set("inner", 1));
  assert.throws(() => store.set("refused", [rows(), meddler]), core.UnsupportedOperationError);
  assert.deepEqual([store.get("set")[1], store.get("fetched")[1], counts.n], [{ result: 1 }, { result: 2 }, 2]);
  assert.deepEqual(store.keys().sort(), ["counts", "fetched", "set"]);
  verifyShards(store);
}
