// Run with --expose-gc. Keeps only some view of a typed array that has left its heap, and prints what becomes of it.
import { setTimeout as sleep } from "node:timers/promises";
import { collect, createObjectBuffer, memoryStats } from "objectheap";
import { array, bytes, struct, u8 } from "objectheap/struct";

const SIZE = 90_000;
const Row = struct({ n: u8, list: array(u8, 1), raw: bytes(1) });

/** For each kind of view: how to make it, and how to read a byte through it. */
const VIEWS = {
  record: [(source) => Row.view(source), (record) => record.n],
  records: [(source) => Row.array(source), (records) => records.at(5).n],
  slice: [(source) => Row.array(source).slice(1), (records) => records.at(5).n],
  "nested array": [(source) => Row.view(source).list, (list) => list[0]],
  "bytes field": [(source) => Row.view(source).raw, (raw) => raw[0]],
};

async function usedAfterCollecting(state) {
  for (let round = 0; round < 4; round++) {
    await sleep(5);
    globalThis.gc();
  }
  await sleep(5);
  collect(state);
  return memoryStats(state).used;
}

const results = {};
const held = new Map();
for (const [name, [make, read]] of Object.entries(VIEWS)) {
  const state = createObjectBuffer({ data: new Uint8Array(SIZE).fill(7) });
  held.set(name, make(state.data));
  delete state.data;
  await usedAfterCollecting(state);
  state.other = new Uint8Array(SIZE).fill(9);
  const whileHeld = await usedAfterCollecting(state);
  const byte = read(held.get(name));
  held.clear();
  results[name] = { byte, freedOnceDropped: whileHeld - (await usedAfterCollecting(state)) >= SIZE };
}
console.log(JSON.stringify(results));
