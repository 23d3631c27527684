import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import {
  collect,
  createObjectBuffer,
  getUnderlyingArrayBuffer,
  loadObjectBuffer,
  memoryStats,
  scope,
  verify,
} from "objectheap";
import { fixedSize, KB, times } from "../support/data.cjs";
import { advance, blockUntil, createCounter, inWorker, reached } from "../support/workers.cjs";

export function readTwice(buffer, index, ready, resumed) {
  const own = loadObjectBuffer(buffer).settings[index];
  advance(ready);
  blockUntil(resumed, 1);
  return own.name;
}

/** The heap is so full that most readers find no room to record their holds. */
export async function deleteBesideIdleReaders(readers) {
  const nameOf = (index) => `the settings of reader ${index}`;
  const settings = times(readers, (index) => ({ name: nameOf(index) }));
  const root = createObjectBuffer({ settings, list: null }, fixedSize(16 * KB));
  const empty = memoryStats(root).used;
  const fill = () => {
    for (;;) scope(() => void (root.list = { next: root.list }));
  };
  assert.throws(fill, { name: "OutOfMemoryError" });
  const [ready, resumed] = times(2, createCounter);
  const names = times(readers, (index) =>
    inWorker(import.meta.url, "readTwice", getUnderlyingArrayBuffer(root), index, ready, resumed),
  );
  try {
    await reached(ready, readers);
    root.list = null;
    collect(root);
    assert.equal(memoryStats(root).used, empty);

    root.settings = null;
    collect(root);
    verify(root);
    assert.throws(fill, { name: "OutOfMemoryError" });
  } finally {
    advance(resumed);
  }
  assert.deepEqual(await Promise.all(names), times(readers, nameOf));
  root.list = null;
  const bare = memoryStats(createObjectBuffer({ settings: null, list: null })).used;
  // A worker's result arrives just before its thread is gone.
  for (let tries = 0; tries < 200 && (collect(root), memoryStats(root).used > bare); tries++) await sleep(10);
  assert.equal(memoryStats(root).used, bare);
  verify(root);
}
