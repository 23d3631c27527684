import assert from "node:assert/strict";
import { getEventListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import * as heap from "objectheap";
import { mapObjectBuffer } from "objectheap/node";
import { freshPath, startProcess } from "../node/support/processes.mjs";
import { advance, block, count, createCounter, inWorker, reached, startWorker, until } from "../support/workers.cjs";

const { createObjectBuffer, loadObjectBuffer, toPlain, transaction, verify, waitFor, waitForAsync } = heap;
const bufferOf = heap.getUnderlyingArrayBuffer;
const here = import.meta.url;

export function waitUntilReady(buffer, tries) {
  const state = loadObjectBuffer(buffer);
  return waitFor(state, () => (advance(tries), (state.tried = true), state.ready), { timeout: 60_000 });
}

/** any result but undefined and false commits, and the others are undone */
export async function results() {
  const state = createObjectBuffer({ count: 0 });
  for (const wait of [waitFor, waitForAsync]) {
    state.count = 0;
    for (const result of [0, "", null, NaN, true])
      assert.equal(await wait(state, () => (state.count++, result)), result);
    for (const result of [undefined, false]) {
      const run = () => ((state.count = [-1]), result);
      for (const timeout of [0, 5]) assert.equal(await wait(state, run, { timeout }), undefined);
    }
    await assert.rejects(async () => wait(state, () => (state.count++, assert.fail("mine"))), /mine/);
    assert.equal(state.count, 5);
  }
  verify(state);
}

/** it refuses where it could never end */
export async function refusals() {
  const state = createObjectBuffer({ list: [1] });
  const other = createObjectBuffer({});
  const wait = (root = state) => waitFor(root, () => false);
  assert.throws(() => transaction(state, () => wait()), /inside a transaction/);
  assert.throws(() => transaction(other, () => wait(), { readOnly: true }), /inside a transaction/);
  assert.throws(() => state.list.forEach(() => wait()), /inside a transaction/);
  assert.throws(() => wait(createObjectBuffer({}, { shared: false })), /unshared heap.*waitForAsync/);
  assert.throws(() => waitFor({}, () => true), /needs a wrapper/);
  assert.throws(() => waitFor(state, async () => true), /synchronous/);
  assert.throws(() => waitFor(state, () => true, { timeout: -1 }), RangeError);
  const pending = waitForAsync(state, () => false);
  heap.freeze(state);
  assert.throws(() => wait(), /frozen/);
  await assert.rejects(pending, /frozen/);
}

/** sleepers hold no lock, wake each other never, and wake at each kind of commit */
export async function sleeping() {
  const state = createObjectBuffer({ ready: false, number: 0, list: [], map: new Map(), date: new Date(0) });
  const tries = createCounter();
  const waiters = [1, 2].map(() => inWorker(here, "waitUntilReady", bufferOf(state), tries));
  await reached(tries, 2);
  assert.throws(() => transaction(state, () => (state.number++, assert.fail())), assert.AssertionError);
  transaction(state, () => state.number);
  await sleep(100);
  assert.equal(count(tries), 2);
  assert.equal(state.tried, undefined);
  const changes = [
    () => state.number++,
    () => state.list.push(1),
    () => state.map.set(1, 1),
    () => state.date.setTime(1),
  ];
  for (const [index, change] of changes.entries()) {
    change();
    await reached(tries, 2 * index + 4);
  }
  state.ready = "go";
  assert.deepEqual(await Promise.all(waiters), ["go", "go"]);
}

export function holdLock(buffer, held) {
  transaction(loadObjectBuffer(buffer), () => (advance(held), block()));
}

/** the time-out also ends a wait for the lock */
export async function timeOutBesideHolder() {
  const state = createObjectBuffer({});
  const held = createCounter();
  const holder = startWorker(here, "holdLock", [bufferOf(state), held]);
  await reached(held);
  for (const wait of [waitFor, waitForAsync]) assert.equal(await wait(state, () => true, { timeout: 30 }), undefined);
  const pending = waitForAsync(state, () => "taken over");
  await holder.kill();
  assert.equal(await pending, "taken over");
}

/** no wake-up is lost, at whichever step the writer dies */
export async function dyingWriters() {
  const outcomes = new Set();
  for (let fatal = 1, hasEnded = false; !hasEnded; fatal++) {
    const state = createObjectBuffer({ ready: false });
    const stopped = createCounter();
    const waiting = waitForAsync(state, () => state.ready);
    const writer = startWorker(new URL("dying-writer.mjs", here).href, "writeUntil", [bufferOf(state), fatal, stopped]);
    await reached(stopped);
    await writer.kill();
    hasEnded = count(stopped) === 2;
    // Reading wakes nobody, so a commit that was not announced would leave the waiter asleep for good.
    outcomes.add(state.ready);
    if (!state.ready) state.ready = true;
    assert.equal(await waiting, true);
    verify(state);
  }
  assert.equal(outcomes.size, 2);
}

/** a waiter gathers no wrappers and keeps no garbage, however often it tries */
export async function manyTries() {
  const state = createObjectBuffer({ frame: { number: 0 } }, { maxSize: 1 << 18 });
  const tries = createCounter();
  const waiter = inWorker(here, "waitForFrame", bufferOf(state), tries, 200);
  for (let number = 1; number <= 200; number++) {
    await reached(tries, number);
    state.frame = { number, text: String(number).repeat(10_000) };
  }
  assert.equal(await waiter, 200);
}

export function waitForFrame(buffer, tries, last) {
  const state = loadObjectBuffer(buffer);
  let frame;
  waitFor(state, () => (advance(tries), (frame = state.frame).number === last));
  return frame.number;
}

/** waitForAsync serves an unshared heap, in a later task, and each job goes to one waiter */
export async function unshared() {
  for (const shared of [false, true]) {
    const state = createObjectBuffer({ jobs: [], number: 0 }, { shared });
    const takers = [1, 2, 3].map(() => waitForAsync(state, () => state.jobs.shift()));
    const counted = waitForAsync(state, () => state.number === 1);
    setTimeout(() => state.jobs.push({ id: 1 }, { id: 2 }), 1);
    setTimeout(() => state.jobs.push({ id: 3 }), 20).unref();
    // Waiters are woken in no order.
    const taken = toPlain(await Promise.all(takers)).sort((a, b) => a.id - b.id);
    assert.deepEqual(taken, [{ id: 1 }, { id: 2 }, { id: 3 }]);
    await sleep(5);
    state.number = 1;
    await counted;
  }
}

/** an abort, or closing the heap, rejects a pending wait and lets the process end */
export async function endings() {
  for (const shared of [false, true]) {
    const state = createObjectBuffer({}, { shared });
    const aborting = new AbortController();
    const { signal } = aborting;
    const [aborted, closed] = [{ signal }, { timeout: 2 ** 40 }].map((given) =>
      waitForAsync(state, () => false, given),
    );
    await sleep(5);
    aborting.abort(new Error("enough"));
    await assert.rejects(aborted, /enough/);
    await assert.rejects(waitForAsync(state, assert.fail, { signal }), /enough/);
    assert.equal(getEventListeners(signal, "abort").length, 0);
    heap.closeObjectBuffer(state);
    await assert.rejects(closed, heap.DisposedError);
  }
}

export async function answerOnFile(path, isAsync) {
  const state = mapObjectBuffer(path);
  for (let ball = 1; ball < 20; ball += 2) {
    await (isAsync ? waitForAsync : waitFor)(state, () => state.ball === ball && ++state.ball);
  }
}

/** processes wake each other on a mapped file, and a pending wait keeps one alive */
export async function processes() {
  for (const isAsync of [false, true]) {
    const path = freshPath();
    const state = mapObjectBuffer(path, { initialValue: { ball: 0 } });
    const other = startProcess(here, "answerOnFile", [path, isAsync]);
    for (let ball = 0; ball < 20; ball += 2) waitFor(state, () => state.ball === ball && ++state.ball);
    await other.result;
    await until(() => state.ball === 20);
  }
}
