// Many parts of the library walk values or blocks, and each has its own list of kinds. Here each meets every kind in
// every place, through the public calls that reach it.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { inspect } from "node:util";
import { collect, createObjectBuffer, getIn, inspectHeap, isWrapper, memoryStats, scan, scope } from "objectheap";
import { sizeOf, toLazy, toPlain, toWrapper, transaction, verify, watch } from "objectheap";
import { stringify } from "objectheap/json";
import { mapObjectBuffer, readObjectBuffer, readStore, saveObjectBuffer, saveStore } from "objectheap/node";
import { createStore } from "objectheap/store";
import { freshPath } from "../node/support/processes.mjs";
import { KB, MB, record, times } from "../support/data.cjs";
import { outcome, snapshot } from "../support/snapshot.cjs";
import { inEachPlace, PLACES, SAMPLES } from "./support/samples.mjs";

const COMMAND = join(import.meta.dirname, "../../dist/command.js");

const used = (root) => memoryStats(root).used;
const documentOf = (kind, n = 0) => inEachPlace(() => SAMPLES[kind](n));
const allKinds = () => Object.fromEntries(Object.keys(SAMPLES).map((kind) => [kind, documentOf(kind)]));
/** A document that differs from `documentOf(kind)` in one place. */
const changedIn = (kind, place) => inEachPlace((name) => SAMPLES[kind](name === place ? 1 : 0));

/** Checks the contents of `document`, and the class of the value in each place. */
function check(document, kind, expected = documentOf(kind)) {
  assert.deepEqual(snapshot(document), snapshot(expected));
  for (const [place, [, find]] of Object.entries(PLACES)) {
    assert.equal(find(document[place])?.constructor, find(expected[place])?.constructor, place);
  }
}

async function forEachKind(test) {
  for (const kind of Object.keys(SAMPLES)) {
    try {
      await test(kind);
    } catch (error) {
      throw new Error(`It fails for the kind "${kind}".`, { cause: error });
    }
  }
}

const checkAll = (documents) => forEachKind((kind) => check(documents[kind], kind));

// The kinds of block in a heap with all the samples, in a transaction that has outgrown the first journal.
export function kindsOfBlocks() {
  const root = createObjectBuffer({ kinds: allKinds(), numbers: times(5000) });
  snapshot(root.kinds);
  return transaction(root, () => {
    times(5000, (index) => root.numbers[index]++);
    return [...new Set(inspectHeap(root).map(({ kind }) => kind))];
  });
}

/** copying in takes no more room than sizeOf says, and wrappers, toPlain and verify read the result */
export function copying() {
  return forEachKind((kind) => {
    const size = sizeOf(documentOf(kind));
    const root = createObjectBuffer(documentOf(kind));
    assert.ok(used(root) <= size);
    verify(root);
    check(root, kind);
    check(toPlain(root), kind);
  });
}

/** a value is copied from another heap, alone and in a large write */
export async function copyingBetweenHeaps() {
  const target = createObjectBuffer({ value: null });
  await forEachKind((kind) => {
    target.value = createObjectBuffer(documentOf(kind));
    check(target.value, kind);
  });
  const large = { before: times(30_000, record), kinds: allKinds() };
  for (const value of [large, createObjectBuffer(large)]) {
    target.value = value;
    await checkAll(target.value.kinds);
    verify(target);
  }
}

/** a value is freed by its count, by the collector in a cycle, and by an undo, and the collector spares a live one */
export function freeing() {
  return forEachKind((kind) => {
    const root = createObjectBuffer({ live: documentOf(kind), value: null });
    const put = () => void (root.value = documentOf(kind, 1));
    // A large object shrinks when a second one with its keys arrives.
    put();
    root.value = null;
    const before = used(root);
    const ways = {
      count: () => (put(), (root.value = null)),
      cycle: () => (scope(() => (put(), void (root.value.self = root.value))), (root.value = null), collect(root)),
      undo: () => assert.throws(() => transaction(root, () => (put(), assert.fail())), assert.AssertionError),
    };
    for (const [way, run] of Object.entries(ways)) {
      run();
      assert.equal(used(root), before, way);
      verify(root);
    }
    check(toPlain(root.live), kind);
  });
}

/** toLazy reads it: small, in the far parts of much data, and while it forgets */
export async function readingLazily() {
  await forEachKind((kind) => check(toLazy(createObjectBuffer(documentOf(kind))), kind));
  const root = createObjectBuffer({ kinds: allKinds(), rows: times(20, allKinds) });
  for (const options of [undefined, { maxBytes: 0 }]) {
    await checkAll(toLazy(root, options).kinds);
    await checkAll(toPlain(toLazy(root, options).rows).at(-1));
  }
}

/** getIn and scan reach it */
export function lookingUp() {
  const paths = {
    object: "value",
    "large object": "value",
    array: 1,
    "sparse array": 1100,
    "Map's value": "key",
    instance: "content",
  };
  return forEachKind((kind) => {
    const rows = createObjectBuffer([documentOf(kind), SAMPLES[kind](0)]);
    const expected = snapshot(SAMPLES[kind](0));
    for (const [place, key] of Object.entries(paths))
      assert.deepEqual(snapshot(getIn(rows, [0, place, key])), expected, place);
    const copies = [];
    scan(rows, (row) => void copies.push(toPlain(row)));
    check(copies[0], kind);
    assert.deepEqual(snapshot(copies[1]), expected);
  });
}

/** watch copies it, sees a change in each place, and takes an equal value for no change */
export function watching() {
  return forEachKind((kind) => {
    const root = createObjectBuffer(documentOf(kind));
    const { getSnapshot } = watch(root);
    check(getSnapshot(), kind);
    for (const [place, [put]] of Object.entries(PLACES)) {
      const last = getSnapshot();
      root[place] = put(SAMPLES[kind](0));
      assert.ok(getSnapshot() === last, `an equal value in the place "${place}" gave a new snapshot`);
      root[place] = put(SAMPLES[kind](1));
      assert.deepEqual(snapshot(getSnapshot()[place]), snapshot(put(SAMPLES[kind](1))), place);
    }
  });
}

/** the store keeps it, compares it in each place, and spares it while it is viewed */
export function storing() {
  const store = createStore({ shards: 1, maxBytes: MB });
  return forEachKind((kind) =>
    scope(() => {
      check(store.set("key", documentOf(kind)).get("key"), kind);
      for (const place of Object.keys(PLACES))
        assert.equal(store.compareAndSet("key", changedIn(kind, place), 0), false, place);
      const view = store.view("key");
      assert.equal(store.compareAndSet("key", documentOf(kind), 0), true);
      times(8, (index) => store.set(`filler ${index}`, new ArrayBuffer(200 * KB)));
      assert.throws(() => store.set("too large", new ArrayBuffer(MB - KB)), { name: "OutOfMemoryError" });
      check(toPlain(view), kind);
      verify(view);
    }),
  );
}

/** toPlain, scope and a write find a wrapper in each place of an ordinary value */
export function findingWrappers() {
  const root = createObjectBuffer({ value: null });
  const expected = inEachPlace((place) => ({ place }));
  const holding = scope(() => inEachPlace((place) => toWrapper(root, { place })));
  const copy = toPlain(holding);
  root.value = holding;
  for (const document of [holding, copy, root.value]) check(document, undefined, expected);
  // toPlain leaves an ordinary instance that needs `encode` as it is.
  const left = Object.keys(PLACES).filter((place) => isWrapper(PLACES[place][1](copy[place])));
  assert.deepEqual(left, ["encoded instance"]);
  // An ordinary value of any kind passes through the same walks unharmed.
  return forEachKind((kind) => check(toPlain(scope(() => ({ root, value: documentOf(kind) }))).value, kind));
}

/** stringify and console.log show it as they do the ordinary value */
export function printing() {
  return forEachKind((kind) => {
    const [root, plain] = [createObjectBuffer(documentOf(kind)), documentOf(kind)];
    assert.deepEqual(
      outcome(() => stringify(root)),
      outcome(() => JSON.stringify(plain)),
    );
    assert.equal(inspect(root, { depth: 9 }), inspect(plain, { depth: 9 }));
  });
}

/** It follows the manual's table of what `export` prints. */
function exported(key, value) {
  if (value instanceof Map || value instanceof Set) return [...value];
  if (typeof value === "bigint" || value instanceof RegExp) return String(value);
  if (value instanceof ArrayBuffer) return Buffer.from(value).toString("base64");
  // `JSON.stringify` has already called a Buffer's `toJSON`.
  const original = this[key];
  if (ArrayBuffer.isView(original))
    return Buffer.from(original.buffer, original.byteOffset, original.byteLength).toString("base64");
  if (value instanceof Error)
    return { name: value.name, message: value.message, stack: value.stack, cause: value.cause, ...value };
  return value;
}

/** a saved file has it, for reading, for mapping and for the command */
export async function saving() {
  const [heapPath, storePath] = times(2, freshPath);
  const root = createObjectBuffer({ gap: times(100, record), kinds: allKinds() });
  delete root.gap;
  await saveObjectBuffer(root, heapPath);
  const command = (...args) =>
    execFileSync(process.execPath, [COMMAND, ...args], { encoding: "utf8", maxBuffer: 64 * MB });
  assert.deepEqual(JSON.parse(command("export", heapPath, "kinds")), JSON.parse(JSON.stringify(allKinds(), exported)));
  const info = command("info", heapPath);
  for (const { kind } of inspectHeap(await readObjectBuffer(heapPath))) {
    if (!["header", "free", "holds"].includes(kind)) assert.match(info, new RegExp(`^${kind} +\\d`, "m"));
  }
  for (const opened of [await readObjectBuffer(heapPath), mapObjectBuffer(heapPath)]) {
    verify(opened);
    await checkAll(opened.kinds);
  }
  await saveStore(createStore().set("kinds", allKinds()), storePath);
  await checkAll((await readStore(storePath)).get("kinds"));
}
