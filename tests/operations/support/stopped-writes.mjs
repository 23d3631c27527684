// The writes that are stopped, and the heaps and stores that they are made in.
import assert from "node:assert/strict";
import * as heap from "objectheap";
import { createStore, openStore } from "objectheap/store";
import { verifyShards } from "../../store/support/shards.mjs";
import { fixedSize, KB, record, times, wideObject } from "../../support/data.cjs";

const { scope, toPlain, transaction } = heap;

function cycle() {
  const value = { bytes: Uint8Array.of(1, 2) };
  return Object.assign(value, { value });
}

function fail(action) {
  try {
    action();
  } catch (error) {
    if (error.name !== "EvalError" && error.name !== "OutOfMemoryError") throw error;
  }
}

function change(data) {
  data.count++;
  data.list.push(record(8));
  data.map.delete("key 1");
  data.record.pos.x = -1;
  data.count++;
}

const undone = (data) => fail(() => transaction(data, () => (change(data), assert.fail(new EvalError()))));

const addAndUndo = (object) =>
  fail(() => transaction(object, () => ((object.added = times(3, record)), assert.fail(new EvalError()))));

/** Each is one commit, or none. */
const HEAP_WRITES = {
  "a number": (data) => (data.count = 5),
  "a string": (data) => (data.record.name = "a name that is too long for a slot"),
  "a new key": (data) => (data.record.extra = [1]),
  "a deleted key": (data) => delete data.record.tags,
  "a replaced record": (data) => (data.record = record(9)),
  "a replaced cycle": (data) => (data.cycle = cycle()),
  "a link": (data) => (data.list[0] = data.record),
  push: (data) => data.list.push(1, record(2), 3, 4, 5),
  shift: (data) => data.list.shift(),
  splice: (data) => data.list.splice(1, 2, "x", [1], 2, 3),
  sort: (data) => data.list.sort((a, b) => b.id - a.id),
  length: (data) => (data.list.length = 1),
  "a far index": (data) => (data.list[1e6] = 1),
  "a rehash": (data) => data.map.set("new", record(3)),
  "a cleared Map": (data) => data.map.clear(),
  "a Set": (data) => data.set.add(data.record),
  "a Date": (data) => data.date.setFullYear(2001),
  "a growth": (data) => (data.record = new Float64Array(2 * KB).fill(1)),
  "a write that has no room": (data) => fail(() => data.list.push(record(1), new Uint8Array(100 * KB))),
  "a getter that writes": (data) => {
    data.record = {
      get id() {
        return (data.list[0].name = "a getter was here");
      },
    };
  },
  "a replaced Map": (data) => void (data.map = new Map(Object.entries(wideObject(40)))),
  "a copy from another heap": (data, other) => (data.record = other),
  "a transaction": (data) => transaction(data, () => change(data)),
  "a transaction that throws": undone,
  "nested transactions": (data) => transaction(data, () => (data.count++, undone(data), change(data))),
  "an undone typed array": (data) =>
    fail(() => transaction(data, () => ((data.cycle = cycle()), data.cycle.bytes, assert.fail(new EvalError())))),
  "a write in a callback": (data) => data.list.forEach((item) => item.id === 1 && (item.tags = ["c"])),
  "a number in a callback": (data) => data.list.forEach((item) => item.id === 1 && item.pos.x++),
  "a write in a scope": (data) => scope(() => void (data.list.pop().tags = [])),
  "a read-only transaction": (data) => transaction(data, () => data.list.map(({ pos }) => pos.x), { readOnly: true }),
  reads: (data) => [toPlain(data.record), heap.toLazy(data.list)[1].pos.x, heap.scan(data.list, ({ id }) => void id)],
  collect: (data) => heap.collect(data),
};

const STORE_WRITES = {
  "store.set of a new key": (store) => store.set("new", record(5), { ttl: 1e9 }),
  "store.set in place": (store) => store.set("flat", { a: 3, b: 4 }),
  "store.set over a record": (store) => store.set("record", [record(6)]),
  "store.set of a view": (store) => store.set("flat", store.view("record")),
  "store.set that evicts": (store) => store.set("flat", new Uint8Array(24 * KB)),
  "store.update": (store) => store.update("record", (value) => void value.tags.push("c")),
  "store.modify of a new key": (store) => store.modify("new", (value) => value.tags.push("c"), { initial: record(5) }),
  "store.increment": (store) => store.increment("count"),
  "store.compareAndSet": (store) => store.compareAndSet("record", record(1), record(2)),
  "store.delete": (store) => store.delete("record"),
  "store.clear": (store) => store.clear(),
  "store.get": (store) => [store.get("record"), store.keys()],
  "a transaction on a view": (store) => {
    const view = store.view("record");
    transaction(view, () => (view.id++, view.tags.push("c"), view.score++));
  },
};

/** What another thread does to a heap just before a transaction takes its lock. */
export const PRELUDES = {
  "a transaction after another thread grew the heap"(root) {
    root.last = new Uint8Array(20 * KB);
    Object.assign(root, { data: toPlain(root.data), log: times(300) });
    root.last = 0;
  },
  "a transaction after another thread died": (root) =>
    transaction(root, () => (change(root.data), root.log.push(new Uint8Array(20 * KB)), process.exit())),
};

export function runPrelude(name, { buffer }) {
  const root = heap.loadObjectBuffer(buffer);
  PRELUDES[name](root);
  heap.closeObjectBuffer(root);
}

export const WRITES = [HEAP_WRITES, STORE_WRITES, PRELUDES].flatMap(Object.keys);

const source = heap.createObjectBuffer(record(7));

function inHeap(write, shared) {
  const data = { count: 0, record: record(0), list: times(3, record), cycle: cycle(), date: new Date(0) };
  Object.assign(data, { map: new Map(Object.entries(wideObject(4))), set: new Set([1]) });
  const root = heap.createObjectBuffer({ data, log: [], last: 0 }, { ...fixedSize(64 * KB), size: 8 * KB, shared });
  return {
    address: shared ? { buffer: heap.getUnderlyingArrayBuffer(root) } : undefined,
    write: () => (write ? write(root.data, source) : transaction(root, () => change(root.data))),
    around: (action) => transaction(root, action),
    laterWrites: [
      () => root.log.push(record(1)),
      () => (root.last = 1),
      () => transaction(root, () => root.log.push(2, ++root.last)),
    ],
    undoWrites: () => addAndUndo(root),
    writeNothing: () => delete root.absent,
    contents: () => toPlain(root),
    check() {
      heap.verify(root);
      heap.collect(root);
      heap.verify(root);
    },
    close: () => heap.closeObjectBuffer(root),
  };
}

const entriesOf = (store) => Object.fromEntries(store.keys().map((key) => [key, store.peek(key)]));

function inStore(write) {
  const store = createStore({ shards: 1, maxBytes: 96 * KB });
  store.setMany(times(3, (index) => [`old ${index}`, new Uint8Array(14 * KB)]));
  store.setMany(Object.entries({ record: record(1), flat: { a: 1, b: 2 }, count: 0, pair: { a: [] } }));
  const pair = store.view("pair");
  return {
    address: { handle: store.handle },
    write: () => write(store),
    laterWrites: [() => store.set("log", record(1)), () => store.increment("last"), () => (pair.b = pair.a)],
    undoWrites: () => addAndUndo(pair),
    writeNothing: () => store.delete("absent"),
    contents: () => entriesOf(store),
    check: () => verifyShards(store),
    close: () => store.close(),
  };
}

/** A new heap or store, with the write of that name. */
export function subjectOf(name, shared = true) {
  if (name in PRELUDES) return inHeap(undefined, true);
  return name in HEAP_WRITES ? inHeap(HEAP_WRITES[name], shared) : inStore(STORE_WRITES[name]);
}

/** What another thread finds at a subject's address. It throws if the lock is taken. */
export function contentsAt({ buffer, handle }) {
  if (handle !== undefined) {
    const store = openStore(handle);
    store.delete("nothing");
    const entries = entriesOf(store);
    store.close();
    return entries;
  }
  const root = heap.loadObjectBuffer(buffer, { lockTimeout: 1000 });
  const contents = transaction(root, () => toPlain(root));
  heap.closeObjectBuffer(root);
  return contents;
}
