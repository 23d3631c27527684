// Release 0.1.0 and this build on the same live files.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import * as core from "objectheap";
import * as files from "objectheap/node";
import { times } from "../support/data.cjs";
import { advance, block, createCounter, reached, startWorker, until } from "../support/workers.cjs";
import { about } from "./support/checks.mjs";
import { freshPath, startProcess } from "./support/processes.mjs";
import { loadRelease } from "./support/release.mjs";
import { awkwardValue, SHARDS, versionOfHeap, versionsOfShards } from "./support/versions.mjs";

const current = { ...core, ...files };

class Money {
  cents = 250;
}
core.registerClass("Money", Money);

const NEEDS_UPGRADE = { name: "UnsupportedOperationError", message: /"Money" needs format version 2.*objectheap 0\.1/ };
const tooNew = (path) => about(path, "InvalidBufferError", /newer format version 2.*Upgrade it/);

export async function linger(url, path) {
  const { mapObjectBuffer } = url ? await import(url) : current;
  const state = mapObjectBuffer(path);
  state.arrivals.push(1);
  block();
}

/** a heap takes version 2 only when the last older process has gone, and 0.1.0 then refuses it */
export async function heapIsRaised() {
  const { url, released } = await loadRelease("0.1.0");
  const path = freshPath();
  released.closeObjectBuffer(released.mapObjectBuffer(path, { initialValue: { arrivals: [] } }));
  const state = files.mapObjectBuffer(path);
  const [first, second, newer] = [url, url, null].map((build) =>
    startProcess(import.meta.url, "linger", [build, path]),
  );
  await until(() => state.arrivals.length === 3);
  for (const older of [first, second]) {
    assert.throws(() => (state.price = new Money()), NEEDS_UPGRADE);
    assert.deepEqual([versionOfHeap(path), "price" in state], [1, false]);
    await older.kill();
  }
  state.price = new Money();
  assert.deepEqual([versionOfHeap(path), core.toPlain(state).price], [2, new Money()]);
  core.verify(state);
  await newer.kill();
  const before = readFileSync(path);
  assert.throws(() => released.mapObjectBuffer(path), tooNew(path));
  await assert.rejects(released.readObjectBuffer(path), tooNew(path));
  assert.deepEqual(readFileSync(path), before);
}

/** so does a store, in all its shards */
export async function storeIsRaised() {
  const { released } = await loadRelease("0.1.0");
  const [path, saved] = times(2, freshPath);
  const older = released.mapStore(path, { shards: SHARDS }).set("kept", [1]);
  const store = files.mapStore(path);
  assert.throws(() => store.set("price", new Money()), NEEDS_UPGRADE);
  assert.deepEqual([versionsOfShards(path), [...older.keys()]], [[1, 1, 1, 1], ["kept"]]);
  older.close();
  store.set("price", new Money());
  assert.deepEqual([versionsOfShards(path), store.get("price"), store.get("kept")], [[2, 2, 2, 2], new Money(), [1]]);
  assert.throws(() => released.mapStore(path), tooNew(path));
  await files.saveStore(store, saved);
  for (const file of [path, saved]) await assert.rejects(released.readStore(file), tooNew(file));
}

/** an older member is found among several newer ones, whichever of them came first */
export async function amongSeveral() {
  const { released } = await loadRelease("0.1.0");
  const paths = times(5, freshPath);
  for (const path of paths) released.closeObjectBuffer(released.mapObjectBuffer(path, { initialValue: {} }));
  const [older, workers, mapped] = [[], [], createCounter()];
  for (const path of paths) {
    older.push(released.mapObjectBuffer(path));
    workers.push(startWorker(import.meta.url, "mapAll", [paths, mapped]));
    await reached(mapped, workers.length);
  }
  paths.forEach((path, index) => {
    const state = files.mapObjectBuffer(path);
    assert.throws(() => (state.price = new Money()), NEEDS_UPGRADE);
    released.closeObjectBuffer(older[index]);
    state.price = new Money();
  });
  await Promise.all(workers.map(({ kill }) => kill()));
}

export function mapAll(paths, mapped) {
  globalThis.kept = paths.map((path) => files.mapObjectBuffer(path));
  advance(mapped);
  block();
}

/** the other new features work beside 0.1.0, and raise the file once it has gone */
export async function newFeatures() {
  const { released } = await loadRelease("0.1.0");
  const { error, sparse } = awkwardValue(1);
  const afterOlderWrite = (older) => setTimeout(() => older && older.count++, 10);
  const features = {
    error: (state) => assert.equal(core.toPlain(Object.assign(state, { error })).error.message, error.message),
    sparse: (state) => assert.deepEqual(core.toPlain(Object.assign(state, { sparse })).sparse, sparse),
    reading: (state) => core.transaction(state, () => state.count, { readOnly: true }),
    async waiting(state, older) {
      afterOlderWrite(older);
      const isChanged = await core.waitForAsync(state, () => state.count === 1, { timeout: older ? 60_000 : 20 });
      assert.ok(isChanged || !older);
    },
    watching: (state, older) =>
      new Promise((resolve) => {
        const unsubscribe = core.watch(state, () => state.count).subscribe(() => resolve(unsubscribe()));
        afterOlderWrite(older ?? state);
      }),
  };
  for (const [name, use] of Object.entries(features)) {
    const path = freshPath();
    const older = released.mapObjectBuffer(path, { initialValue: { count: 0 } });
    const state = files.mapObjectBuffer(path);
    await use(state, older);
    released.verify(older);
    assert.equal(versionOfHeap(path), 1, name);
    state.count = 0;
    released.closeObjectBuffer(older);
    await use(state);
    assert.equal(versionOfHeap(path), 2, name);
    core.verify(state);
  }
}

/** reading and ordinary writing leave a file at version 1, so a service can go back to 0.1.0 */
export async function rollingBack() {
  const { released } = await loadRelease("0.1.0");
  const [heapPath, storePath] = times(2, freshPath);
  released.closeObjectBuffer(released.mapObjectBuffer(heapPath, { initialValue: { rows: times(100) } }));
  released.mapStore(storePath, { shards: SHARDS }).close();
  const [state, store] = [files.mapObjectBuffer(heapPath), files.mapStore(storePath)];
  const { wide } = awkwardValue(7);
  core.transaction(state, () => Object.assign(state, { wide, table: new Map(times(50_000, (key) => [key, { key }])) }));
  assert.equal(core.toPlain(state).table.size, core.toLazy(state).table.size);
  core.scan(state.rows, () => {});
  const watches = [core.watch(state, () => state.rows[0]), store.watch("first")];
  for (const first of [1, 0]) {
    store.set("first", (state.rows[0] = first));
    assert.deepEqual(
      watches.map(({ getSnapshot }) => getSnapshot()),
      [first, first],
    );
  }
  const reader = files.mapObjectBuffer(heapPath, { readOnly: true });
  assert.equal(
    core.transaction(reader, () => reader.rows.length, { readOnly: true }),
    100,
  );
  delete state.table;
  core.collect(state);
  await files.saveObjectBuffer(state, freshPath());
  assert.deepEqual(store.set("wide", wide).get("wide"), wide);
  assert.deepEqual(released.toPlain(released.mapObjectBuffer(heapPath)), { rows: times(100), wide });
  assert.deepEqual(released.mapStore(storePath).get("wide"), wide);
  released.verify(released.mapObjectBuffer(heapPath));
}

/** a heap that is read from a file of version 1 takes what version 2 adds, and the file stays as it is */
export async function readCopy() {
  const { released } = await loadRelease("0.1.0");
  const path = freshPath();
  await released.saveObjectBuffer(released.createObjectBuffer({}), path);
  const copy = await files.readObjectBuffer(path);
  copy.price = new Money();
  assert.deepEqual([versionOfHeap(path), core.toPlain(copy)], [1, { price: new Money() }]);
  core.verify(copy);
}
