import assert from "node:assert/strict";
import { setImmediate as nextTask } from "node:timers/promises";
import { runInNewContext } from "node:vm";
import { collect, createObjectBuffer, memoryStats, scope, toPlain, transaction, verify } from "objectheap";
import { record, times } from "../support/data.cjs";
import { collectGarbageUntil } from "../support/garbage.cjs";

function stop(run, timeout) {
  assert.throws(() => runInNewContext("run()", { run }, { timeout }), { code: "ERR_SCRIPT_EXECUTION_TIMEOUT" });
}

function spin() {
  for (;;);
}

export async function stoppedScopeIsClosed() {
  const state = createObjectBuffer({ before: null, after: { n: 2 }, later: null });
  const empty = memoryStats(state).used;
  state.before = record(1);
  stop(() => scope(() => scope(() => state.before.pos && spin())), 20);
  const { after } = state;
  await nextTask();
  state.later = record(2);
  assert.equal(state.later.pos.x, 2);
  state.before = state.later = null;
  await collectGarbageUntil(() => memoryStats(state).used === empty);
  assert.equal(after.n, 2);
}

export function scopeAroundAStoppedOne() {
  const state = createObjectBuffer({ inner: {}, after: { n: 2 }, kept: { n: 3 }, fresh: {} });
  const kept = scope(() => {
    stop(() => scope(() => state.inner && spin()), 20);
    assert.equal(state.after.n, 2);
    return state.kept;
  });
  assert.equal(kept.n, 3);
  const seen = [];
  scope(() => void seen.push(state.fresh));
  assert.throws(() => seen[0].n, { name: "DisposedError" });
  verify(state);
}

/** The time-out falls wherever wrappers are being made, cached and disposed. */
export async function stoppedAnywhere(shared) {
  const rows = times(300, record);
  const state = createObjectBuffer({ rows: null }, { shared });
  const empty = memoryStats(state).used;
  state.rows = rows;
  const churn = () => {
    for (let n = 0; ; n += 37) scope(() => times(20, (step) => state.rows[(n + 7 * step) % 300].pos.x));
  };
  for (let round = 0; round < 150; round++) {
    stop(churn, 1);
    if (round % 2 === 0) await nextTask();
    scope(() => rows.forEach((row, index) => assert.equal(state.rows[index].pos.x, row.pos.x)));
  }
  await nextTask();
  assert.deepEqual(toPlain(state.rows), rows);
  verify(state);
  state.rows = null;
  await collectGarbageUntil(() => (collect(state), memoryStats(state).used === empty));
  verify(state);
}

/** It gives the growth of the thread's buffers, in bytes for each wrapper. */
export function manyScopesInATransaction() {
  const state = createObjectBuffer({ rows: times(100, record), added: null });
  const before = process.memoryUsage().arrayBuffers;
  let added, growth;
  const run = () => {
    state.added = { n: 1 };
    added = state.added;
    for (let round = 0; round < 5000; round++) scope(() => state.rows.forEach((row) => row.id));
    growth = process.memoryUsage().arrayBuffers - before;
    throw new EvalError();
  };
  assert.throws(() => transaction(state, run), EvalError);
  assert.equal(state.added, null);
  assert.throws(() => added.n, { name: "DisposedError" });
  verify(state);
  return growth / 500_000;
}
