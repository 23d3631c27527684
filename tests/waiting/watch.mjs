import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import * as heap from "objectheap";
import { mapObjectBuffer } from "objectheap/node";
import { freshPath, inProcess } from "../node/support/processes.mjs";
import { advance, block, blockUntil, createCounter, inWorker, startWorker, until } from "../support/workers.cjs";

const { createObjectBuffer, loadObjectBuffer, transaction, watch } = heap;
const bufferOf = heap.getUnderlyingArrayBuffer;
const here = import.meta.url;

function record({ subscribe }) {
  const heard = [];
  return { heard, stop: subscribe((snapshot) => heard.push(snapshot)) };
}

/** a listener hears of changes to its selection, between tasks, and of nothing else */
export async function listening() {
  for (const shared of [false, true]) {
    const state = createObjectBuffer({ progress: { done: 0 }, other: 0 }, { shared });
    const progress = heap.scope(() => watch(state, () => state.progress));
    const { heard, stop } = record(progress);
    const first = progress.getSnapshot();
    state.other++;
    state.progress = { done: 0 };
    assert.throws(
      () => transaction(state, () => (state.progress.done++, progress.getSnapshot(), assert.fail())),
      assert.AssertionError,
    );
    await sleep(20);
    assert.equal(progress.getSnapshot(), first);
    for (const done of [1, 2]) {
      state.progress.done = done;
      assert.deepEqual(progress.getSnapshot(), { done });
    }
    await null;
    assert.deepEqual(heard, []);
    await until(() => heard.length > 0);
    assert.equal(heard[0], progress.getSnapshot());
    stop();
    state.progress.done++;
    await sleep(20);
    assert.deepEqual(heard, [{ done: 2 }]);
  }
}

export function moveWhenTold(buffer, turn) {
  const state = loadObjectBuffer(buffer);
  blockUntil(turn, 1);
  state.number = 1;
  advance(turn);
}

/** another thread's change reaches the snapshot only between tasks */
export async function betweenTasks() {
  const state = createObjectBuffer({ number: 0 });
  const turn = createCounter();
  const { getSnapshot } = watch(state);
  const writer = inWorker(here, "moveWhenTold", bufferOf(state), turn);
  const first = getSnapshot();
  advance(turn);
  blockUntil(turn, 2);
  assert.equal(state.number, 1);
  assert.equal(getSnapshot(), first);
  await writer;
  assert.deepEqual(getSnapshot(), { number: 1 });
}

export function transferForEver(buffer) {
  const state = loadObjectBuffer(buffer);
  const { from, to } = state;
  for (;;) transaction(state, () => (from.sum--, to.sum++));
}

/** each snapshot beside a busy writer is of one state, and the last is heard after the writer is killed */
export async function busyWriter() {
  const state = createObjectBuffer({ from: { sum: 0 }, to: { sum: 0 } });
  const { heard, stop } = record(watch(state, () => [state.from.sum, state.to]));
  const writer = startWorker(here, "transferForEver", [bufferOf(state)]);
  await until(() => heard.length >= 50);
  await writer.kill();
  await until(() => heard.at(-1)[0] === state.from.sum);
  for (const [from, to] of heard) assert.equal(from + to.sum, 0);
  stop();
}

/** a select or a listener that throws is reported once, and stops nothing */
export async function throwing() {
  const warnings = [];
  process.removeAllListeners("warning").on("warning", ({ message }) => warnings.push(message));
  const state = createObjectBuffer({ user: { name: "a" } });
  const name = watch(state, () => state.user.name);
  name.subscribe(() => assert.fail("a bad listener"));
  const [names, all] = [record(name), record(watch(state))];
  delete state.user;
  await until(() => all.heard.length === 1);
  assert.equal(name.getSnapshot(), "a");
  const late = watch(state, () => state.user.name);
  assert.throws(late.getSnapshot, TypeError);
  const lateNames = record(late);
  for (const [index, name] of ["b", "c"].entries()) {
    state.user = { name };
    await until(() => names.heard.length > index && lateNames.heard.length > index);
  }
  assert.deepEqual([...names.heard, ...lateNames.heard], ["b", "c", "b", "c"]);
  assert.equal(warnings.length, 2);
  assert.match(warnings.join(), /select function.*'name'[^]*a bad listener/);
  assert.throws(watch(state, () => (state.user = 1)).getSnapshot, heap.ReadOnlyError);
  // The process ends only if this ends the subscriptions.
  heap.closeObjectBuffer(state);
  assert.equal(name.getSnapshot(), "c");
  assert.throws(() => name.subscribe(() => {}), heap.DisposedError);
}

/** a first snapshot inside a transaction does not outlast its undoing */
export function undone() {
  const state = createObjectBuffer({ number: 0 });
  const { getSnapshot } = watch(state, () => state.number);
  assert.throws(() => transaction(state, () => (state.number++, getSnapshot(), assert.fail())), assert.AssertionError);
  assert.equal(getSnapshot(), 0);
}

/** a watch follows a heap that moves, and one that is frozen at last */
export async function movedAndFrozen() {
  const state = createObjectBuffer(1024, { number: 0 });
  const { heard } = record(watch(state, () => state.number));
  heap.unstable_resizeObjectBuffer(state, 4096);
  await sleep(5);
  state.number = 1;
  await until(() => heard.length === 1);
  state.number = 2;
  heap.freeze(state);
  await until(() => heard.length === 2);
  assert.deepEqual(heard, [1, 2]);
}

export function setOnFile(path, number) {
  mapObjectBuffer(path).number = number;
}

/** a listener hears of another process's commits */
export async function processes() {
  const path = freshPath();
  const writable = mapObjectBuffer(path, { initialValue: { number: 0 } });
  const records = [writable, mapObjectBuffer(path, { readOnly: true })].map((state) => record(watch(state)));
  for (const number of [1, 2]) {
    await inProcess(here, "setOnFile", path, number);
    await until(() => records.every(({ heard }) => heard.at(-1)?.number === number));
  }
  for (const { stop } of records) stop();
}

/** a listener hears of its own change, even if it has asked for the snapshot since */
export async function ownChange() {
  for (const shared of [false, true]) {
    const state = createObjectBuffer({ number: 0 }, { shared });
    const number = watch(state, () => state.number);
    const { heard, stop } = record(number);
    const stopWriting = number.subscribe((value) => {
      if (value < 3) state.number++;
      number.getSnapshot();
    });
    state.number = 1;
    await until(() => heard.length === 3, 10_000);
    assert.deepEqual(heard, [1, 2, 3]);
    stop();
    stopWriting();
  }
}

export function commitAndHold(buffer, turn) {
  const state = loadObjectBuffer(buffer);
  state.number = 1;
  transaction(state, () => ((state.number = 2), advance(turn), block()));
}

/** a subscription that ends while it waits for the lock leaves nothing that keeps the process alive */
export async function endingBesideHolder() {
  const state = createObjectBuffer({ number: 0 });
  const turn = createCounter();
  const { heard, stop } = record(watch(state, () => state.number));
  const holder = startWorker(here, "commitAndHold", [bufferOf(state), turn]);
  blockUntil(turn);
  await sleep(20);
  stop();
  try {
    await until(() => !process.getActiveResourcesInfo().includes("Timeout"), 10_000);
  } finally {
    await holder.kill();
  }
  assert.deepEqual(heard, []);
}

/** a listener hears of a value that was changed, handed out and changed back */
export async function changedBack() {
  for (const isInOneTask of [true, false]) {
    const state = createObjectBuffer({ status: "idle" });
    const status = watch(state, () => state.status);
    const { heard, stop } = record(status);
    state.status = "busy";
    assert.equal(status.getSnapshot(), "busy");
    if (!isInOneTask) await null;
    state.status = "idle";
    await until(() => heard.length > 0, 10_000);
    state.status = "busy";
    state.status = "idle";
    await sleep(20);
    assert.deepEqual(heard, ["idle"]);
    stop();
  }
}

/** a watch catches up after a look that found the stack full */
export function fullStack() {
  process.removeAllListeners("warning");
  const state = createObjectBuffer({ list: [{ n: 0 }] });
  const { getSnapshot } = watch(state);
  getSnapshot();
  state.list[0].n = 1;
  let seen;
  (function dive() {
    try {
      dive();
    } catch {
      // The looks begin on the way back.
    }
    if (seen !== 1) seen = getSnapshot().list[0].n;
  })();
  return Promise.resolve().then(() => assert.deepEqual(getSnapshot(), { list: [{ n: 1 }] }));
}

/** with sync, each kind of own commit is heard before the write returns, and nothing that was undone */
export async function inSync() {
  for (const shared of [false, true]) {
    const state = createObjectBuffer({ n: 0, list: [], other: 0 }, { shared });
    const { heard, stop } = record(watch(state, () => state.n + state.list.length, { sync: true }));
    const steps = [
      [() => state.n++, [1]],
      [() => state.n++, [2]],
      [() => state.list.push("a"), [3]],
      [() => state.other++, []],
      [() => transaction(state, () => (state.n++, state.n++, assert.deepEqual(heard, []))), [5]],
      [() => assert.throws(() => transaction(state, () => (state.n++, assert.fail()))), []],
      [() => (state.list = Array.from({ length: 50_000 }, (_, id) => ({ id }))), [50_004]],
    ];
    for (const [step, expected] of steps) {
      step();
      assert.deepEqual(heard.splice(0), expected, String(step));
    }
    await sleep(20);
    stop();
    state.n++;
    assert.deepEqual(heard, []);
  }
}

/** with sync, a listener runs under no lock, may write, and cannot make the write fail */
export function syncListeners() {
  process.removeAllListeners("warning");
  const [state, other] = [createObjectBuffer({ n: 0 }), createObjectBuffer({ log: [] })];
  const number = watch(state, () => state.n, { sync: true });
  number.subscribe(() => assert.fail());
  number.subscribe((n) => (other.log.push(n), n < 3 && state.n++));
  const last = record(number);
  assert.throws(() => transaction(other, () => (state.n++, assert.fail("undone"))), /undone/);
  assert.deepEqual(
    [[...other.log], last.heard],
    [
      [1, 2, 3],
      [1, 2, 3],
    ],
  );
  heap.closeObjectBuffer(state);
}

/** with sync, a listener that writes returns before it is called again, so it finishes with the newest snapshot */
export async function syncListenerInTurn() {
  const state = createObjectBuffer({ n: 0 });
  const shown = [];
  const clamp = (n) => (n > 10 && (state.n = 10), shown.push(n));
  const stop = watch(state, () => state.n, { sync: true }).subscribe(clamp);
  state.n = 11;
  assert.deepEqual(shown.splice(0), [11, 10]);
  await inWorker(here, "storeNumber", bufferOf(state), 12);
  await until(() => shown.length === 2);
  assert.deepEqual(shown, [12, 10]);
  stop();
}

export function storeNumber(buffer, n) {
  loadObjectBuffer(buffer).n = n;
}

/** with sync, listeners that keep writing let the write return, and go on in later tasks */
export async function syncListenersWithoutEnd() {
  const state = createObjectBuffer({ n: 0 });
  for (let count = 0; count < 3; count++)
    watch(state, () => state.n, { sync: true }).subscribe(() => state.n < 1000 && state.n++);
  state.n++;
  assert.equal(state.n, 301);
  await until(() => state.n === 1000);
  heap.closeObjectBuffer(state);
}

/** with sync, a scope around the write disposes its own wrappers, and not those of a listener */
export function syncListenerInScope() {
  const state = createObjectBuffer({ n: 0, read: { by: "listener" }, later: { by: "writer" } });
  let read, later;
  const stop = watch(state, () => state.n, { sync: true }).subscribe(() => (read = state.read));
  heap.scope(() => void (state.n++, (later = state.later)));
  assert.equal(read.by, "listener");
  assert.throws(() => later.by, heap.DisposedError);
  stop();
}

/** with sync, an own write is heard at once after another thread's, whose commit is still heard later */
export async function syncBesideThread() {
  const state = createObjectBuffer({ number: 0, own: 0 });
  const turn = createCounter();
  const { heard, stop } = record(watch(state, () => `${state.number} ${state.own}`, { sync: true }));
  const writer = inWorker(here, "moveWhenTold", bufferOf(state), turn);
  state.own++;
  advance(turn);
  blockUntil(turn, 2);
  // The signal is not armed now, so this number is stored the short way.
  state.own++;
  assert.deepEqual(heard, ["0 1", "1 2"]);
  state.number = 0;
  await writer;
  await inWorker(here, "moveWhenTold", bufferOf(state), turn);
  await until(() => heard.length === 4, 10_000);
  stop();
}

/** interval is the rest between looks, and neither delays getSnapshot nor outlasts the heap */
export async function withInterval() {
  const state = createObjectBuffer({ from: { sum: 0 }, to: { sum: 0 } });
  const times = [];
  const stop = watch(state, undefined, { interval: 40 }).subscribe(() => times.push(performance.now()));
  const hourly = watch(state.to, undefined, { interval: 3_600_000 });
  const { heard } = record(hourly);
  const start = performance.now();
  const writer = startWorker(here, "transferForEver", [bufferOf(state)]);
  await until(() => times.length >= 6);
  await writer.kill();
  stop();
  assert.ok(times[5] - start >= 5 * 38);
  assert.equal(heard.length, 1);
  assert.equal(hourly.getSnapshot().sum, state.to.sum);
  // The process ends only if this ends the rest.
  heap.closeObjectBuffer(state);
}

/** an Error of the program's own is not frozen by being selected, and nor is what it refers to */
export function ownError() {
  const state = createObjectBuffer({ n: 0, stored: new Error("stored") });
  const error = Object.assign(new Error("mine"), { config: { headers: new Map() } });
  const { getSnapshot } = watch(state, () => ({ error, stored: state.stored, isLarge: state.n > 1 }));
  const first = getSnapshot();
  assert.equal(first.error, error);
  assert.deepEqual([error, error.config, first.stored].map(Object.isFrozen), [false, false, true]);
  state.n++;
  assert.equal(getSnapshot(), first);
  state.n++;
  assert.deepEqual([getSnapshot().isLarge, getSnapshot().error === error], [true, true]);
  error.config.headers.set("still", "writable");
}

/** bad options are refused by name */
export function badOptions() {
  const state = createObjectBuffer({});
  assert.throws(() => watch(state, { sync: true }), /watch\(w, undefined, options\)/);
  assert.throws(() => watch(state, undefined, { sync: 1 }), /sync must be true or false/);
  for (const interval of [-1, NaN, "5", Infinity])
    assert.throws(() => watch(state, undefined, { interval }), /interval must/);
}
