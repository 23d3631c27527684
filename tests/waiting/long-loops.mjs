// Loops of waits that run for long: with every try succeeding, in tight heaps, and after a stopped script.
import assert from "node:assert/strict";
import { setImmediate as nextTask } from "node:timers/promises";
import { createObjectBuffer, OutOfMemoryError, transaction, verify, waitFor, waitForAsync } from "objectheap";
import { isStopped, stopHere } from "../operations/support/stopping.mjs";

const MEGABYTE = 2 ** 20;

/** timers fire while every try succeeds at once */
export async function timersFire() {
  const state = createObjectBuffer({ tries: 0 });
  let hasFired = false;
  setTimeout(() => (hasFired = true), 1);
  while (!hasFired && state.tries < 1e6) await waitForAsync(state, () => ++state.tries);
  assert.ok(hasFired);
}

/** a producer and a consumer that keep in step pass more jobs than the heap holds, with no scope */
export async function inStep() {
  const state = createObjectBuffer({ jobs: [] }, { maxSize: MEGABYTE });
  const text = "x".repeat(2000);
  const count = 1500;
  async function produce() {
    for (let id = 0; id < count; id++)
      await waitForAsync(state, () => state.jobs.length < 10 && state.jobs.push({ id, text: text + id }));
  }
  async function consume() {
    for (let id = 0; id < count; id++) assert.equal((await waitForAsync(state, () => state.jobs.shift())).id, id);
  }
  await Promise.all([produce(), consume()]);
  verify(state);
}

/** a try gets the room that a dropped wrapper kept, and one that can never fit is refused */
export async function roomForTry() {
  for (const wait of [waitFor, waitForAsync]) {
    const frame = (id) => ({ id, text: String(id).repeat(0.55 * MEGABYTE) });
    const state = createObjectBuffer({ frame: frame(1) }, { maxSize: MEGABYTE });
    (() => assert.equal(state.frame.id, 1))();
    state.frame = null;
    await nextTask();
    assert.equal(await wait(state, () => (state.frame = frame(2)).id), 2);
    await assert.rejects(async () => wait(state, () => (state.other = frame(3))), OutOfMemoryError);
    verify(state);
  }
}

/** waitFor does not take a stopped script's operation for one that it is inside */
export function afterStop() {
  const state = createObjectBuffer({ count: 0, list: [1] });
  const roots = [
    state,
    createObjectBuffer({ count: 0, list: [1] }),
    createObjectBuffer({ count: 0, list: [1] }, { shared: false }),
  ];
  for (const root of roots) {
    for (const script of [
      () => transaction(root, () => ((root.count = 99), stopHere())),
      () => transaction(root, stopHere, { readOnly: true }),
      () => root.list.forEach(stopHere),
    ]) {
      assert.ok(isStopped(script));
      assert.equal(
        waitFor(state, () => root.count),
        0,
      );
    }
  }
}
