// The mock timers of `node:test`. Each scenario has a process of its own, so it chooses when the library is imported.
import assert from "node:assert/strict";
import { mock } from "node:test";

/** A sleep that the mocks do not replace. The library's own wait keeps the process alive meanwhile. */
const sleep = (time) => Atomics.waitAsync(new Int32Array(new SharedArrayBuffer(4)), 0, 0, time).value;

async function check({ createObjectBuffer, waitForAsync, watch }) {
  const state = createObjectBuffer({ n: 0 });
  const heard = [];
  const stop = watch(state).subscribe(({ n }) => heard.push(n));
  assert.equal(await waitForAsync(state, () => false, { timeout: 5 }), undefined);

  let fired = 0;
  setTimeout(() => fired++, 2e7);
  const waiting = waitForAsync(state, () => false, { timeout: 1e7 });
  await sleep(5);
  mock.timers.tick(1e7 + 10);
  assert.equal(await waiting, undefined);
  mock.timers.tick(1e7);
  assert.equal(fired, 1);

  for (const n of [1, 2]) {
    state.n = n;
    if (n === 2) mock.timers.reset();
    while (heard.length < n) await sleep(1);
  }
  stop();
  assert.deepEqual(heard, [1, 2]);
}

/** waits keep real time and follow tick, under mock timers that were enabled before the import */
export async function enabledBefore() {
  mock.timers.enable();
  await check(await import("objectheap"));
}

/** waits keep real time and follow tick, under mock timers that were enabled after the import */
export async function enabledAfter() {
  const library = await import("objectheap");
  mock.timers.enable();
  await check(library);
}
