// A stopped script is noticed whatever the program has done to Error, to timers and to names, and a running one is
// never taken for stopped. The package is imported only after each setting is in place.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { setImmediate as nextTask, setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { Script } from "node:vm";
import { freshPath } from "../node/support/processes.mjs";
import { times } from "../support/data.cjs";
import { timesOut } from "./support/stopping.mjs";

/** The word of the header that is odd while the lock is taken. */
const LOCK = 16;

const realNow = performance.now.bind(performance);

function fakeClock(now) {
  for (const owner of [Object.getPrototypeOf(performance), performance]) {
    Object.defineProperty(owner, "now", { value: now, configurable: true, writable: true });
  }
  process.hrtime = Object.assign(() => [0, Math.round(now() * 1e6)], { bigint: () => BigInt(Math.round(now() * 1e6)) });
}

/** The address of a minified bundle of one of the project's files. */
function bundled(entry) {
  const root = join(import.meta.dirname, "../..");
  const file = `${freshPath()}.mjs`;
  const options = ["--bundle", "--minify", "--format=esm", "--log-level=error", `--outfile=${file}`];
  execFileSync(join(root, "node_modules/.bin/esbuild"), [join(root, entry), ...options]);
  return pathToFileURL(file).href;
}

/** Each may give the address of another build to import. */
const SETTINGS = {
  "nothing changed"() {},
  "a clock that stands still": () => fakeClock(() => 1),
  "a clock rounded to 0.1 ms": () => fakeClock(() => Math.floor(realNow() * 10) / 10),
  "a clock rounded to 2 ms": () => fakeClock(() => 2 * Math.floor(realNow() / 2)),
  "a clock that counts its readings"() {
    let time = 0;
    fakeClock(() => (time += 0.001));
  },
  "a clock that is a thousand times too slow": () => fakeClock(() => realNow() / 1000),
  "a subclass in place of Error": () => void (globalThis.Error = class extends Error {}),
  "stack traces turned off for good"() {
    Object.defineProperty(Error, "stackTraceLimit", { value: 0, writable: false });
    Object.defineProperty(Error, "prepareStackTrace", { value: () => "", writable: false });
    delete Error.captureStackTrace;
  },
  "no arguments on Function.prototype": () => void delete Function.prototype.arguments,
  "a minified build": () => bundled("dist/index.js"),
};

function work(milliseconds) {
  for (const end = realNow() + milliseconds; realNow() < end;);
}

/** Stops `run` once it has called the function that it is given, which then calls `meanwhile` for ever. */
function stopInside(run, meanwhile = () => {}) {
  let isReached = false;
  const spin = () => {
    for (isReached = true; ;) meanwhile();
  };
  for (let timeout = 1; !isReached; timeout *= 2) assert.ok(timesOut(() => run(spin), timeout));
}

export async function inSetting(setting) {
  const { createObjectBuffer, toPlain, transaction, verify } = await import(SETTINGS[setting]() ?? "objectheap");
  const root = createObjectBuffer({ cutOff: 0, last: -1, log: [], from: 100, to: 0 });
  const { log } = root;
  for (let round = 0; round < 40; round++) {
    // The script writes until the moment of its stop, so that the next write follows as soon as one can.
    stopInside(
      (spin) => transaction(root, spin),
      () => (root.cutOff = 1),
    );
    if (round % 2 === 0) root.last = round;
    log.push(round);
    await nextTask();
    assert.deepEqual([root.cutOff, root.last, log.length], [0, round - (round % 2), round + 1]);
  }
  const failure = new EvalError();
  const transfer = () => {
    // Enough writes, and slow enough, for each way of checking on the transaction.
    for (let count = 0; count < 100; count++) {
      root.from--;
      work(0.02);
      log.push(++root.to);
    }
    throw failure;
  };
  assert.throws(
    () => transaction(root, transfer),
    (error) => error === failure,
  );
  assert.deepEqual(toPlain(root), { cutOff: 0, last: 38, log: times(40), from: 100, to: 0 });
  verify(root);
}

export async function longTransactionIsStillWatched() {
  const { createObjectBuffer, toPlain, transaction } = await import("objectheap");
  const root = createObjectBuffer({ outer: 0, inner: 0, log: [] });
  const writeMuch = (key) => {
    for (; root[key] < 100; root[key]++) work(0.02);
  };
  const stopLongOne = () => stopInside((spin) => transaction(root, () => (writeMuch("inner"), spin())));
  stopLongOne();
  root.log.push("after");
  // Nothing can stop the outer transaction, which says nothing of the inner.
  transaction(root, () => (writeMuch("outer"), stopLongOne(), root.log.push("inside")));
  stopLongOne();
  root.log.push("after");
  await nextTask();
  assert.deepEqual(toPlain(root), { outer: 100, inner: 0, log: ["after", "inside", "after"] });
}

export async function stoppedCallbacks() {
  const { createObjectBuffer, getUnderlyingArrayBuffer, scan, transaction, verify } = await import("objectheap");
  const rows = () => times(3, (id) => ({ id }));
  const initial = { rows: rows(), map: new Map([[1, 2]]), set: new Set([1]), text: "" };
  const root = createObjectBuffer(initial, { size: 2 ** 22, maxSize: 2 ** 22 });
  const header = new Int32Array(getUnderlyingArrayBuffer(root));
  const other = createObjectBuffer({ list: [1] });
  const callers = [
    (spin) => root.rows.forEach(spin),
    (spin) => root.rows.map(spin),
    (spin) => root.rows.sort(spin),
    (spin) => root.rows.toSorted(spin),
    (spin) => scan(root.rows, spin),
    (spin) => root.map.forEach(spin),
    (spin) => root.set.forEach(() => root.rows.forEach(spin)),
    (spin) => root.rows.forEach(() => other.list.forEach(spin)),
  ];
  const surroundings = [(run) => run(), (run) => other.list.forEach(run), (run) => transaction(other, run)];
  for (const call of callers) {
    for (const surround of surroundings) {
      surround(() => {
        stopInside(call);
        root.text = "";
        assert.equal(header[LOCK] % 2, 0, "the lock is free");
        // Together these are larger than the heap, and nothing is freed while a callback is thought to run.
        for (let count = 0; count < 500; count++) root.text = `${count}`.padEnd(10_000);
      });
    }
  }
  verify(root);
}

export async function stoppedLoopsOfWrites() {
  const { createObjectBuffer, getUnderlyingArrayBuffer, transaction, verify } = await import("objectheap");
  const [root, other] = times(2, () => createObjectBuffer({ count: 0, list: [1] }));
  const isFree = () => new Int32Array(getUnderlyingArrayBuffer(root))[LOCK] % 2 === 0;
  // Many of these stops fall in the library's own code, with the lock taken and no frame open.
  for (let round = 0; round < 200; round++) {
    const stopAndWrite = () => {
      stopInside(
        (spin) => spin(),
        () => (root.list = [round]),
      );
      root.count++;
      assert.ok(isFree());
    };
    if (round % 2 === 0) stopAndWrite();
    else other.list.forEach(stopAndWrite);
  }
  for (const stopped of [
    (spin) => root.list.forEach(spin),
    (spin) => transaction(root, () => (root.count++, spin())),
  ]) {
    stopInside(stopped);
    other.list = [];
    assert.ok(isFree(), "a write to another heap lets the lock go too");
  }
  assert.equal(root.count, 200);
  verify(root);
}

/** Passes each reading of the sentinel's `arguments` through `filter`. */
function interceptWalks(filter) {
  const { runInThisContext } = Script.prototype;
  Script.prototype.runInThisContext = function () {
    const sentinel = runInThisContext.call(this);
    return Object.defineProperty((...args) => sentinel(...args), "arguments", {
      get: () => filter(sentinel.arguments),
    });
  };
}

/** How often the stack was walked in a recursion that writes at each level. Each walk passes the whole recursion. */
export async function walksInADeepRecursion() {
  let walks = 0;
  interceptWalks((answer) => (walks++, answer));
  const { createObjectBuffer, transaction } = await import("objectheap");
  const list = createObjectBuffer([]);
  const descend = (depth) => depth > 0 && (work(0.012), list.push(depth), descend(depth - 1));
  transaction(list, () => descend(3000));
  assert.equal(list.length, 3000);
  return walks;
}

export async function throwsWhereNothingTells() {
  let tells = true;
  interceptWalks((answer) => (tells ? answer : undefined));
  const { createObjectBuffer, transaction } = await import("objectheap");
  const root = createObjectBuffer({ count: 0 });
  stopInside((spin) => transaction(root, () => (root.count++, spin())));
  tells = false;
  assert.throws(() => (root.count = 5), { name: "UnsupportedOperationError", message: /cannot tell/ });
  tells = true;
  await nextTask();
  assert.equal(root.count, 0);
}

/** A stop in the middle of a change to Node's lists of timers would end this process during one of its sleeps. */
export async function stoppedWhileSettingTimers() {
  const { after, inBackground } = await import(bundled("src/clock.ts"));
  for (let round = 0; round < 60; round++) {
    const start = round % 2 === 0 ? after : inBackground;
    stopInside(
      (spin) => spin(),
      () => start(1 + (round % 3), () => {})(),
    );
    await sleep(2);
  }
  await new Promise((resolve) => after(1, resolve));
}
