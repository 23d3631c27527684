// toLazy in the built package: beside a real writer, with no generated code, and with its memory measured.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import {
  closeObjectBuffer,
  createObjectBuffer,
  DisposedError,
  getUnderlyingArrayBuffer,
  loadObjectBuffer,
  registerClass,
  scan,
  scope,
  toLazy,
  transaction,
} from "objectheap";
import { record, times, wideObject } from "../support/data.cjs";
import { advance, blockUntil, count, createCounter, inWorker, startWorker } from "../support/workers.cjs";

const CELLS = 40;

/** All of a cell follows from its step. Sizes and kinds vary, so a freed block is soon reused as something else. */
function cellAt(step) {
  const text = `${step} `.repeat(3 + (step % 30));
  const size = [1, 5, 30, 700][step % 4];
  return {
    step,
    texts: [text, text, `ж${text}`],
    rows: times(1 + (step % 40), (i) => ({ step, [`key ${step % 7}`]: [i, step] })),
    numbers: times(size, (i) => step + i / 2),
    wide: wideObject(size >> 2, `of ${step % 3}`),
    map: new Map(times(size >> 2, (i) => [`${step} and ${i}`, { i }])),
    leaves: [new Date(step), BigInt(step) << 70n, Uint16Array.of(step % 999)],
  };
}

export function replaceCells(buffer, started, stop) {
  const root = loadObjectBuffer(buffer);
  for (let step = CELLS; count(stop) === 0; step++) {
    scope(() =>
      transaction(root, () => {
        root.cells[(step * 7) % CELLS] = cellAt(step);
        root.first = root.last = step;
      }),
    );
    advance(started);
  }
}

const textOf = (value) =>
  JSON.stringify(value, (_, part) => (part instanceof Map ? [...part] : typeof part === "bigint" ? `${part}` : part));

/** Reads until the writer has made `steps` changes. */
export async function readBesideWriter(steps) {
  const root = createObjectBuffer({ first: 0, cells: times(CELLS, cellAt), last: 0 });
  const [done, stop] = [createCounter(), createCounter()];
  const writer = startWorker(import.meta.url, "replaceCells", [getUnderlyingArrayBuffer(root), done, stop]);
  const checkCell = (cell) => assert.equal(textOf(cell), textOf(cellAt(cell.step)));
  let whole = 0;
  blockUntil(done);
  for (let turn = 0; count(done) < steps || whole < 30; turn++) {
    const lazy = toLazy(root);
    assert.equal(lazy.first, lazy.last);
    try {
      // Most of the time goes to copying, which is where a writer must land to tear anything.
      for (const cell of lazy.cells) assert.equal(cell.rows.at(-1).step, cell.step);
      const cell = lazy.cells[turn % CELLS];
      const again = lazy.cells[turn % CELLS];
      assert.equal(again === cell, again.step === cell.step);
      checkCell(lazy.cells[turn % CELLS]);
      whole++;
    } catch (error) {
      if (!(error instanceof DisposedError)) throw error;
    }
    if (turn % 20 > 0) continue;
    const checkOneState = () => {
      const { cells, last } = toLazy(root);
      assert.equal(Math.max(...cells.map((cell) => cell.step)), last);
      checkCell(cells[turn % CELLS]);
    };
    transaction(root, checkOneState, { readOnly: true });
  }
  advance(stop);
  await writer.result;
  return whole;
}

export function readWithoutGeneratedCode() {
  assert.throws(() => new Function(""), EvalError);
  const rows = times(2000, record);
  assert.deepEqual(toLazy(createObjectBuffer({ rows })), { rows });
  return true;
}

export function errorsOfReading(buffer) {
  const reads = [(list) => scan(list, (row) => row.x), (list) => ({ ...toLazy(list)[0] })];
  return loadObjectBuffer(buffer).flatMap((list) =>
    reads.map((read) => {
      try {
        return read(list);
      } catch (error) {
        return error.message;
      }
    }),
  );
}

export function readUnregistered() {
  class Point {
    x = 1;
  }
  registerClass("Point", Point);
  const root = createObjectBuffer([[new Point()], [Object.assign(new Point(), wideObject(200))]]);
  return inWorker(import.meta.url, "errorsOfReading", getUnderlyingArrayBuffer(root));
}

function used() {
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** The bytes of this thread's memory that `read` leaves in use after a while, with its lazy copy and its result alive. */
async function keptBy(value, read) {
  const root = createObjectBuffer({ value });
  const before = used();
  const lazy = toLazy(root.value);
  const result = read(lazy, root.value);
  await sleep(50);
  await sleep(1100);
  for (let round = 0; round < 3; round++) await sleep(100, used());
  return { bytes: used() - before, lazy, result }.bytes;
}

/** It runs in a thread whose heap could hold no more than a part of one copy. */
export function passInSmallHeap() {
  const root = createObjectBuffer([], { maxSize: 400e6 });
  const shared = createObjectBuffer(times(2000, record));
  for (let batch = 0; batch < 150; batch++) scope(() => root.push(shared));
  const sum = (lists) => lists.reduce((total, rows) => rows.reduce((more, row) => more + row.pos.x, total), 0);
  const kept = root.map((rows) => toLazy(rows));
  const dropped = times(150, (batch) => sum([toLazy(root[batch])])).reduce((a, b) => a + b);
  return [sum(toLazy(root)), sum(toLazy(root, { maxBytes: 0 })), dropped, sum(kept.slice(0, 20))];
}

const longText = (id) => `${id}`.padEnd(8000, "x");
const BULKY_ROWS = {
  keys: (id) => ({ [longText(id)]: id }),
  "shared keys": (id) => ({ [longText(id >> 2).repeat(4)]: id }),
  bigints: (id) => ({ value: (1n << 64_000n) + BigInt(id) }),
  regexps: (id) => ({ value: new RegExp(longText(id)) }),
  errors: (id) => ({ value: Object.assign(new Error(longText(id)), { stack: "" }) }),
  instances: (id) => ({ value: new URL(`a:${longText(id)}`) }),
  "texts in parts": (id) => ({
    ...times(8, () => []),
    a: longText(id).slice(0, 4000),
    b: longText(-id).slice(0, 4000),
  }),
};

/** Passes over 80 MB that lies in values of each kind, in a thread that cannot hold that much. */
export function passOverBulkyRows() {
  registerClass("URL", URL, { encode: (url) => url.href, decode: (href) => new URL(href) });
  return Object.values(BULKY_ROWS).map((rowAt) => {
    const root = createObjectBuffer([]);
    for (let id = 0; id < 10_000; id++) root.push(rowAt(id));
    const count = toLazy(root).reduce((count, row) => count + (row.absent ?? 1), 0);
    closeObjectBuffer(root);
    return count;
  });
}

/** One task reads 200,000 values with two parents through one lazy copy, while they are replaced. */
export function followChangesInSmallHeap() {
  const root = createObjectBuffer({ list: times(2000), selected: null });
  const { list } = toLazy(root);
  let sum = 0;
  for (let id = 0; id < 200_000; id++) {
    scope(() => {
      root.list[5] = { id, text: `${id}`.padEnd(200) };
      root.selected = root.list[5];
    });
    sum += list[5].id;
  }
  return sum;
}

export async function measureKept() {
  const touchAll = (lazy) => lazy.forEach((item) => JSON.stringify(item));
  const shape = (i) => wideObject(1 + (i % 20), `a rather long key of shape ${i} `);
  return {
    records: await keptBy(times(60_000, record), touchAll),
    picked: await keptBy(times(60_000, record), (lazy) => lazy.filter((row) => row.id % 300 === 0)),
    lines: await keptBy(
      times(24, () => times(14_000, (i) => [i, -i])),
      (lazy) => times(24, (i) => touchAll(lazy[(5 * i) % 24])),
    ),
    texts: await keptBy(
      times(3, () => times(6000, (i) => `${i}`.padEnd(i % 100 ? 10 : 20, ".").repeat(300))),
      touchAll,
    ),
    shapes: await keptBy(
      times(1200, (i) => times(34, () => shape(i))),
      (lazy, wrapper) => {
        touchAll(lazy);
        scope(() => wrapper.forEach((rows) => scan(rows, () => {})));
      },
    ),
  };
}
