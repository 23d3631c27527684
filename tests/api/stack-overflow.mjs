/** Each scenario needs a new process: a function that has never run takes far more stack than one that has. */
import assert from "node:assert/strict";
import {
  createObjectBuffer,
  getUnderlyingArrayBuffer,
  loadObjectBuffer,
  toPlain,
  transaction,
  verify,
} from "objectheap";
import { record, times } from "../support/data.cjs";
import { inWorker } from "../support/workers.cjs";

export function readRows(buffer) {
  return toPlain(loadObjectBuffer(buffer, { lockTimeout: 2000 }).rows);
}

/** Calls `action` at each of the deepest levels of the stack, so that it overflows at many points. */
function atEveryDepth(action) {
  let left = 2000;
  const dive = () => {
    try {
      dive();
    } catch (error) {
      if (error.name !== "RangeError") throw error;
    }
    if (left-- > 0) action();
  };
  dive();
}

const WAYS = {
  runaway(_root, push) {
    const recurse = () => (push(), recurse());
    assert.throws(recurse, RangeError);
  },
  transaction: (root, push) => transaction(root, () => atEveryDepth(push)),
  callback: (root, push) => root.one.forEach(() => atEveryDepth(push)),
};

export async function overflow(way) {
  const root = createObjectBuffer({ rows: [], one: [1] });
  const { rows } = root;
  let pushed = 0;
  WAYS[way](root, () => {
    rows.push(record(pushed));
    pushed++;
  });
  assert.deepEqual(await inWorker(import.meta.url, "readRows", getUnderlyingArrayBuffer(root)), times(pushed, record));
  verify(root);
}
