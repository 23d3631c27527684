import assert from "node:assert/strict";
import { getEventListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import {
  closeObjectBuffer,
  collect,
  createObjectBuffer,
  freeze,
  getUnderlyingArrayBuffer,
  loadObjectBuffer,
  LockTimeoutError,
  memoryStats,
  scan,
  toPlain,
  transaction,
  transactionAsync,
  verify,
} from "objectheap";
import { record, times } from "../support/data.cjs";
import { advance, block, blockUntil, count, createCounter, reached, startWorker } from "../support/workers.cjs";

const start = (name, root, ...args) => startWorker(import.meta.url, name, [getUnderlyingArrayBuffer(root), ...args]);
const initial = () => ({ before: 0, after: 0, rows: [record(0)] });

function halfOfAChange(root) {
  root.before++;
  root.rows.splice(0, 1, ...times(200, record));
}

export function holdUntil(buffer, holding, release, ending) {
  const root = loadObjectBuffer(buffer);
  transaction(root, () => {
    halfOfAChange(root);
    advance(holding);
    blockUntil(release);
    if (ending === "exit") process.exit();
    root.after++;
  });
}

/** Starts a worker that stops in the middle of a transaction. */
async function startHolder(root, ending) {
  const [holding, release] = times(2, createCounter);
  const worker = start("holdUntil", root, holding, release, ending);
  await reached(holding);
  return { ...worker, release: () => (advance(release), worker.result) };
}

export async function waitersTimeOut() {
  const root = createObjectBuffer(initial(), { lockTimeout: 50 });
  const holder = await startHolder(root);
  const never = () => assert.fail("The function ran without the lock.");
  for (const timeout of [0, 20]) {
    assert.throws(() => transaction(root, never, { timeout }), LockTimeoutError);
    await assert.rejects(transactionAsync(root, never, { timeout }), LockTimeoutError);
  }
  assert.throws(() => transaction(root, never), LockTimeoutError);
  assert.throws(() => (root.after = 100), LockTimeoutError);
  await holder.release();
  assert.deepEqual([root.before, root.after], [1, 1]);
  verify(root);
}

export async function asyncWaitLeavesThreadFree() {
  const root = createObjectBuffer(initial());
  const holder = await startHolder(root);
  const { signal } = new AbortController();
  const waiting = transactionAsync(root, () => [root.before, root.after], { signal });
  await sleep(50);
  // Only this thread can let the holder go, so a wait that blocked would never end.
  await holder.release();
  assert.deepEqual(await waiting, [1, 1]);
  assert.equal(getEventListeners(signal, "abort").length, 0);
}

export async function abortEndsTheWait() {
  const root = createObjectBuffer(initial());
  const holder = await startHolder(root);
  const controller = new AbortController();
  const aborted = transactionAsync(root, () => (root.after += 100), { signal: controller.signal });
  const patient = transactionAsync(root, () => (root.after += 10));
  await sleep(20);
  const reason = new EvalError();
  controller.abort(reason);
  await assert.rejects(aborted, (error) => error === reason);
  await Promise.all([holder.release(), patient]);
  await sleep(20);
  assert.equal(root.after, 11);
}

export function holdSlowly(buffer, holding, manner) {
  const root = loadObjectBuffer(buffer);
  transaction(root, () => {
    halfOfAChange(root);
    advance(holding);
    if (manner === "asleep") block(3000);
    else for (const end = Date.now() + 3000; Date.now() < end;);
    root.after++;
  });
}

export async function slowHolderIsLeftAlone(manner) {
  const root = createObjectBuffer(initial());
  const holding = createCounter();
  const holder = start("holdSlowly", root, holding, manner);
  await reached(holding);
  assert.deepEqual(
    transaction(root, () => [root.before, root.after, root.rows.length]),
    [1, 1, 200],
  );
  await holder.result;
  verify(root);
}

const FIRST_USES = {
  read: (root) => root.before,
  write: (root) => (root.after = 0),
  transaction: (root) => transaction(root, () => {}),
  transactionAsync: (root) => transactionAsync(root, () => {}),
  load: (root) => start("readBefore", root).result,
  freeze,
};

export const readBefore = (buffer) => loadObjectBuffer(buffer).before;

/** The main thread does not return to its event loop between the kill and its next use, so it gets no exit event. */
export async function deathIsRepaired(use) {
  const root = createObjectBuffer(initial());
  const before = memoryStats(root).used;
  const holder = await startHolder(root);
  const killed = holder.kill();
  const result = FIRST_USES[use](root);
  if (use === "read") assert.equal(result, 0);
  if (result instanceof Promise) await result;
  assert.deepEqual(toPlain(root), initial());
  assert.equal(memoryStats(root).used, before);
  verify(root);
  await killed;
}

export async function exitIsRepaired() {
  const root = createObjectBuffer(initial());
  const holder = await startHolder(root, "exit");
  await holder.release();
  assert.deepEqual(toPlain(root), initial());
  verify(root);
}

export async function addTen(buffer, manner, ready, go, waiting, done) {
  const root = loadObjectBuffer(buffer);
  advance(ready);
  blockUntil(go);
  const add = () => (root.after += 10);
  const pending = manner === "async" ? transactionAsync(root, add) : undefined;
  advance(waiting);
  await (pending ?? transaction(root, add));
  advance(done);
}

/** Starts a worker that attaches now, and asks for the lock on `queue()`. */
async function startWaiter(root, manner) {
  const [ready, go, waiting, done] = times(4, createCounter);
  const worker = start("addTen", root, manner, ready, go, waiting, done);
  await reached(ready);
  const queue = async () => {
    advance(go);
    await reached(waiting);
    await sleep(10);
  };
  return { ...worker, queue, done };
}

export async function deathIsNoticedWhileParentIsBlocked(manner) {
  const root = createObjectBuffer(initial());
  const waiter = await startWaiter(root, manner);
  const holder = await startHolder(root);
  await waiter.queue();
  const killed = holder.kill();
  blockUntil(waiter.done);
  assert.deepEqual(toPlain(root), { ...initial(), after: 10 });
  await Promise.all([killed, waiter.result]);
}

export async function secondWaiterGetsTheLock(manner) {
  const root = createObjectBuffer({ after: 0 });
  for (let round = 0; round < 12; round++) {
    root.after = 0;
    const [first, second] = await Promise.all(times(2, () => startWaiter(root, manner)));
    const [holding, release] = times(2, createCounter);
    const holder = start("holdIdly", root, holding, release);
    await reached(holding);
    await first.queue();
    await second.queue();
    // The kill falls just before the release in some rounds, and just after it in the others.
    if (round % 2) advance(release);
    block((round >> 1) * 0.05);
    const killed = first.kill();
    advance(release);
    blockUntil(second.done);
    await Promise.all([killed, second.result, holder.result]);
    assert.ok(root.after === 20 || (root.after === 10 && count(first.done) === 0), `The sum is ${root.after}.`);
  }
  verify(root);
}

export function holdIdly(buffer, holding, release) {
  transaction(loadObjectBuffer(buffer), () => (advance(holding), blockUntil(release)));
}

export function holdWrappers(buffer, ready, go, ending) {
  const root = loadObjectBuffer(buffer);
  const held = [root.item, root.item.pos, root.view];
  advance(ready);
  blockUntil(go);
  assert.deepEqual([held[0].name, held[1].x, held[2][0]], ["user 1", 1, 7]);
  advance(ready);
  if (ending === "killed") block();
  if (ending === "throws") throw new EvalError();
}

export async function holdsEndWithTheirThread(ending) {
  const root = createObjectBuffer({ item: null, view: null });
  const before = memoryStats(root).used;
  Object.assign(root, { item: record(1), view: Uint8Array.of(7) });
  const [ready, go] = times(2, createCounter);
  const worker = start("holdWrappers", root, ready, go, ending);
  await reached(ready);
  root.item = root.view = null;
  collect(root);
  root.item = times(50, () => [record(2), Uint8Array.of(9)]);
  root.item = null;
  advance(go);
  if (ending === "throws") await assert.rejects(worker.result, EvalError);
  else await (ending === "killed" ? reached(ready, 2).then(worker.kill) : worker.result);
  collect(root);
  assert.equal(memoryStats(root).used, before);
  verify(root);
}

export async function othersGoOnAfterClose() {
  const root = createObjectBuffer(initial());
  const buffer = getUnderlyingArrayBuffer(root);
  const waiter = await startWaiter(root, "sync");
  closeObjectBuffer(root);
  await waiter.queue();
  await waiter.result;
  assert.equal(loadObjectBuffer(buffer).after, 10);
}

const BUSY_ROUNDS = 1000;

const WORK = {
  longWrite: (root) => transaction(root, () => (root.version++, block(1))),
  longRead: (root) => scan(root.rows, () => block(1)),
  write: (root) => root.version++,
  read: (root) => root.version,
  copy: (root) => toPlain(root).version,
};

/** Works with no pause, from when all threads are ready. */
export function hog(buffer, work, threads, ready, rounds, finished) {
  const root = loadObjectBuffer(buffer);
  advance(ready);
  blockUntil(ready, threads);
  for (let round = 0; round < BUSY_ROUNDS; round++) {
    WORK[work](root);
    advance(rounds);
  }
  advance(finished);
}

/** Gives the number of the hogs' rounds during which the main thread got its own work done. */
export async function turnsAgainstHogs(work, hogWork, hogCount) {
  const root = createObjectBuffer({ version: 0, rows: [record(0)], ballast: times(200, record) });
  const [ready, rounds, finished] = times(3, createCounter);
  const hogs = times(hogCount, () => start("hog", root, hogWork, hogCount + 1, ready, rounds, finished));
  await reached(ready, hogCount);
  advance(ready);
  const turns = new Set();
  while (count(finished) === 0) {
    WORK[work](root);
    turns.add(count(rounds));
  }
  await Promise.all(hogs.map(({ result }) => result));
  return turns.size;
}
