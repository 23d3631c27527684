import assert from "node:assert/strict";
import { createRequire } from "node:module";
import {
  acquireLock,
  acquireLockWait,
  collect,
  createObjectBuffer,
  DisposedError,
  freeze,
  fromHandle,
  getUnderlyingArrayBuffer,
  loadObjectBuffer,
  memoryStats,
  ReadOnlyError,
  releaseLock,
  scope,
  sizeOf,
  toHandle,
  toPlain,
  transaction,
  verify,
} from "objectheap";
import { fixedSize, KB, MB, mixture, record, times } from "../support/data.cjs";
import { snapshot } from "../support/snapshot.cjs";
import { advance, blockUntil, createCounter, inWorker, reached } from "../support/workers.cjs";

const withHeap = (name, root, ...args) => inWorker(import.meta.url, name, getUnderlyingArrayBuffer(root), ...args);

export function tryAgentLock(buffer, ready, go) {
  const root = loadObjectBuffer(buffer);
  advance(ready);
  blockUntil(go);
  const whileHeld = [acquireLock(2, root), acquireLockWait(2, root, 30), releaseLock(2, root)];
  advance(ready);
  return [...whileHeld, acquireLockWait(2, root, 30_000), releaseLock(2, root)];
}

export function changeAndReturn(buffer) {
  const root = loadObjectBuffer(buffer);
  delete root.dropped;
  for (let id = 1; id < 500; id++) root.rows.push(record(id));
  return buffer;
}

export const readAll = (buffer) => toPlain(loadObjectBuffer(buffer));
export const readSnapshot = (buffer) => snapshot(loadObjectBuffer(buffer));
export const readStats = (buffer) => memoryStats(loadObjectBuffer(buffer));
export const readBytes = (buffer) => [...new Uint8Array(loadObjectBuffer(buffer).record.bytes)];

export async function everyKindIsSeen() {
  const root = createObjectBuffer(mixture());
  assert.deepEqual(await withHeap("readSnapshot", root), snapshot(mixture()));
  assert.deepEqual(await withHeap("readStats", root), memoryStats(root));
}

export async function largeMap() {
  const map = new Map(times(50_000, (id) => [`id ${id}`, record(id)]));
  for (const options of [undefined, fixedSize(sizeOf(map))]) {
    const root = createObjectBuffer(map, options);
    assert.deepEqual([...(await withHeap("readAll", root))], [...map]);
    verify(root);
  }
}

const page = (number) => `page ${number} `.padEnd(50 * KB, ".");

export function grow(buffer) {
  const root = loadObjectBuffer(buffer);
  for (let number = 0; number < 1024; number++) root.pages.push(page(number));
  root.index.set("last", record(2));
  root.old.note = "written at the far end";
}

export async function growthIsSeen() {
  const root = createObjectBuffer({ old: record(1), pages: [], index: new Map() }, { size: 64 * KB });
  const { old, pages, index } = root;
  await withHeap("grow", root);
  assert.equal(pages[1023], page(1023));
  assert.deepEqual(toPlain(index.get("last")), record(2));
  assert.deepEqual(toPlain(old), { ...record(1), note: "written at the far end" });
  assert.ok(getUnderlyingArrayBuffer(root).byteLength >= 50 * MB);
  verify(root);
}

export function deleteWhileVisiting(buffer) {
  const map = loadObjectBuffer(buffer);
  return Array.from(map.keys(), (key) => (map.delete(key), key));
}

export async function eachKeyIsVisitedOnce() {
  const map = createObjectBuffer(new Map(times(5000, (key) => [key, `value number ${key}`])));
  assert.deepEqual(await withHeap("deleteWhileVisiting", map), times(5000));
  assert.equal(map.size, 0);
}

export function compact(buffer) {
  const map = loadObjectBuffer(buffer);
  for (let key = 0; key < 1000; key++) if (key % 100) map.delete(key);
  for (let key = 1000; key < 3000; key++) map.set(key, key);
}

export async function iteratorKeepsItsPlace() {
  const map = createObjectBuffer(new Map(times(1000, (key) => [key, key])));
  const keys = map.keys();
  times(450, () => keys.next());
  await withHeap("compact", map);
  assert.deepEqual([...keys], [500, 600, 700, 800, 900, ...times(2000, (step) => 1000 + step)]);
}

const LONG_KEY = "a key name that is easy to find in the bytes";

export function pushRecords(buffer) {
  const rows = loadObjectBuffer(buffer);
  for (let id = 0; id < 5000; id++) rows.push({ [LONG_KEY]: id, other: id });
}

export async function keyNamesAreStoredOnce() {
  const rows = createObjectBuffer([]);
  await Promise.all(times(2, () => withHeap("pushRecords", rows)));
  assert.equal(rows.length, 10_000);
  const bytes = Buffer.from(getUnderlyingArrayBuffer(rows)).toString("latin1");
  assert.equal(bytes.split(LONG_KEY).length - 1, 1);
}

export function churnKeys(buffer, kind) {
  const root = loadObjectBuffer(buffer);
  const target = root[kind];
  const peaks = [0, 0];
  for (let round = 0; round < 10_000; round++) {
    const keys = times(30, (index) => `key ${round}.${index}`);
    for (const key of keys) {
      if (kind === "map") target.set(key, round);
      else target[key] = round;
    }
    const period = round < 1000 ? 0 : 1;
    peaks[period] = Math.max(peaks[period], memoryStats(root).used);
    for (const key of keys) assert.ok(kind === "map" ? target.delete(key) : delete target[key]);
  }
  return peaks;
}

export async function memoryLevelsOff(kind) {
  const root = createObjectBuffer({ object: { kept: 1 }, map: new Map() }, fixedSize(256 * KB));
  const [early, late] = await withHeap("churnKeys", root, kind);
  assert.ok(late <= early + KB, `The peak rose from ${early} to ${late} bytes.`);
  verify(root);
}

export async function smallArrayBuffer() {
  const root = createObjectBuffer({ record: { bytes: Uint8Array.of(1, 2, 3, 4).buffer } });
  assert.deepEqual(await withHeap("readBytes", root), [1, 2, 3, 4]);
}

export function addToView(buffer) {
  const { counts } = loadObjectBuffer(buffer);
  for (let step = 0; step < 10_000; step++) Atomics.add(counts, 1, 1);
}

export async function viewsAreShared() {
  const root = createObjectBuffer({ counts: new Int32Array(2) });
  const { counts } = root;
  await Promise.all(times(2, () => withHeap("addToView", root)));
  assert.deepEqual([...counts], [0, 20_000]);
}

export function writeAfterFreeze(buffer, ready, frozen) {
  const root = loadObjectBuffer(buffer);
  root.count++;
  advance(ready);
  blockUntil(frozen);
  assert.throws(() => root.count++, ReadOnlyError);
  return root.nested.text;
}

export async function freezeReachesEveryThread() {
  const root = createObjectBuffer({ count: 0, nested: { text: "still readable" } });
  const [ready, frozen] = times(2, createCounter);
  const worker = withHeap("writeAfterFreeze", root, ready, frozen);
  await reached(ready);
  freeze(root);
  advance(frozen);
  assert.equal(await worker, "still readable");
  assert.deepEqual(await withHeap("readAll", root), { count: 1, nested: { text: "still readable" } });
}

export function followHandle(handle) {
  const item = fromHandle(handle);
  item.name = "renamed by a worker";
  return toHandle(item.pos);
}

export async function handlesCrossThreads() {
  const root = createObjectBuffer({ rows: times(3, record) });
  const handle = await inWorker(import.meta.url, "followHandle", toHandle(root.rows[1]));
  assert.equal(root.rows[1].name, "renamed by a worker");
  assert.ok(fromHandle(handle) === root.rows[1].pos);

  const stale = scope(() => toHandle(root.rows[2]));
  root.rows.length = 2;
  collect(root);
  await assert.rejects(inWorker(import.meta.url, "followHandle", stale), { name: "DisposedError" });
  assert.throws(() => fromHandle(stale), DisposedError);
}

export function bothBuildsInOneThread() {
  const required = createRequire(import.meta.url)("objectheap");
  const root = createObjectBuffer({ count: 0, rows: [] }, { lockTimeout: 5000 });
  const other = required.loadObjectBuffer(getUnderlyingArrayBuffer(root));
  transaction(root, () => {
    root.count++;
    required.transaction(other, () => other.rows.push(record(other.count++)));
  });
  assert.deepEqual(toPlain(root), { count: 2, rows: [record(1)] });
  required.verify(other);
}
