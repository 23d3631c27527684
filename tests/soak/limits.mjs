import assert from "node:assert/strict";
import {
  collect,
  createObjectBuffer,
  getUnderlyingArrayBuffer,
  loadObjectBuffer,
  memoryStats,
  scope,
  toPlain,
  transaction,
  verify,
} from "objectheap";
import { MB, mixture, record, times } from "../support/data.cjs";
import { snapshot } from "../support/snapshot.cjs";
import { inWorker } from "../support/workers.cjs";

/** A built-in Map in V8 stops at 2^24 keys. */
export function hugeMap(size) {
  const keyOf = (index) => (index % 16 ? index : `key ${index}`);
  const root = createObjectBuffer({ map: null });
  const before = memoryStats(root).used;
  root.map = new Map();
  const peak = scope(() => {
    const { map } = root;
    for (let index = 0; index < size; index++) map.set(keyOf(index), index);
    assert.equal(map.size, size);
    for (let index = 0; index < size; index++) assert.equal(map.get(keyOf(index)), index);
    let visited = 0;
    for (const [key, value] of map) assert.ok(key === keyOf(visited) && value === visited++);
    assert.equal(visited, size);
    verify(root);
    const { used } = memoryStats(root);
    for (let index = 0; index < size; index += 2) assert.ok(map.delete(keyOf(index)));
    for (let index = 0; index < size; index++) assert.equal(map.has(keyOf(index)), index % 2 === 1);
    return used;
  });
  root.map = null;
  assert.equal(memoryStats(root).used, before);
  verify(root);
  return { size, peak };
}

const page = (number) => `page ${number} `.padEnd(8 * MB, String.fromCharCode(33 + (number % 90)));

export function changeFarValues(buffer) {
  const { far, bytes } = loadObjectBuffer(buffer);
  assert.deepEqual(snapshot(far.mixture), snapshot(mixture()));
  for (let id = 0; id < 20_000; id++) far.map.set(`id ${id}`, record(id));
  bytes[bytes.length - 1] = 7;
}

/** Past 2 GiB, a byte offset no longer fits a signed 32-bit number. */
export async function hugeHeap(size) {
  const root = createObjectBuffer({ pages: [], far: null, bytes: null });
  const buffer = getUnderlyingArrayBuffer(root);
  while (memoryStats(root).used < size) root.pages.push(page(root.pages.length));
  // These use up the gaps that growth left, so that what follows lies at the far end.
  root.pages.filler = times(100_000, record);
  root.far = { mixture: mixture(), map: new Map(), wide: "语".repeat(MB), big: 2n ** 999n };
  root.bytes = new Uint8Array(MB);
  assert.ok(root.bytes.byteOffset > size);

  await inWorker(import.meta.url, "changeFarValues", buffer);
  const undone = () => (root.far.map.clear(), assert.fail());
  assert.throws(() => transaction(root, undone), assert.AssertionError);
  assert.deepEqual([...toPlain(root.far.map).values()], times(20_000, record));
  assert.ok(root.far.wide === "语".repeat(MB) && root.far.big === 2n ** 999n && root.bytes.at(-1) === 7);
  for (let number = 0; number < root.pages.length; number++) assert.ok(root.pages[number] === page(number));
  verify(root);

  const { used } = memoryStats(root);
  root.far.mixture = null;
  collect(root);
  assert.ok(memoryStats(root).used < used);
  root.pages.length = 0;
  assert.ok(memoryStats(root).used < 100 * MB);
  verify(root);
  return { byteLength: buffer.byteLength };
}
