// Saving over a file that is mapped.
import assert from "node:assert/strict";
import { chmodSync, existsSync, linkSync, statSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { closeObjectBuffer, createObjectBuffer, freeze, toPlain, transaction, verify, waitForAsync } from "objectheap";
import * as files from "objectheap/node";
import { createStore } from "objectheap/store";
import { record, times } from "../support/data.cjs";
import { about, descriptorCount, editWords, warningsOf } from "./support/checks.mjs";
import { freshPath, startProcess } from "./support/processes.mjs";
import { unpackRelease } from "./support/release.mjs";

const { mapObjectBuffer, mapStore, readObjectBuffer, saveObjectBuffer, saveStore } = files;

const saveNew = (path) => saveObjectBuffer(createObjectBuffer({ version: 2 }), path);
const isReplaced = (path) => about(path, "ReadOnlyError", /replaced/);

async function until(path) {
  while (!existsSync(path)) await sleep(5);
}

/** every write to a heap that a save has replaced throws, reads go on, and mapping again gives the new one */
export async function heap() {
  const path = freshPath();
  const state = mapObjectBuffer(path, { initialValue: { version: 1, rows: times(3, record) } });
  const reader = mapObjectBuffer(path, { readOnly: true });
  state.version++;
  state.version--;
  const descriptors = descriptorCount();
  assert.deepEqual(await warningsOf(() => saveNew(path)), []);
  assert.equal(descriptorCount(), descriptors);
  for (const write of [() => state.version++, () => state.rows.pop(), () => transaction(state, () => (state.x = 1))]) {
    assert.throws(write, isReplaced(path));
  }
  for (const root of [state, reader]) assert.deepEqual(toPlain(root), { version: 1, rows: times(3, record) });
  assert.equal(
    transaction(state, () => state.version),
    1,
  );
  verify(state);
  assert.equal(++mapObjectBuffer(path).version, 3);
}

/** a wait on a replaced heap ends, and names the cause */
export async function waiting() {
  const path = freshPath();
  const state = mapObjectBuffer(path, { initialValue: { version: 1 } });
  const waited = waitForAsync(state, () => state.version === 2);
  await Promise.all([assert.rejects(waited, about(path, "UnsupportedOperationError", /replaced/)), saveNew(path)]);
}

/** a backup of a replaced heap can be written to, unless its user had frozen the heap */
export async function backupOfReplaced() {
  for (const wasFrozen of [false, true]) {
    const path = freshPath();
    const old = mapObjectBuffer(path, { initialValue: { version: 1, rows: times(3, record) } });
    if (wasFrozen) freeze(old);
    await saveNew(path);
    await saveObjectBuffer(old, path);
    const restored = mapObjectBuffer(path);
    assert.deepEqual(toPlain(restored), { version: 1, rows: times(3, record) });
    if (wasFrozen) assert.throws(() => restored.version++, { name: "ReadOnlyError", message: /frozen/ });
    else assert.equal(++restored.version, 2);
    verify(restored);
  }
}

/** every write to any shard of a store throws, whatever kind of file replaces it */
export async function store() {
  for (const save of [saveNew, (path) => saveStore(createStore(), path)]) {
    const path = freshPath();
    const old = mapStore(path, { shards: 4 });
    const keys = times(40, String);
    for (const key of keys) old.set(key, record(key));
    await save(path);
    for (const key of keys) {
      assert.throws(() => old.set(key, 0), isReplaced(path));
      assert.throws(() => old.delete(key), isReplaced(path));
      assert.deepEqual([old.get(key), toPlain(old.view(key))], [record(key), record(key)]);
    }
    assert.deepEqual([old.size, [...old.keys()].length, old.stats().hits], [40, 40, 80]);
  }
}

export async function countUntilRefused(path, url) {
  const state = (url ? await import(url) : files).mapObjectBuffer(path);
  writeFileSync(`${path}.${state.ready.push(1)}`, "");
  for (let count = 0; ; count++) {
    try {
      state.done.push(0);
    } catch (error) {
      return [error.name, count, state.done.length];
    }
  }
}

/** busy processes of every release are stopped, each at a whole write */
export async function busyWriters() {
  const path = freshPath();
  const releases = [unpackRelease("0.1.0"), unpackRelease("0.2.0"), ""];
  (await import(releases[0])).mapObjectBuffer(path, { initialValue: { ready: [], done: [] }, maxSize: 2 ** 28 });
  const writers = releases.map((url) => startProcess(import.meta.url, "countUntilRefused", [path, url]));
  await until(`${path}.3`);
  await saveNew(path);
  const results = await Promise.all(writers.map(({ result }) => result));
  const total = results.reduce((sum, [, count]) => sum + count, 0);
  for (const [name, , seen] of results) assert.deepEqual([name, seen], ["ReadOnlyError", total]);
}

export function readSlowly(path) {
  const state = mapObjectBuffer(path);
  const read = () => {
    writeFileSync(`${path}.reading`, "");
    while (!existsSync(`${path}.enough`)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    return state.version;
  };
  return transaction(state, read, { readOnly: true });
}

/** a save waits for a long transaction without blocking, beyond the old heap's lockTimeout */
export async function longReader() {
  const path = freshPath();
  await saveObjectBuffer(createObjectBuffer({ version: 1 }, { lockTimeout: 10 }), path);
  const reader = startProcess(import.meta.url, "readSlowly", [path]);
  await until(`${path}.reading`);
  const state = mapObjectBuffer(path);
  const { ino } = statSync(path);
  const saving = warningsOf(() => saveNew(path));
  while (statSync(path).ino === ino) await sleep(5);
  await sleep(50);
  writeFileSync(`${path}.enough`, "");
  assert.deepEqual([await reader.result, await saving], [1, []]);
  assert.throws(() => state.version++, isReplaced(path));
}

/** a file that has another name is left alone */
export async function otherName() {
  const [path, other] = times(2, freshPath);
  const state = mapObjectBuffer(path, { initialValue: { version: 1 } });
  linkSync(path, other);
  await saveNew(path);
  state.version = 7;
  assert.deepEqual([mapObjectBuffer(other).version, mapObjectBuffer(path).version], [7, 2]);
}

/** files that are only read, unused or damaged are replaced with no word */
export async function noWriters() {
  const [frozen, readOnly, unused, damaged] = times(4, freshPath);
  await saveObjectBuffer(freeze(createObjectBuffer({ version: 1 })), frozen);
  await saveObjectBuffer(createObjectBuffer({ version: 1 }), readOnly);
  chmodSync(readOnly, 0o400);
  const readers = [frozen, readOnly].map((path) => mapObjectBuffer(path, { readOnly: true }));
  for (const path of [unused, damaged]) closeObjectBuffer(mapObjectBuffer(path, { initialValue: {} }));
  editWords(damaged, (words) => words[4]++);
  for (const path of [frozen, readOnly, unused, damaged]) {
    assert.deepEqual(await warningsOf(() => saveNew(path)), []);
    assert.equal((await readObjectBuffer(path)).version, 2);
  }
  assert.deepEqual(readers.map(toPlain), [{ version: 1 }, { version: 1 }]);
}

/** freezing a part of a mapped file warns that all of it is frozen */
export async function freezingAPart() {
  const map = (path) => mapObjectBuffer(path, { initialValue: { config: {} } });
  const freezeOthers = () => [map(freshPath()), createObjectBuffer({ config: {} }).config].forEach(freeze);
  assert.deepEqual(await warningsOf(freezeOthers), []);
  const state = map(freshPath());
  assert.match((await warningsOf(() => freeze(state.config))).join(), /whole heap, for every process and for good/);
  assert.throws(() => (state.other = 1), { name: "ReadOnlyError", message: /frozen/ });
}
