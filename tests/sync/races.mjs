import assert from "node:assert/strict";
import {
  collect,
  createObjectBuffer,
  getIn,
  getUnderlyingArrayBuffer,
  loadObjectBuffer,
  memoryStats,
  scan,
  scope,
  toPlain,
  transaction,
  verify,
} from "objectheap";
import { fixedSize, MB, record, times } from "../support/data.cjs";
import { collectGarbageUntil } from "../support/garbage.cjs";
import { advance, blockUntil, count, createCounter, inWorker, reached } from "../support/workers.cjs";

const withHeap = (name, root, ...args) => inWorker(import.meta.url, name, getUnderlyingArrayBuffer(root), ...args);

/** One step of each kind of background writer. */
const WRITERS = {
  overwrite(root, step) {
    root.item = record(step);
    root.text = String(step % 10).repeat(10 + (step % 50));
  },
  moveSubtree(root) {
    transaction(root, () => {
      const [from, to] = root.left.child ? [root.left, root.right] : [root.right, root.left];
      const { child } = from;
      delete from.child;
      to.child = child;
    });
  },
  singleCalls(root, step) {
    root.same.fill(step);
    root.order.reverse();
    root.pairs.push(step, step);
    root.pairs.splice(0, 2);
    root.rows.fill({ step });
  },
  abandon(root) {
    const change = () => {
      root.number = -1;
      root.map.set("never", 1);
      throw new EvalError();
    };
    assert.throws(() => transaction(root, change), EvalError);
  },
  rehash(root, step) {
    root.map.set(`passing key ${step}`, step);
    root.object[`passing key ${step}`] = step;
    if (step % 300 !== 299) return;
    for (let old = step - 299; old <= step; old++) {
      root.map.delete(`passing key ${old}`);
      delete root.object[`passing key ${old}`];
    }
  },
};

export function writeUntil(buffer, writer, steps, stop) {
  const root = loadObjectBuffer(buffer);
  for (let step = 0; count(stop) === 0; step++) {
    scope(() => WRITERS[writer](root, step));
    advance(steps);
  }
}

/** Calls `check` again and again, until both it and a writer in another thread have done many rounds. */
async function race(root, writer, check, rounds = 10_000) {
  const [steps, stop] = times(2, createCounter);
  const worker = withHeap("writeUntil", root, writer, steps, stop);
  await Promise.race([reached(steps), worker]);
  for (let round = 0; round < rounds || count(steps) < rounds; round++) await check(round);
  advance(stop);
  await worker;
  verify(root);
}

export async function overwrittenValuesAreWhole() {
  const root = createObjectBuffer({ text: "0" }, fixedSize(4 * MB));
  const held = [];
  let seen = 0;
  await race(root, "overwrite", (round) => {
    const item = held.length < Math.min(200, round / 50) ? root.item : undefined;
    if (item) held.push([item, item.id]);
    assert.match(root.text, /^(.)\1*$/);
    scope(() => {
      const { item } = root;
      if (item === undefined) return;
      const { id } = item;
      delete root.item;
      assert.deepEqual(toPlain(item), record(id));
      seen++;
    });
  });
  assert.ok(seen > 0 && held.length > 0);
  for (const [item, id] of held) assert.deepEqual(toPlain(item), record(id));
}

export async function subtreeIsInOnePlace() {
  const root = createObjectBuffer({ left: { child: { rows: times(3, record) } }, right: {} });
  const { child } = root.left;
  const places = new Set();
  await race(root, "moveSubtree", () => {
    const [left, right] = transaction(root, () => [root.left.child, root.right.child]);
    assert.ok(left ? left === child && !right : right === child);
    const copy = toPlain(root);
    assert.notEqual("child" in copy.left, "child" in copy.right);
    places.add(Boolean(left));
  });
  assert.equal(places.size, 2);
}

export async function singleCallsAreAtomic() {
  const root = createObjectBuffer({
    same: times(64, () => 0),
    order: times(64),
    pairs: [],
    rows: times(16, () => ({ step: 0 })),
  });
  const orders = [times(64).join(), times(64).reverse().join()];
  await race(root, "singleCalls", () => {
    assert.equal(new Set(root.same.slice()).size, 1);
    assert.ok(orders.includes(root.order.join()));
    assert.ok(root.order.includes(7));
    assert.equal(root.pairs.length % 2, 0);
    const steps = new Set();
    scan(root.rows, (row) => void steps.add(row.step));
    assert.equal(steps.size, 1);
  });
}

export async function undoneWritesAreNeverSeen() {
  const root = createObjectBuffer({ number: 1, map: new Map() });
  await race(root, "abandon", () =>
    assert.deepEqual([root.number, root.map.has("never"), getIn(root, ["map", "never"])], [1, false, undefined]),
  );
}

export async function keysAreFoundDuringRehash() {
  const stable = times(20, (index) => [`stable key ${index}`, index]);
  const root = createObjectBuffer({ map: new Map(stable), object: Object.fromEntries(stable) });
  await race(root, "rehash", (round) => {
    const [key, value] = stable[round % stable.length];
    assert.deepEqual([root.map.get(key), root.object[key]], [value, value]);
    const keys = root.map.keys();
    for (const [expected] of stable) assert.equal(keys.next().value, expected);
  });
}

export function addAndPush(buffer, id, ready) {
  const root = loadObjectBuffer(buffer);
  advance(ready);
  blockUntil(ready, 4);
  for (let step = 0; step < 20_000; step++) {
    transaction(root, () => root.count++);
    root.list.push(id * 20_000 + step);
    root.set.add(id * 20_000 + step);
  }
}

export async function noWriteIsLost() {
  const root = createObjectBuffer({ count: 0, list: [], set: new Set() });
  const ready = createCounter();
  await Promise.all(times(4, (id) => withHeap("addAndPush", root, id, ready)));
  assert.deepEqual([root.count, root.set.size], [80_000, 80_000]);
  assert.deepEqual(
    toPlain(root.list).sort((a, b) => a - b),
    times(80_000),
  );
  verify(root);
}

export function writeAndSignal(buffer, rounds, written, read) {
  const root = loadObjectBuffer(buffer);
  for (let round = 1; round <= rounds; round++) {
    root.number = round;
    root.map.set("key", `text of round ${round}`);
    advance(written);
    blockUntil(read, round);
  }
}

/** Gives the number of rounds in which the write was seen. */
export async function signalledWritesAreSeen(rounds) {
  const root = createObjectBuffer({ number: 0, map: new Map() });
  const [written, read] = times(2, createCounter);
  const worker = withHeap("writeAndSignal", root, rounds, written, read);
  let seen = 0;
  for (let round = 1; round <= rounds; round++) {
    blockUntil(written, round);
    if (root.number === round && root.map.get("key") === `text of round ${round}`) seen++;
    advance(read);
  }
  await worker;
  return seen;
}

export async function droppedWrappersReturnTheirSpace() {
  const root = createObjectBuffer({ rows: null, item: null, text: null });
  const before = memoryStats(root).used;
  const [steps, stop] = times(2, createCounter);
  const worker = withHeap("writeUntil", root, "overwrite", steps, stop);
  await reached(steps);
  root.rows = times(100_000, (id) => ({ id }));
  assert.equal((() => root.rows.filter((row, index) => row.id === index).length)(), 100_000);
  root.rows = null;
  await collectGarbageUntil(() => memoryStats(root).used < before + 2048);
  advance(stop);
  await worker;
  root.item = root.text = null;
  await collectGarbageUntil(() => memoryStats(root).used === before);
  assert.equal(collect(root), 0);
  verify(root);
}
