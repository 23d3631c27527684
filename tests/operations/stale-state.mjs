// Ways in which a thread could lose track of what it is in the middle of.
import assert from "node:assert/strict";
import { setImmediate as nextTask } from "node:timers/promises";
import {
  createObjectBuffer,
  fromHandle,
  getUnderlyingArrayBuffer,
  loadObjectBuffer,
  scope,
  toHandle,
  toPlain,
  transaction,
  UnsupportedOperationError,
  verify,
} from "objectheap";
import { flush, mapObjectBuffer, readObjectBuffer } from "objectheap/node";
import { createStore, openStore } from "objectheap/store";
import { freshPath, inProcess } from "../node/support/processes.mjs";
import { verifyShards } from "../store/support/shards.mjs";
import { record, times } from "../support/data.cjs";
import { advance, blockUntil, createCounter, inWorker } from "../support/workers.cjs";
import { isStopped, stopHere, timesOut } from "./support/stopping.mjs";

const STORE_CALLS = [
  (store) => store.set("audit", ["x"]),
  (store) => store.update("audit", () => ["x"]),
  (store) => store.delete("other"),
  (store) => store.clear(),
  (store) => store.evict(),
  (store) => store.get("other"),
  (store) => store.view("other"),
];

export function useStoreInTransaction(storeHandle, cartHandle, first) {
  let store = first === "store" ? openStore(storeHandle) : undefined;
  const cart = fromHandle(cartHandle);
  store ??= openStore(storeHandle);
  for (const call of STORE_CALLS) {
    const change = () => ((cart.total = 5), call(store), cart.items.push("tea"));
    assert.throws(() => transaction(cart, change), UnsupportedOperationError, `${call}`);
  }
}

export async function storeInsideAHandlesTransaction() {
  const store = createStore({ shards: 1 }).set("cart", { total: 0, items: [] }).set("other", ["y"]);
  const cart = store.view("cart");
  for (const first of ["store", "handle"]) {
    await inWorker(import.meta.url, "useStoreInTransaction", store.handle, toHandle(cart), first);
  }
  store.set("later", ["z"]);
  assert.deepEqual(store.getMany(["cart", "audit", "other"]), [{ total: 0, items: [] }, undefined, ["y"]]);
  verifyShards(store);
}

function spin(reached) {
  reached.is = true;
  for (;;);
}

/** Each calls `stop` in the middle of a change. */
const CUT_OFF = {
  transaction: (root, stop) => transaction(root, () => (root.count++, root.items.push("cut off"), stop())),
  "nested transactions": (root, stop) => transaction(root, () => (root.count++, CUT_OFF.transaction(root, stop))),
  getter: (root, stop) => root.items.push(record(1), Object.defineProperty({}, "a", { get: stop, enumerable: true })),
  comparator: (root, stop) => root.rows.sort(stop),
  callback: (root, stop) => root.rows.forEach(stop),
  scope: (root, stop) => scope(() => CUT_OFF.transaction(root, stop)),
  "read-only transaction": (root, stop) => transaction(root, stop, { readOnly: true }),
};

const initial = () => ({ count: 0, items: [], rows: times(2, record) });

/** A busy machine may use up the time before the script gets as far, and that is a stop like any other. */
function timeOutIn(place, root) {
  for (let reached = { is: false }, timeout = 5; !reached.is; timeout *= 2) {
    assert.ok(timesOut(() => CUT_OFF[place](root, () => spin(reached)), timeout));
  }
}

export async function stopAndGoOn(path, when) {
  const root = mapObjectBuffer(path, { initialValue: initial() });
  for (const place of Object.keys(CUT_OFF)) {
    timeOutIn(place, root);
    if (when === "next task") await nextTask();
    for (let item = 0; item < 1000; item++) root.items.push(item);
  }
  await flush(root);
}

export async function writesAfterATimeOutReachTheFile(when) {
  const path = freshPath();
  await inProcess(import.meta.url, "stopAndGoOn", path, when);
  const items = Object.keys(CUT_OFF).flatMap(() => times(1000));
  assert.deepEqual(toPlain(await readObjectBuffer(path)), { ...initial(), items });
}

export function copyAfterAStop() {
  const root = createObjectBuffer({ count: 0, inner: { list: [1] } });
  const copies = [() => createObjectBuffer({ root }).root, () => createObjectBuffer(root)];
  for (const copy of copies) {
    assert.ok(isStopped(() => transaction(root, () => ((root.count = 9), stopHere()))));
    const made = copy();
    assert.deepEqual(toPlain(made), { count: 0, inner: { list: [1] } });
    verify(made);
  }
  verify(root);
}

export function countUp(buffer) {
  const root = loadObjectBuffer(buffer, { lockTimeout: 5000 });
  return transaction(root, () => ++root.count + root.items.length);
}

export async function lockIsFreeByTheNextTask() {
  const root = createObjectBuffer(initial());
  for (const [index, place] of Object.keys(CUT_OFF).entries()) {
    timeOutIn(place, root);
    assert.equal(await inWorker(import.meta.url, "countUp", getUnderlyingArrayBuffer(root)), index + 1, place);
  }
  verify(root);
}

export function stopAndCross(ownBuffer, otherBuffer, stopped, place) {
  const [own, other] = [ownBuffer, otherBuffer].map((buffer) => loadObjectBuffer(buffer, { lockTimeout: 10_000 }));
  const { items } = other;
  advance(stopped);
  blockUntil(stopped, 2);
  timeOutIn(place, own);
  advance(stopped);
  blockUntil(stopped, 4);
  items.push(place);
}

export async function stoppedInOppositeHeaps() {
  const roots = times(2, () => createObjectBuffer(initial()));
  const buffers = roots.map(getUnderlyingArrayBuffer);
  const items = ["transaction", "callback"];
  for (const place of items) {
    const stopped = createCounter();
    const cross = (own) => inWorker(import.meta.url, "stopAndCross", buffers[own], buffers[1 - own], stopped, place);
    await Promise.all(times(2, cross));
  }
  for (const root of roots) assert.deepEqual(toPlain(root), { ...initial(), items });
}

export function throwAfterManyWrappers(wrapperCount) {
  const root = createObjectBuffer({ count: 0, rows: times(1000, (id) => ({ id })), made: null });
  const { rows } = root;
  const failure = new EvalError();
  const run = () => {
    root.count++;
    root.made = { bytes: Uint8Array.of(7) };
    for (let made = 0; made < wrapperCount; made += rows.length) scope(() => rows.forEach((row) => row.id));
    root.count++;
    throw failure;
  };
  assert.throws(
    () => transaction(root, run),
    (error) => error === failure,
  );
  assert.deepEqual([root.count, root.made], [0, null]);
  verify(root);

  // Here each wrapper is of another value, which the transaction made.
  const runOnNew = () => {
    root.made = [];
    for (let made = 0; made < wrapperCount; made += 1000) {
      scope(() => root.made[root.made.push(times(1000, () => ({}))) - 1].forEach(() => {}));
    }
    throw failure;
  };
  assert.throws(
    () => transaction(root, runOnNew),
    (error) => error === failure,
  );
  assert.equal(root.made, null);
  verify(root);
}

export async function wrapperOfAStoppedChange() {
  const root = createObjectBuffer({ first: {}, second: {}, made: null });
  const { first } = root;
  await nextTask();
  // A read with no lock queues the weakening ahead of the undoing.
  const { second } = root;
  let made;
  const change = () => {
    root.made = { id: 1 };
    made = root.made;
    stopHere();
  };
  assert.ok(isStopped(() => transaction(root, change)));
  await nextTask();
  assert.throws(() => (made.id = 2), { name: "DisposedError" });
  assert.deepEqual(toPlain([first, second, root.made]), [{}, {}, null]);
  verify(root);
}
