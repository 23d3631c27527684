import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import {
  acquireLock,
  collect,
  createObjectBuffer,
  freeze,
  getUnderlyingArrayBuffer,
  loadObjectBuffer,
  LockTimeoutError,
  memoryStats,
  ReadOnlyError,
  scan,
  toLazy,
  toPlain,
  toWrapper,
  transaction,
  transactionAsync,
  verify,
} from "objectheap";
import { mapObjectBuffer } from "objectheap/node";
import { createStore } from "objectheap/store";
import { freshPath, startProcess } from "../node/support/processes.mjs";
import { record, times } from "../support/data.cjs";
import { advance, block, count, createCounter, startWorker, until } from "../support/workers.cjs";

const READ_ONLY = { readOnly: true };
const reading = (root, run, options) => transaction(root, run, { ...READ_ONLY, ...options });

/** The counters are binary data, which needs no lock. They reach processes too, where nobody can be woken. */
const initial = () => ({ count: 0, rows: times(300, record), inside: new Int32Array(1), go: new Int32Array(1) });

function blockWhile(condition) {
  for (const end = Date.now() + 60_000; condition(); block(1)) assert.ok(Date.now() < end, `Stuck at ${condition}`);
}

const open = (where) => (typeof where === "string" ? mapObjectBuffer(where) : loadObjectBuffer(where));

/** Each gives a new heap, and a way to run an export of this module elsewhere on it. */
const PLACES = {
  threads() {
    const root = createObjectBuffer(initial());
    return [root, (name, ...args) => startWorker(import.meta.url, name, [getUnderlyingArrayBuffer(root), ...args])];
  },
  processes() {
    const path = freshPath();
    const root = mapObjectBuffer(path, { initialValue: initial() });
    return [root, (name, ...args) => startProcess(import.meta.url, name, [path, ...args])];
  },
};

function sums(root) {
  let scanned = 0;
  scan(root.rows, (row) => void (scanned += row.id));
  const lists = [root.rows.filter((row) => row.pos.x >= 0), toLazy(root.rows), toPlain(root.rows)];
  return [scanned, ...lists.map((rows) => rows.reduce((sum, row) => sum + row.id, 0))];
}

const SUMS = times(4, () => (299 * 300) / 2);

/** Stays in a read-only transaction, in a callback too, until `go`. Then it reads on. */
export function stayInside(where, isAsync = false) {
  const root = open(where);
  const { inside, go } = root;
  const body = () => {
    const before = root.count;
    root.rows.some(() => (Atomics.add(inside, 0, 1), blockWhile(() => count(go) === 0), true));
    assert.deepEqual([root.count, sums(root)], [before, SUMS]);
    return before;
  };
  return (isAsync ? transactionAsync : transaction)(root, body, READ_ONLY);
}

async function withReaders(place, readerCount) {
  const [root, start] = PLACES[place]();
  const { inside, go } = root;
  const readers = times(readerCount, (index) => start("stayInside", index % 2 === 1));
  await until(() => count(inside) === readerCount);
  const release = () => (Atomics.store(go, 0, 1), Promise.all(readers.map(({ result }) => result)));
  return { root, start, readers, release };
}

function checkWritersAreKeptOut(root) {
  assert.throws(() => transaction(root, () => root.count++, { timeout: 30 }), LockTimeoutError);
}

export async function areInsideAtOnce(place) {
  const { root, release } = await withReaders(place, 3);
  assert.deepEqual(
    reading(root, () => sums(root), { timeout: 0 }),
    SUMS,
  );
  assert.equal(root.rows[7].name, "user 7");
  checkWritersAreKeptOut(root);
  const writing = transactionAsync(root, () => ++root.count);
  await sleep(20);
  assert.deepEqual([await release(), await writing], [[0, 0, 0], 1]);
  verify(root);
}

export async function deadReaderHarmsNobody(place) {
  for (const victim of [0, 1]) {
    const { root, readers, release } = await withReaders(place, 2);
    await readers[victim].kill();
    checkWritersAreKeptOut(root);
    assert.equal((await release())[1 - victim], 0);
    root.count++;
    verify(root);
  }
  const { root, readers } = await withReaders(place, 2);
  const writing = transactionAsync(root, () => void (root.rows = null));
  await Promise.all([...readers.map(({ kill }) => kill()), writing]);
  collect(root);
  assert.ok(memoryStats(root).used < 2000, "the dead still hold rows");
  verify(root);
}

const WRITES = [
  (root) => root.count++,
  (root) => (root.rows[0].name = "another name"),
  (root) => (root.extra = {}),
  (root) => delete root.count,
  (root) => root.rows.push(1),
  (root) => root.rows.sort((a, b) => b.id - a.id),
  (root) => (root.rows.length = 0),
  (root) => root.map.set(1, 2),
  (root) => root.map.clear(),
  (root) => root.set.add(2),
  (root) => root.date.setTime(5),
  (root) => toWrapper(root, []),
  (root) => freeze(root),
  (root) => root.rows.forEach((row) => row.id++),
  (root) => scan(root.rows, () => root.count++),
  (root) => transaction(root, () => root.count++),
];

const everyKind = () => ({
  count: 0,
  rows: times(3, record),
  map: new Map([[1, 1]]),
  set: new Set([1]),
  date: new Date(0),
});

export function writesAreRefused(shared) {
  const root = createObjectBuffer(everyKind(), { shared });
  const ways = [
    (write) => reading(root, write),
    (write) => reading(root, () => reading(root, write)),
    (write) => transaction(root, () => reading(root, write)),
    (write) => root.rows.forEach(() => reading(root, write)),
  ];
  for (const way of ways) {
    for (const write of WRITES) assert.throws(() => way(() => write(root)), ReadOnlyError, `${write} in ${way}`);
  }
  if (shared) assert.throws(() => reading(root, () => acquireLock(1, root)), ReadOnlyError);
  assert.deepEqual(toPlain(root), everyKind());
  root.count++;
  verify(root);
}

export function nesting() {
  const [root, other] = times(2, () => createObjectBuffer(everyKind()));
  const seen = transaction(root, () => {
    root.count = 1;
    const inner = reading(root, () => transaction(root, () => root.count));
    assert.throws(() => reading(root, () => assert.fail(new EvalError())), EvalError);
    root.count++;
    return inner;
  });
  assert.deepEqual([seen, root.count], [1, 2]);
  assert.throws(() => transaction(root, () => (root.count++, reading(root, () => root.count++))), ReadOnlyError);
  reading(root, () => transaction(other, () => void (other.rows = root.rows)));
  assert.deepEqual([root.count, toPlain(other.rows)], [2, everyKind().rows]);
  assert.throws(() => transaction(root, () => {}, { readOnly: 1 }), /readOnly must be true or false/);
  assert.equal(
    reading(freeze(other), () => other.count),
    0,
  );
  verify(root);
}

export function onAView() {
  const store = createStore({ shards: 1 }).set("a", { count: 1 }).set("b", 2);
  const view = store.view("a");
  reading(view, () => {
    assert.equal(view.count + store.get("b"), 3);
    assert.throws(() => view.count++, ReadOnlyError);
    assert.throws(() => store.set("b", 3), { name: "UnsupportedOperationError" });
  });
  assert.deepEqual(store.set("c", 3).getMany(["a", "b", "c"]), [{ count: 1 }, 2, 3]);
}

export function writeUntilGo(where) {
  const root = open(where);
  const { inside, go } = root;
  transaction(root, () => {
    root.count++;
    Atomics.add(inside, 0, 1);
    blockWhile(() => count(go) === 0);
    root.count++;
  });
}

export async function waitingForAWriter(ending) {
  const [root, start] = PLACES.threads();
  const { inside, go } = root;
  const writer = start("writeUntilGo");
  await until(() => count(inside) === 1);
  const read = (options) => transactionAsync(root, () => root.count, { ...READ_ONLY, ...options });
  assert.throws(() => reading(root, assert.fail, { timeout: 20 }), LockTimeoutError);
  await assert.rejects(read({ timeout: 20 }), LockTimeoutError);
  const controller = new AbortController();
  const [aborted, ...patient] = [read({ signal: controller.signal }), read(), read()];
  controller.abort(new EvalError());
  await assert.rejects(aborted, EvalError);
  await (ending === "dies" ? writer.kill() : (advance(go), writer.result));
  assert.deepEqual(await Promise.all(patient), ending === "dies" ? [0, 0] : [2, 2]);
  await assert.rejects(
    transactionAsync(root, () => root.count++, READ_ONLY),
    ReadOnlyError,
  );
  verify(root);
}

export function keepRows(where) {
  const root = open(where);
  const { inside, go } = root;
  const rows = reading(root, () => {
    Atomics.add(inside, 0, 1);
    blockWhile(() => count(inside) < 3);
    return root.rows.map((row) => row.pos);
  });
  Atomics.add(inside, 0, 1);
  blockWhile(() => count(go) === 0);
  assert.deepEqual(
    toPlain(rows),
    times(300, (id) => record(id).pos),
  );
}

export async function wrappersOutliveIt() {
  const [root, start] = PLACES.threads();
  const { inside, go } = root;
  const readers = times(3, () => start("keepRows"));
  await until(() => count(inside) === 6);
  root.rows = null;
  collect(root);
  root.rows = times(600, () => ({ x: "other", y: "bytes" }));
  verify(root);
  advance(go);
  await Promise.all(readers.map(({ result }) => result));
}

const TURNS = {
  reader: (root) => reading(root, () => block(1)),
  writer: (root) => transaction(root, () => void (root.count++, block(1))),
};

export function takeTurns(where, role, turns) {
  const root = open(where);
  const { go } = root;
  for (; count(go) === 0; advance(turns)) TURNS[role](root);
}

/** The others never pause, and never end by themselves. So a starved thread meets its time-out. */
export async function getsTurns(role, othersRole) {
  const [root, start] = PLACES.threads();
  const { go } = root;
  const turns = times(3, createCounter);
  const others = turns.map((counter) => start("takeTurns", othersRole, counter));
  await until(() => turns.every((counter) => count(counter) > 0));
  const total = () => turns.reduce((sum, counter) => sum + count(counter), 0);
  const passedBy = times(40, () => {
    block(2);
    const before = total();
    return transaction(root, total, { readOnly: role === "reader" }) - before;
  });
  advance(go);
  await Promise.all(others.map(({ result }) => result));
  return passedBy.sort((a, b) => a - b)[passedBy.length / 2];
}
