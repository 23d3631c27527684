import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { collect, scope } from "objectheap";
import { createStore, openStore } from "objectheap/store";
import { times } from "../support/data.cjs";
import { seededRandom } from "../support/random.cjs";
import { advance, block, count, createCounter, reached, startWorker } from "../support/workers.cjs";
import { verifyShards } from "./support/shards.mjs";

const here = import.meta.url;

export function hang(handle, where, inside) {
  const stop = () => (advance(inside), block());
  const halfCopied = Object.defineProperty({ text: "x".repeat(500) }, "rest", { enumerable: true, get: stop });
  openStore(handle).update("k", (old) => (old.push("changed"), where === "function" ? stop() : [halfCopied]));
}

/** Kills a worker in an update: in its function, or in the copy of what that returned. */
export async function killInUpdate(where) {
  const store = createStore({ shards: 1 }).set("k", ["old"]);
  const inside = createCounter();
  const worker = startWorker(here, "hang", [store.handle, where, inside]);
  await reached(inside);
  if (where === "function") assert.deepEqual(store.get("k"), ["old"]);
  await worker.kill();
  assert.deepEqual(store.get("k"), ["old"]);
  assert.deepEqual(
    store.update("k", (old) => [...old, "new"]),
    ["old", "new"],
  );
  verifyShards(store);
}

/** A value that shows whether it is whole, and whose it is. */
function valueFor(key, size) {
  const text = key.padEnd(size, `${size}`);
  return [text, { size, text }, { size, parts: [text, new Set([key])] }][size % 3];
}

function checkValue(key, value) {
  if (value !== undefined) assert.deepEqual(value, valueFor(key, value.size ?? value.length));
}

export function work(handles, seed, id, committed) {
  const [store, ledger] = handles.map((handle) => openStore(handle));
  const { below, pick } = seededRandom(seed);
  for (;;) {
    const key = `key ${below(600)}`;
    const value = valueFor(key, 9 + below(pick([6, 6, 900])));
    pick([
      ...times(3, () => () => store.set(key, value, pick([undefined, { ttl: 3 }]))),
      () => store.update(key, (old) => (checkValue(key, old), value)),
      () => checkValue(key, store.swap(key, value)),
      () => checkValue(key, store.get(key)),
      () => scope(() => void store.view(key)),
      () => (below(99) ? store.delete(key) : below(9) ? store.evict({ count: 3 }) : store.sweep()),
    ])();
    ledger.update(`${id}`, ([done] = [0]) => [done + 1, `${done + 1}`.repeat(9)]);
    advance(committed);
  }
}

/** Kills two busy workers at random moments, again and again. Returns how many updates they committed. */
export async function killAtRandom(options, rounds, seed) {
  const { below } = seededRandom(seed);
  const [store, ledger] = [createStore(options), createStore({ shards: 1 })];
  let total = 0;
  for (let round = 0; round < rounds; round++) {
    const lives = times(2, async (id) => {
      const committed = createCounter();
      const worker = startWorker(here, "work", [[store.handle, ledger.handle], below(1e9), id, committed]);
      await Promise.race([reached(committed, 1 + below(1500)), worker.result]);
      await sleep(below(3));
      await worker.kill();
      const [done, proof] = ledger.get(`${id}`);
      // The worker may have died between its commit and its count.
      assert([0, 1].includes(done - count(committed)), `${done} updates are there, of ${count(committed)}`);
      assert.equal(proof, `${done}`.repeat(9));
      ledger.delete(`${id}`);
      total += done;
    });
    await Promise.all(lives);
    const keys = store.keys();
    assert(keys.length <= (options.maxEntries ?? Infinity));
    for (const key of keys) checkValue(key, store.peek(key));
    verifyShards(store);
  }
  store.clear();
  times(3000, (index) => store.set(`${index}`, index));
  if (options.maxEntries) assert.equal(store.keys().length, options.maxEntries);
  return total;
}

/** Inside `forEach` the write commits, and what it dropped is to be freed only afterwards. */
export function dropAndHang(handle, inside) {
  const view = openStore(handle).view("k");
  view.once.forEach(() => ((view.text = ""), advance(inside), block()));
}

/** How many small entries a store keeps after a worker died with a large value still to free, and how many without. */
export async function entriesAfterALeak() {
  const counts = [];
  for (const dies of [true, false]) {
    const store = createStore({ shards: 1, maxBytes: 2 ** 17 }).set("k", { once: [0], text: "x".repeat(30_000) });
    const fill = () => times(3000, (index) => store.set(`${index}`, `${index}`.padEnd(200)).get("k"));
    fill();
    // A collection of a full shard puts the next one off until it is fuller still.
    scope(() => collect(store.view("k")));
    if (dies) {
      const inside = createCounter();
      const worker = startWorker(here, "dropAndHang", [store.handle, inside]);
      await reached(inside);
      await worker.kill();
    }
    store.delete("k");
    fill();
    counts.push(store.keys().length);
  }
  return counts;
}
