// Reading, JSON and waiting, against each runtime's own built-ins. A heap is in memory, or else at a path.
import assert from "node:assert/strict";
import { inspect } from "node:util";
import { createObjectBuffer, getUnderlyingArrayBuffer, loadObjectBuffer, toLazy, toPlain } from "objectheap";
import { transaction, waitFor, waitForAsync, watch } from "objectheap";
import { parse, parseStream, stringify, stringifyStream } from "objectheap/json";
import { mapObjectBuffer } from "objectheap/node";
import { times } from "../support/data.cjs";
import { advance, blockUntil, createCounter, startWorker, until } from "../support/workers.cjs";

const DOCUMENT = {
  rows: times(3000, (id) => ({
    id,
    name: `row ${id} é二😀`,
    at: [id / 7, -1e21 * id - 1],
    note: id % 3 ? null : '"\n',
  })),
  wide: Object.fromEntries(times(2000, (index) => [`key ${index}`, index % 2 === 0])),
};
const JOBS = 50;

const open = (place) => (typeof place === "string" ? mapObjectBuffer(place) : loadObjectBuffer(place));

function share(initialValue, path) {
  const state = path ? mapObjectBuffer(path, { initialValue }) : createObjectBuffer(initialValue);
  const start = (name, ...args) =>
    startWorker(import.meta.url, name, [path || getUnderlyingArrayBuffer(state), ...args]);
  return { state, start };
}

export function readLazily(place) {
  const lazy = toLazy(open(place));
  assert.throws(() => lazy.rows.push(1), TypeError);
  assert.deepEqual(toPlain(lazy.rows.filter(({ note }) => note)[5]), DOCUMENT.rows[15]);
  return JSON.stringify(lazy);
}

export async function lazyInWorker(path) {
  assert.equal(await share(DOCUMENT, path).start("readLazily").result, JSON.stringify(DOCUMENT));
}

export function printing() {
  const plain = { ...DOCUMENT, byId: new Map(DOCUMENT.rows.entries()), ids: new Set(times(3000, String)) };
  const wrapper = createObjectBuffer(plain);
  for (const print of [inspect, (globalThis.Deno ?? globalThis.Bun)?.inspect ?? inspect]) {
    for (const options of [{}, { depth: 0 }, { maxArrayLength: 5 }, { maxArrayLength: 300, iterableLimit: 300 }]) {
      for (const value of [wrapper, toLazy(wrapper)]) {
        assert.equal(print(value, options), print(plain, options));
        assert.equal(print(value.rows, options), print(plain.rows, options));
      }
    }
  }
}

export async function json() {
  const text = JSON.stringify(DOCUMENT);
  for (const parsed of [
    parse(text),
    parse(new TextEncoder().encode(text)),
    await parseStream(new Blob([text]).stream()),
  ]) {
    assert.deepEqual(toPlain(parsed), JSON.parse(text));
    assert.equal(stringify(parsed, { space: 1 }), JSON.stringify(DOCUMENT, null, 1));
  }
  const chunks = [];
  for await (const chunk of stringifyStream(parse(text))) chunks.push(chunk);
  assert.equal(await new Blob(chunks).text(), text);
}

/** It ends only if another thread is in such a transaction at the same time. */
export function meetInside(place, inside) {
  const state = open(place);
  const meet = () => {
    advance(inside);
    blockUntil(inside, 2);
    assert.throws(() => state.count++, { name: "ReadOnlyError" });
    return state.count;
  };
  return transaction(state, meet, { readOnly: true });
}

export async function readersOverlap(path) {
  const { state, start } = share({ count: 7 }, path);
  const inside = createCounter();
  assert.deepEqual(await Promise.all(times(2, () => start("meetInside", inside).result)), [7, 7]);
  assert.equal(++state.count, 8);
}

export function doJobs(place) {
  const state = open(place);
  times(JOBS, () => state.done.push(2 * waitFor(state, () => state.jobs.shift())));
}

export async function waitAndWatch(path) {
  const { state, start } = share({ jobs: [], done: [] }, path);
  const worker = start("doJobs");
  let heard = [];
  const unsubscribe = watch(state, () => state.done).subscribe((done) => (heard = done));
  for (let job = 0; job < JOBS; job++) {
    state.jobs.push(job);
    await waitForAsync(state, () => state.done.length > job);
  }
  await Promise.all([worker.result, until(() => heard.length === JOBS)]);
  unsubscribe();
  assert.deepEqual(
    heard,
    times(JOBS, (job) => 2 * job),
  );
}
