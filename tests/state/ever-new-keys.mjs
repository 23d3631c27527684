import assert from "node:assert/strict";
import { createObjectBuffer, toPlain } from "objectheap";
import { createStore } from "objectheap/store";
import { collectGarbage } from "../support/garbage.cjs";
import { MB, times } from "../support/data.cjs";
import { seededRandom } from "../support/random.cjs";

/** What shapes, key lists and the code that copies out may take in one thread. */
const BUDGET = 16 * MB;

async function engineMemory() {
  await collectGarbage();
  return process.memoryUsage().heapUsed;
}

/** Stores objects whose keys are ids, in many shards and heaps, and gives the most megabytes that the thread kept. */
export async function growthOfOwnMemory(rounds) {
  const random = seededRandom(1);
  const store = createStore({ maxBytes: 16 * MB, shards: 16 });
  const heaps = times(50, () => createObjectBuffer({ rows: null }));
  const newObject = () => Object.fromEntries(times(10 + random.below(41), (at) => [`id-${random.below(2 ** 32)}`, at]));
  const before = await engineMemory();
  let most = 0;
  for (let round = 1; round <= rounds; round++) {
    const object = newObject();
    store.set(`key ${round}`, object);
    assert.equal(JSON.stringify(store.get(`key ${round}`)), JSON.stringify(object));
    if (round % 10 === 0) {
      // So many alike get generated code.
      const heap = random.pick(heaps);
      heap.rows = times(25, () => ({ ...object }));
      assert.deepEqual(toPlain(heap).rows.at(-1), object);
    }
    if (round % 750 === 0) most = Math.max(most, (await engineMemory()) - before);
    assert.ok(most < BUDGET, `The thread keeps ${most} bytes after ${round} rounds.`);
  }
  return most / MB;
}
