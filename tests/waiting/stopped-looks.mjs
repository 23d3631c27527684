// Stops a script at each point of a watch's look.
import assert from "node:assert/strict";
import { register } from "node:module";
import { setImmediate as nextTask } from "node:timers/promises";
import { countPoints, stopAt } from "../operations/support/stopping.mjs";
import { times } from "../support/data.cjs";
import { until } from "../support/workers.cjs";

register("../operations/support/stop-points.mjs", import.meta.url);
const { createObjectBuffer, toPlain, watch } = await import("objectheap");

/** A look keeps most nodes after the first change, and none after the second. */
const CHANGES = [(state) => state.rows[1].n++, (state) => (state.rows = state.rows.map(({ n }) => ({ n: n + 1 })))];

function changedWatch(change) {
  const state = createObjectBuffer({ rows: times(8, (n) => ({ n })), same: { text: "never changed" } });
  const watched = watch(state);
  const first = watched.getSnapshot();
  change(state);
  return { state, first, ...watched };
}

/** a watch catches up, in the same task, wherever getSnapshot was stopped */
export async function stoppedInGetSnapshot() {
  for (const change of CHANGES) {
    const points = countPoints(changedWatch(change).getSnapshot);
    let stops = 0;
    for (let point = 1; point <= points; point += 7) {
      const { state, first, getSnapshot } = changedWatch(change);
      if (stopAt(point, getSnapshot)) stops++;
      for (let round = 0; round < 2; round++, change(state)) {
        assert.deepEqual(getSnapshot(), toPlain(state), `at point ${point}`);
        assert.equal(getSnapshot().same, first.same);
      }
      assert.equal(first.rows[1].n, 1);
      await nextTask();
    }
    assert.ok(stops > 50);
  }
}

/** a listener with sync hears of a commit, though the script was stopped while it was being told */
export async function stoppedInSync() {
  const subject = () => {
    const state = createObjectBuffer({ n: 0 });
    const heard = [];
    const stop = watch(state, () => state.n, { sync: true }).subscribe((n) => heard.push(n));
    return { state, heard, stop, write: () => state.n++ };
  };
  const counted = subject();
  const points = countPoints(counted.write);
  counted.stop();
  for (let point = 1; point <= points; point += 3) {
    const { state, heard, stop, write } = subject();
    stopAt(point, write);
    await until(() => (heard.at(-1) ?? 0) === state.n, 10_000);
    state.n = 5;
    assert.equal(heard.at(-1), 5, `at point ${point}`);
    stop();
  }
}
