import assert from "node:assert/strict";
import {
  closeObjectBuffer,
  collect,
  createObjectBuffer,
  disposeWrapperObject,
  getUnderlyingArrayBuffer,
  loadObjectBuffer,
  memoryStats,
  toPlain,
  verify,
} from "objectheap";
import { KB, record, times } from "../support/data.cjs";
import { collectGarbage, collectGarbageUntil } from "../support/garbage.cjs";

const used = (root) => memoryStats(root).used;

/** Gives every chance for a value to be freed by mistake, and then overwrites the free room. */
async function reuseFreeRoom(root) {
  for (let round = 0; round < 3; round++) await collectGarbage();
  collect(root);
  root.filler = times(50, (id) => record(100 + id));
  root.filler = times(20, () => new Uint8Array(KB).fill(1));
  root.filler = null;
}

export async function droppedWrappersLetGo() {
  const root = createObjectBuffer({ kept: { a: 1 }, rows: null });
  const { kept } = root;
  const before = used(root);
  root.rows = times(1000, record);
  (() => root.rows.forEach((row) => row.pos.x))();
  root.rows = null;
  assert.ok(used(root) > before);
  await collectGarbageUntil(() => used(root) === before);
  assert.ok(root.kept === kept);
  verify(root);
}

export async function keptAmongDropped() {
  const root = createObjectBuffer({ rows: times(5000, record), filler: null });
  const isKept = (id) => id % 50 === 0;
  const kept = root.rows.filter((row) => isKept(row.pos.x));
  await collectGarbage();
  assert.ok(kept.every((row) => row === root.rows[row.id]));
  root.rows = null;
  const alone = used(createObjectBuffer(kept));
  await collectGarbageUntil(() => used(root) < alone + KB);
  await reuseFreeRoom(root);
  assert.deepEqual(kept.map(toPlain), times(5000).filter(isKept).map(record));
  verify(root);
}

export async function successorSurvives() {
  const root = createObjectBuffer({ item: null, filler: null });
  for (const dispose of [false, true]) {
    root.item = record(1);
    (() => (dispose ? disposeWrapperObject(root.item) : root.item.id))();
    const successor = await new Promise((resolve) => void collectGarbage(() => resolve(root.item)));
    root.item = null;
    await reuseFreeRoom(root);
    assert.deepEqual(toPlain(successor), record(1));
    verify(root);
  }
}

export async function iteratorHolds() {
  const root = createObjectBuffer({ list: times(5), set: new Set(times(5)), filler: null });
  const iterators = (() => [root.list.values(), root.set.values()])();
  root.list = root.set = null;
  await reuseFreeRoom(root);
  for (const iterator of iterators) assert.deepEqual([...iterator], times(5));
}

export async function viewHolds(kind) {
  const root = createObjectBuffer({ bytes: null, filler: null });
  const before = used(root);
  root.bytes = new Uint8Array(KB).fill(7);
  const holder = (() => ({ view: kind === "view" ? root.bytes : root.bytes.subarray(8) }))();
  root.bytes = null;
  await reuseFreeRoom(root);
  (() => assert.ok(holder.view.every((byte) => byte === 7)))();
  holder.view = null;
  await collectGarbageUntil(() => used(root) === before);
}

export async function viewOutlivesClose() {
  const first = createObjectBuffer({ bytes: new Uint8Array(KB).fill(7), filler: null });
  const { bytes } = first;
  const buffer = getUnderlyingArrayBuffer(first);
  closeObjectBuffer(first);
  const root = loadObjectBuffer(buffer);
  root.bytes = null;
  await reuseFreeRoom(root);
  assert.ok(bytes.every((byte) => byte === 7));
}

export async function heapIsCollected() {
  const buffers = times(10, (index) => {
    const root = createObjectBuffer({ item: record(index) }, { shared: index % 2 === 0 });
    assert.equal(root.item.pos.x, index);
    return new WeakRef(getUnderlyingArrayBuffer(root));
  });
  // The last heap that was used may stay in a cache.
  await collectGarbageUntil(() => buffers.slice(0, -1).every((buffer) => buffer.deref() === undefined));
}
