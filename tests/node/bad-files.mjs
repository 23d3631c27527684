import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { closeObjectBuffer, createObjectBuffer, getUnderlyingArrayBuffer, inspectHeap, transaction } from "objectheap";
import * as files from "objectheap/node";
import { createStore } from "objectheap/store";
import { MB, mixture, times } from "../support/data.cjs";
import { about, descriptorCount, editWords, isMapped } from "./support/checks.mjs";
import { freshPath, inProcess } from "./support/processes.mjs";

const { flush, mapObjectBuffer, mapStore, readObjectBuffer, readStore, saveObjectBuffer, saveStore } = files;

const HEAP_OPENERS = [
  readObjectBuffer,
  async (path) => mapObjectBuffer(path, { initialValue: { overwritten: true } }),
  async (path) => mapObjectBuffer(path, { readOnly: true }),
];
const STORE_OPENERS = [readStore, async (path) => mapStore(path)];

function filled(store) {
  store.set("key", mixture());
  return store;
}

/** For each kind of file: how to make one, how to open it, and the word at which its first heap starts. */
const KINDS = [
  [(path) => saveObjectBuffer(createObjectBuffer(mixture()), path), HEAP_OPENERS, 0],
  [(path) => closeObjectBuffer(mapObjectBuffer(path, { initialValue: mixture() })), HEAP_OPENERS, 0],
  [(path) => saveStore(filled(createStore({ shards: 2 })), path), STORE_OPENERS, 6],
  [(path) => filled(mapStore(path, { shards: 2 })).close(), STORE_OPENERS, 2 ** 14],
];

async function checkRefused(path, openers, kind, cause) {
  const [bytes, descriptors] = [fs.readFileSync(path), descriptorCount()];
  for (const open of openers) await assert.rejects(open(path), about(path, kind, cause));
  assert.ok(fs.readFileSync(path).equals(bytes), "the file was changed");
  assert.deepEqual([descriptorCount(), isMapped(path)], [descriptors, false]);
}

async function checkEachKind(spoil, kind, cause) {
  for (const [make, openers, start] of KINDS) {
    const path = freshPath();
    await make(path);
    spoil(path, start);
    await checkRefused(path, openers, kind, cause);
  }
}

/** a missing file is named, and is made only where that was asked for */
export async function missing() {
  const path = freshPath();
  const openers = [
    readObjectBuffer,
    readStore,
    async () => mapObjectBuffer(path),
    async () => mapStore(path, { readOnly: true }),
  ];
  for (const open of openers) await assert.rejects(open(path), about(path, "ENOENT", /no such file/));
  assert.throws(() => mapObjectBuffer(path, { initialValue: { run() {} } }), { name: "UnsupportedValueError" });
  assert.ok(!fs.existsSync(path));
  assert.throws(() => mapStore(join(path, "inner")), about(join(path, "inner"), "ENOENT", /no such file/));
}

/** a folder and a named pipe are refused */
export async function notFiles() {
  const [folder, pipe] = [freshPath(), freshPath()];
  fs.mkdirSync(folder);
  execFileSync("mkfifo", [pipe]);
  for (const open of [...HEAP_OPENERS, ...STORE_OPENERS]) {
    for (const path of [folder, pipe]) await assert.rejects(open(path), about(path, "InvalidBufferError", /regular/));
  }
  for (const path of [folder, pipe]) {
    await assert.rejects(saveObjectBuffer(createObjectBuffer({}), path), about(path, "InvalidBufferError", /regular/));
  }
  assert.ok(fs.statSync(pipe).isFIFO());
}

/** an empty file is refused and left alone */
export function empty() {
  return checkEachKind((path) => fs.truncateSync(path), "InvalidBufferError", /empty/);
}

/** so is a foreign one */
export function foreign() {
  return checkEachKind((path) => fs.writeFileSync(path, '{ "json": true }'), "InvalidBufferError", /magic number/);
}

/** so is one that is cut off, wherever that is */
export async function cutOff() {
  for (const length of [3, 10, 20, 24, 100, 9000, -8]) {
    const cut = (path) => fs.truncateSync(path, length < 0 ? fs.statSync(path).size + length : length);
    await checkEachKind(cut, "InvalidBufferError", /cut off/);
  }
}

/** so is one of a newer format */
export async function newer() {
  for (const isOuter of [true, false]) {
    const raise = (path, start) => editWords(path, (words) => (words[(isOuter ? 0 : start) + 2] = 3));
    await checkEachKind(raise, "InvalidBufferError", /newer format version 3/);
  }
}

/** so is one that is damaged, in a header or in the blocks */
export async function damaged() {
  const firstBlock = inspectHeap(createObjectBuffer({}))[0].size / 4;
  for (const word of [4, 13, firstBlock]) {
    const spoil = (path, start) => editWords(path, (words) => (words[start + word] ^= 0x1000));
    await checkEachKind(spoil, "CorruptHeapError", /damaged/);
  }
}

/** a heap is not opened as a store, nor a store as a heap */
export async function otherKind() {
  for (const [make, openers] of KINDS) {
    const path = freshPath();
    await make(path);
    if (openers === HEAP_OPENERS) await checkRefused(path, STORE_OPENERS, "InvalidBufferError", /holds a heap/);
    else await checkRefused(path, HEAP_OPENERS, "InvalidBufferError", /holds a store/);
  }
}

/** a large file is checked before it is first written to, and after a restart */
export async function largeFiles() {
  const value = { text: "x".repeat(2 * MB) };
  const [saved, live] = [freshPath(), freshPath()];
  await saveObjectBuffer(createObjectBuffer(value), saved);
  editWords(saved, (words) => words[MB / 4]++);
  await checkRefused(saved, HEAP_OPENERS, "CorruptHeapError", /checksum/);

  const state = mapObjectBuffer(live, { initialValue: value });
  const { offset } = inspectHeap(state).find(({ kind }) => kind === "string");
  closeObjectBuffer(state);
  // A page has not reached the disk, and the mark is that of another boot.
  editWords(live, (words) => (words.fill(0, offset / 4, offset / 4 + 1024), words[14]++));
  await checkRefused(live, HEAP_OPENERS, "CorruptHeapError", /damaged/);
}

export function countOpenings(path, time) {
  let openings = 0;
  for (const end = Date.now() + time; Date.now() < end;) {
    try {
      closeObjectBuffer(mapObjectBuffer(path));
      openings++;
    } catch (error) {
      assert.equal(error.name, "CorruptHeapError");
    }
  }
  return openings;
}

/** processes that map a damaged file at once are all refused */
export async function damagedForAll() {
  const path = freshPath();
  await saveObjectBuffer(createObjectBuffer({ text: "x".repeat(4000) }), path);
  editWords(path, (words) => words[words.indexOf(0x78787878)]++);
  const openings = await Promise.all(times(4, () => inProcess(import.meta.url, "countOpenings", path, 1500)));
  assert.deepEqual(openings, [0, 0, 0, 0]);
}

/** reading checks a file in full even while it is mapped */
export async function damagedInUse() {
  const [heapPath, storePath] = times(2, freshPath);
  const state = mapObjectBuffer(heapPath, { initialValue: { text: "x".repeat(99) } });
  const store = mapStore(storePath, { shards: 1 });
  store.set("key", { text: "x".repeat(99) });
  for (const wrapper of [state, store.view("key")]) {
    const { offset } = inspectHeap(wrapper).findLast(({ kind }) => kind === "string");
    // The string's count of references.
    new Int32Array(getUnderlyingArrayBuffer(wrapper))[offset / 4 + 1] = 0;
  }
  // Begun under the lock, the read has to wait for it.
  const reading = transaction(state, () => [readObjectBuffer(heapPath)])[0];
  await assert.rejects(reading, about(heapPath, "CorruptHeapError", /damaged/));
  await assert.rejects(readStore(storePath), about(storePath, "CorruptHeapError", /damaged/));
}

/** a buffer that a program wrote to a file by itself is a heap file too */
export async function rawBuffer() {
  const path = freshPath();
  const state = createObjectBuffer({ inner: { count: 1 } });
  state.inner.count++;
  fs.writeFileSync(path, new Uint8Array(getUnderlyingArrayBuffer(state)));
  for (const open of HEAP_OPENERS) assert.equal((await open(path)).inner.count, 2);
}

/** bad arguments are named */
export async function badArguments() {
  const [path, state] = [freshPath(), createObjectBuffer({})];
  const calls = [
    [() => saveObjectBuffer({}, path), /needs a wrapper/],
    [() => saveObjectBuffer(state), /needs a path/],
    [() => saveStore(state, path), /needs a store/],
    [() => readObjectBuffer(""), /needs a path/],
    [() => readObjectBuffer(path, { shared: 1 }), /shared must be/],
    [() => readObjectBuffer(path, { lockTimeout: -1 }), /lockTimeout must be/],
    [() => readStore(path, 7), /options/],
    [() => mapObjectBuffer(path, { initialValue: {}, readOnly: "no" }), /readOnly must be/],
    [() => mapObjectBuffer(path, { initialValue: {}, maxSize: -1 }), /maxSize must be/],
    [() => mapObjectBuffer(path, { initialValue: 7 }), /root of a heap/],
    [() => mapStore(path, { maxEntries: 0 }), /maxEntries must be/],
    [() => mapStore(path, { onEvict: 1 }), /onEvict must be/],
    [() => flush({}), /needs a wrapper/],
    [() => flush(state), /only a mapped file/],
    [() => flush(createStore()), /only a mapped file/],
  ];
  for (const [call, message] of calls) await assert.rejects(async () => call(), message);
  assert.ok(!fs.existsSync(path));
}

/** Loads a copy of the package from a folder where koffi cannot be found. */
async function checkOnlySnapshotsWork(message) {
  const folder = freshPath();
  fs.cpSync(join(import.meta.dirname, "../../dist"), folder, { recursive: true });
  fs.writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  // It is also looked for beside the program.
  process.argv[1] = join(folder, "index.js");
  const load = (name) => import(pathToFileURL(join(folder, `${name}.js`)));
  const [heap, store, node] = await Promise.all(["index", "store", "node"].map(load));
  const path = freshPath();
  assert.throws(() => node.mapObjectBuffer(path, { initialValue: {} }), { name: "UnsupportedOperationError", message });
  assert.throws(() => node.mapStore(path), { name: "UnsupportedOperationError", message });
  assert.ok(!fs.existsSync(path));
  await node.saveObjectBuffer(heap.createObjectBuffer({ count: 1 }), path);
  assert.equal((await node.readObjectBuffer(path)).count, 1);
  await node.saveStore(filled(store.createStore()), path);
  assert.ok((await node.readStore(path)).has("key"));
}

/** without koffi, snapshots work and mapping says what to install */
export function withoutKoffi() {
  return checkOnlySnapshotsWork(/npm install koffi/);
}

/** where the platform is said to be Windows, mapping is refused */
export function onWindows() {
  Object.defineProperty(process, "platform", { value: "win32" });
  return checkOnlySnapshotsWork(/this is Windows/);
}
