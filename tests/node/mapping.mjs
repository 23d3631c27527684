import assert from "node:assert/strict";
import { chmodSync, readdirSync, readFileSync, rmSync, statSync, symlinkSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import * as heap from "objectheap";
import { flush, mapObjectBuffer, readObjectBuffer, saveObjectBuffer } from "objectheap/node";
import { KB, MB, times } from "../support/data.cjs";
import { collectGarbageUntil } from "../support/garbage.cjs";
import { block, inWorker, until } from "../support/workers.cjs";
import { about, descriptorCount, isMapped } from "./support/checks.mjs";
import { checkEveryKind, checkLinks, everyKind } from "./support/every-kind.mjs";
import { freshPath, inProcess, startProcess } from "./support/processes.mjs";

const { closeObjectBuffer, createObjectBuffer, getUnderlyingArrayBuffer, toPlain, transaction, verify } = heap;

function fresh(initialValue, options) {
  const path = freshPath();
  return [mapObjectBuffer(path, { initialValue, ...options }), path];
}

async function snapshotOf(value) {
  const path = freshPath();
  await saveObjectBuffer(createObjectBuffer(value), path);
  return path;
}

export function checkKinds(path, options) {
  const state = mapObjectBuffer(path, options);
  checkEveryKind(toPlain(state));
  checkLinks(state);
  verify(state);
}

/** a new file has every kind of value for the next process, and its owner alone can read it */
export async function newFile() {
  const [state, path] = fresh(everyKind());
  flush(state);
  assert.equal(statSync(path).mode & 0o777, 0o600);
  await inProcess(import.meta.url, "checkKinds", path, { initialValue: { ignored: true } });
  await inProcess(import.meta.url, "checkKinds", await snapshotOf(everyKind()));
}

export function count(path, rounds, parties) {
  const state = mapObjectBuffer(path);
  transaction(state, () => state.ready++);
  while (state.ready < parties) block(1);
  for (let round = 0; round < rounds; round++) transaction(state, () => state.count++);
}

export async function countWithWorker(...args) {
  const worker = inWorker(import.meta.url, "count", ...args);
  count(...args);
  await worker;
}

/** four processes, each with a worker, increment one counter and lose nothing */
export async function counter() {
  const [state, path] = fresh({ count: 0, ready: 0 });
  await Promise.all(times(4, () => inProcess(import.meta.url, "countWithWorker", path, 50_000, 8)));
  assert.equal(state.count, 400_000);
  verify(state);
}

export function createEach(startPath, paths, name) {
  const start = mapObjectBuffer(startPath);
  for (const [index, path] of paths.entries()) {
    transaction(start, () => start.ready++);
    while (start.ready < 2 * (index + 1));
    mapObjectBuffer(path, { initialValue: [] }).push(name);
  }
}

/** two processes that create one file at once share one heap */
export async function creatingAtOnce() {
  const [, startPath] = fresh({ ready: 0 });
  const paths = times(30, freshPath);
  await Promise.all(["a", "b"].map((name) => inProcess(import.meta.url, "createEach", startPath, paths, name)));
  for (const path of paths) assert.deepEqual([...mapObjectBuffer(path)].sort(), ["a", "b"]);
  assert.equal(readdirSync(dirname(startPath)).length, 31);
}

export function fillUp(path, options) {
  const { pages } = mapObjectBuffer(path, options);
  assert.throws(() => times(1000, () => pages.push(`${pages.length}`.padEnd(64 * KB))), heap.OutOfMemoryError);
  return pages.length;
}

/** a file grows up to its maxSize, and others see the growth */
export async function growth() {
  const [state, path] = fresh({ pages: [], bytes: new Uint8Array(1) }, { maxSize: 2 * MB });
  const { pages, bytes } = state;
  const buffer = getUnderlyingArrayBuffer(state);
  assert.ok(statSync(path).size < 100 * KB);
  for (const options of [{}, { maxSize: 8 * MB }]) {
    const limit = options.maxSize ?? 2 * MB;
    const length = await inProcess(import.meta.url, "fillUp", path, options);
    assert.ok(statSync(path).size <= limit && length * 64 * KB > 0.85 * limit);
    assert.equal(Number(pages.at(-1)), length - 1);
  }
  bytes[0] = 7;
  assert.deepEqual([getUnderlyingArrayBuffer(state) === buffer, buffer.byteLength], [true, statSync(path).size]);
  assert.equal((await readObjectBuffer(path)).bytes[0], 7);
  verify(state);
}

/** one file mapped twice in a thread gives one root, by any name and from either build */
export async function mappedTwice() {
  const [state, path] = fresh({ count: 0 });
  const link = freshPath();
  symlinkSync(path, link);
  const other = createRequire(import.meta.url)("objectheap/node");
  const before = descriptorCount();
  transaction(state, () => {
    assert.ok(mapObjectBuffer(link) === state && other.mapObjectBuffer(path) === state);
    mapObjectBuffer(path).count++;
    other.flush(state);
  });
  assert.ok(heap.loadObjectBuffer(getUnderlyingArrayBuffer(state)) === state);
  assert.deepEqual([state.count, descriptorCount()], [1, before]);
}

function checkRefusesWrites(reader) {
  const writes = [
    () => reader.count++,
    () => delete reader.count,
    () => reader.list.push(1),
    () => transaction(reader, () => reader.count++),
    () => heap.freeze(reader.list) && reader.list.pop(),
  ];
  for (const write of writes) assert.throws(write, heap.ReadOnlyError);
}

/** readOnly refuses writes, and sees those of a writer that comes later */
export async function readOnly() {
  const path = await snapshotOf({ count: 1, list: [{ name: "first" }] });
  const reader = mapObjectBuffer(path, { readOnly: true });
  checkRefusesWrites(reader);
  const [first] = reader.list;
  const writer = mapObjectBuffer(path);
  Object.assign(writer, { count: 2, list: ["x".repeat(MB)] });
  heap.collect(writer);
  assert.deepEqual([reader.count, reader.list[0].length, first.name], [2, MB, "first"]);
  for (const root of [reader, writer]) assert.ok(heap.loadObjectBuffer(getUnderlyingArrayBuffer(root)) === root);
  assert.throws(() => transaction(writer, () => (writer.count++, reader.count)), heap.UnsupportedOperationError);
}

/** a typed array from a readOnly heap follows the file, and cannot change it */
export function readOnlyViews() {
  const [writer, path] = fresh({ first: Uint8Array.of(1), second: Buffer.of(2) });
  const reader = mapObjectBuffer(path, { readOnly: true });
  const { first } = reader;
  writer.first[0] = 3;
  assert.equal(first[0], 3);
  first[0] = 99;
  writer.second[0] = 4;
  writer.far = new Float64Array(MB).fill(5);
  assert.deepEqual([writer.first[0], reader.second[0], reader.far.at(-1)], [3, 4, 5]);
}

/** a file with no write permission is read without a byte changing, and keeps writers out meanwhile */
export async function writeProtected() {
  const path = await snapshotOf({ count: 1, list: [1], bytes: new Uint8Array(1) });
  chmodSync(path, 0o400);
  const before = readFileSync(path);
  assert.throws(() => mapObjectBuffer(path), about(path, "ReadOnlyError", /permission/));
  const reader = mapObjectBuffer(path, { readOnly: true });
  checkRefusesWrites(reader);
  verify(reader);
  flush(reader);
  heap.collect(reader);
  reader.bytes[0] = 1;
  await inWorker(import.meta.url, "refuse", getUnderlyingArrayBuffer(reader));
  chmodSync(path, 0o600);
  assert.throws(() => mapObjectBuffer(path), about(path, "UnsupportedOperationError", /without write permission/));
  assert.deepEqual(readFileSync(path), before);

  closeObjectBuffer(reader);
  await collectGarbageUntil(() => !isMapped(path));
  const writer = mapObjectBuffer(path);
  chmodSync(path, 0o400);
  assert.throws(() => mapObjectBuffer(path, { readOnly: true }), about(path, "UnsupportedOperationError", /lock/));
  assert.equal(writer.bytes[0], 0);
}

/** a frozen snapshot is never written to */
export async function frozenSnapshot() {
  const path = freshPath();
  await saveObjectBuffer(heap.freeze(createObjectBuffer({ count: 1, list: [1] })), path);
  const before = readFileSync(path);
  checkRefusesWrites(mapObjectBuffer(path));
  assert.deepEqual(readFileSync(path), before);
}

/** closing unmaps the file, and what is left of it is harmless */
export async function closing() {
  const path = await snapshotOf({ inner: { count: 1 } });
  const before = descriptorCount();
  const state = mapObjectBuffer(path);
  const { inner } = state;
  const raw = new Uint8Array(getUnderlyingArrayBuffer(state));
  assert.ok(isMapped(path));
  closeObjectBuffer(state);
  assert.deepEqual([isMapped(path), descriptorCount()], [false, before]);
  assert.throws(() => inner.count, heap.DisposedError);
  assert.throws(() => flush(inner), heap.DisposedError);
  assert.ok(raw.every((byte) => byte === 0));
  raw.fill(255);
  assert.equal(mapObjectBuffer(path).inner.count, 1);
}

/** a typed array keeps its bytes after closing, and a dropped file is unmapped */
export async function viewsAndGarbage() {
  const path = await snapshotOf({ bytes: Uint8Array.of(1, 2) });
  await (async () => {
    const state = mapObjectBuffer(path);
    const { bytes } = state;
    closeObjectBuffer(state);
    await sleep(20);
    bytes[1] += bytes[0];
    assert.ok(isMapped(path));
  })();
  await collectGarbageUntil(() => !isMapped(path));
  assert.equal(mapObjectBuffer(path).bytes[1], 3);
}

export function refuse(buffer) {
  assert.throws(() => heap.loadObjectBuffer(buffer), { name: "InvalidBufferError", message: /mapped file.*path/ });
}

export function receive(buffer, handle, path) {
  refuse(buffer);
  assert.throws(() => heap.fromHandle(handle), heap.InvalidBufferError);
  const state = mapObjectBuffer(path);
  assert.ok(heap.loadObjectBuffer(buffer) === state);
  heap.fromHandle(handle).count++;
}

export function useHandle(path, handle) {
  const state = mapObjectBuffer(path);
  return heap.fromHandle(handle) === state.inner;
}

/** a posted buffer or handle is refused until the receiver has mapped the file */
export async function posting() {
  const [state, path] = fresh({ inner: { count: 1 } });
  await inWorker(import.meta.url, "receive", getUnderlyingArrayBuffer(state), heap.toHandle(state.inner), path);
  assert.equal(state.inner.count, 2);
  assert.equal(await inProcess(import.meta.url, "useHandle", path, heap.toHandle(state.inner)), true);
}

export function holdFor(path, time) {
  const state = mapObjectBuffer(path);
  transaction(state, () => ((state.turns += 1), (state.signal[0] = 1), block(time)));
}

/** waiting for the lock burns no core, blocking or not */
export async function waiting() {
  const [state, path] = fresh({ turns: 0, signal: new Int32Array(1) });
  const { signal } = state;
  for (const [index, wait] of [transaction, heap.transactionAsync].entries()) {
    signal[0] = 0;
    const holder = inProcess(import.meta.url, "holdFor", path, 700);
    await until(() => signal[0] === 1);
    const [start, usage] = [performance.now(), process.cpuUsage()];
    assert.equal(await wait(state, () => state.turns), index + 1);
    const { user, system } = process.cpuUsage(usage);
    assert.ok((user + system) / 1000 < (performance.now() - start) / 4, `${user + system} µs were burnt`);
    await holder;
  }
}

export function moveMoney(path) {
  const state = mapObjectBuffer(path);
  for (;;) transaction(state, () => (state.from--, (state.note = "x".repeat(state.to % 999)), state.to++));
}

/** a file that is being written is read, saved and flushed in a consistent state */
export async function copyingLive() {
  const [state, path] = fresh({ from: 0, padding: "x".repeat(MB), to: 0 });
  const writer = startProcess(import.meta.url, "moveMoney", [path]);
  await until(() => state.to > 0);
  const copyPath = freshPath();
  const before = descriptorCount();
  for (let round = 0; round < 10; round++) {
    flush(state);
    await saveObjectBuffer(state, copyPath);
    for (const copy of [await readObjectBuffer(path), await readObjectBuffer(copyPath)]) {
      assert.equal(copy.from + copy.to, 0);
      verify(copy);
    }
  }
  await until(() => descriptorCount() === before);
  await writer.kill();
  await assert.rejects(saveObjectBuffer(state, path), about(path, "UnsupportedOperationError", /flush/));
}

/** a file is made where a symbolic link leads */
export function throughLink() {
  const [target, link] = times(2, freshPath);
  symlinkSync(target, link);
  assert.ok(mapObjectBuffer(link, { initialValue: {} }) === mapObjectBuffer(target));
}

/** flush refuses a file that has been deleted or replaced, and the heap can still be saved */
export async function flushingLostFile() {
  for (const lose of [rmSync, (path) => saveObjectBuffer(createObjectBuffer({}), path)]) {
    const [state, path] = fresh({ count: 1 });
    await lose(path);
    assert.throws(() => flush(state), about(path, "UnsupportedOperationError", /deleted or replaced/));
    await saveObjectBuffer(state, path);
    assert.equal(mapObjectBuffer(path).count, 1);
  }
}

export function loadLate(buffer, path) {
  refuse(buffer);
  const state = mapObjectBuffer(path);
  assert.ok(heap.loadObjectBuffer(buffer) === state);
}

/** the buffer of a file that another process has grown is not taken to be cut off */
export async function grownMeanwhile() {
  const [state, path] = fresh({ pages: [] }, { maxSize: MB });
  const buffer = getUnderlyingArrayBuffer(state);
  await inProcess(import.meta.url, "fillUp", path);
  await inWorker(import.meta.url, "loadLate", buffer, path);
  assert.ok(heap.loadObjectBuffer(buffer) === state);
}
