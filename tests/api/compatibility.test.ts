import { join } from "node:path";
import {
  acquireLock,
  acquireLockWait,
  createObjectBuffer,
  DisposedError,
  getUnderlyingArrayBuffer,
  InvalidBufferError,
  loadObjectBuffer,
  memoryStats,
  OutOfMemoryError,
  processQueuedReclaims,
  queueReclaim,
  reclaim,
  releaseLock,
  unstable_replaceUnderlyingArrayBuffer,
  unstable_resizeObjectBuffer,
  updateObjectBufferSettings,
  verify,
} from "../../src";
import { KB, mixture, record, times } from "../support/data.cjs";
import { copyOf, expectAlike, expectRefusal, used } from "../support/heaps";
import { outcome } from "../support/snapshot.cjs";
import { advance, createCounter, inWorker, reached, startWorker } from "../support/workers.cjs";

const WORKERS = join(__dirname, "with-workers.mjs");

describe("reclaiming", () => {
  function withItem() {
    const root = createObjectBuffer<any>(16 * KB, { item: null });
    const usedWhenEmpty = used(root);
    root.item = record(1);
    return { root, item: root.item, usedWhenEmpty };
  }

  test("reclaim frees an unlinked value", () => {
    const { root, item, usedWhenEmpty } = withItem();
    root.item = null;
    expect(reclaim(item)).toBe(true);
    expect(used(root)).toBe(usedWhenEmpty);
    expect(() => item.id).toThrow(DisposedError);
  });

  test("reclaim only disposes a linked value", () => {
    const { root, item } = withItem();
    expect(reclaim(item)).toBe(false);
    expect(() => item.id).toThrow(DisposedError);
    expectAlike(root.item, record(1));
  });

  test("queueReclaim disposes now, and processQueuedReclaims frees", () => {
    const { root, item, usedWhenEmpty } = withItem();
    root.item = null;
    queueReclaim(item);
    expect(() => item.id).toThrow(DisposedError);
    const before = copyOf(getUnderlyingArrayBuffer(root), ArrayBuffer);
    processQueuedReclaims(root);
    const after = copyOf(getUnderlyingArrayBuffer(root), ArrayBuffer);
    // memoryStats frees what is queued, so it is asked about copies.
    expect(used(loadObjectBuffer(before))).toBeGreaterThan(usedWhenEmpty);
    expect(used(loadObjectBuffer(after))).toBe(usedWhenEmpty);
    expect(used(root)).toBe(usedWhenEmpty);
    verify(root);
  });
});

describe("the lock of an agent", () => {
  const make = () => createObjectBuffer<any>(KB, { count: 0 }, {}, "shared");

  test("is taken and released by one agent at a time", () => {
    const root = make();
    expect([releaseLock(1, root), acquireLock(1, root), acquireLock(2, root), releaseLock(2, root)]).toEqual([
      false,
      true,
      false,
      false,
    ]);
    root.count++;
    expect([releaseLock(1, root), releaseLock(1, root)]).toEqual([true, false]);
    expect([acquireLockWait(2, root, 100), releaseLock(2, root), root.count]).toEqual(["have-lock", true, 1]);
  });

  test("keeps another thread out", async () => {
    const root = make();
    const [ready, go] = [createCounter(), createCounter()];
    const worker = inWorker(WORKERS, "tryAgentLock", getUnderlyingArrayBuffer(root), ready, go);
    await reached(ready);
    expect(acquireLock(1, root)).toBe(true);
    advance(go);
    await reached(ready, 2);
    expect(releaseLock(1, root)).toBe(true);
    expect(await worker).toEqual([false, "timed-out", false, "have-lock", true]);
  });

  test.each([0, -1, 1.5, NaN])("is refused to the agent %p", (agent) => {
    expect(outcome(() => acquireLock(agent, make())).threw).toMatch(/^(TypeError|RangeError)$/);
  });
});

describe("moving a heap", () => {
  test("unstable_resizeObjectBuffer makes room, and takes it away again", () => {
    const root = createObjectBuffer<any>(2 * KB, { item: record(1), large: null });
    const { item } = root;
    const old = getUnderlyingArrayBuffer(root);
    expect(() => (root.large = "x".repeat(100 * KB))).toThrow(OutOfMemoryError);
    const larger = unstable_resizeObjectBuffer(root, 512 * KB);
    expect(larger).not.toBe(old);
    expect(getUnderlyingArrayBuffer(item)).toBe(larger);
    root.large = "x".repeat(100 * KB);
    expect(loadObjectBuffer(larger)).toBe(root);
    root.large = null;
    expect(unstable_resizeObjectBuffer(root, 256 * KB).byteLength).toBeLessThan(larger.byteLength);
    expect(root.item).toBe(item);
    expectAlike(item, record(1));
    verify(root);
  });

  test("unstable_resizeObjectBuffer refuses to cut off data, and refuses a shared heap", () => {
    const root = createObjectBuffer(128 * KB, times(100, record));
    expectRefusal(root, () => unstable_resizeObjectBuffer(root, KB), undefined);
    const shared = createObjectBuffer({ a: 1 });
    expectRefusal(shared, () => unstable_resizeObjectBuffer(shared, 512 * KB), /shared/i);
  });

  test("a heap can be moved under acquireLock, and the lock stays taken", () => {
    const root = createObjectBuffer<any>(2 * KB, { item: record(1) });
    expect(acquireLock(7, root)).toBe(true);
    root.count = 1;
    const larger = unstable_resizeObjectBuffer(root, 64 * KB);
    root.large = "x".repeat(30 * KB);
    const toShared = () => unstable_replaceUnderlyingArrayBuffer(root, copyOf(larger, SharedArrayBuffer));
    expect(toShared).toThrow(/releaseLock/);
    unstable_replaceUnderlyingArrayBuffer(root, copyOf(larger, ArrayBuffer, 2 * larger.byteLength));
    root.count++;
    expect([acquireLock(8, root), releaseLock(7, root), acquireLock(8, root)]).toEqual([false, true, true]);
    releaseLock(8, root);
    expect([root.count, root.large.length]).toEqual([2, 30 * KB]);
    verify(root);
  });

  test("a heap that is resized to its top loads from a copy", () => {
    const root = createObjectBuffer(512 * KB, times(100, record));
    const short = unstable_resizeObjectBuffer(root, memoryStats(root).top);
    expect(short.byteLength).toBeLessThan(128 * KB);
    expectAlike(loadObjectBuffer(short.slice(0)), times(100, record));
  });

  test("unstable_replaceUnderlyingArrayBuffer points the wrappers at a larger copy", () => {
    const root = createObjectBuffer<any>(2 * KB, { item: record(1) });
    const { item } = root;
    const old = getUnderlyingArrayBuffer(root);
    const larger = copyOf(old, ArrayBuffer, old.byteLength + 128 * KB);
    unstable_replaceUnderlyingArrayBuffer(root, larger);
    new Uint8Array(old).fill(0);
    item.large = "x".repeat(100 * KB);
    expect(getUnderlyingArrayBuffer(item)).toBe(larger);
    expect(memoryStats(root).total).toBeGreaterThan(120 * KB);
    expect(root.item.large).toHaveLength(100 * KB);
    verify(root);
  });

  test("unstable_replaceUnderlyingArrayBuffer refuses bytes that are not this heap", () => {
    const root = createObjectBuffer(64 * KB, mixture());
    for (const other of [new ArrayBuffer(256 * KB), getUnderlyingArrayBuffer(createObjectBuffer(64 * KB, {}))]) {
      expectRefusal(root, () => unstable_replaceUnderlyingArrayBuffer(root, other), InvalidBufferError);
    }
  });

  test.each<[string, (value) => any]>([
    ["fixed", (value) => createObjectBuffer(512 * KB, value)],
    ["growing", (value) => createObjectBuffer(value, { size: 4 * KB, shared: false })],
  ])("a %s unshared heap is transferred to a worker, changed there and transferred back", async (_name, create) => {
    const root = create({ rows: [record(0)], dropped: record(7) });
    const { rows, dropped } = root;
    const buffer = getUnderlyingArrayBuffer(root);
    const { result } = startWorker(WORKERS, "changeAndReturn", [buffer], [buffer]);
    expect(() => rows.length).toThrow(InvalidBufferError);
    unstable_replaceUnderlyingArrayBuffer(root, await result);
    expect(root.rows).toBe(rows);
    expectAlike(root, { rows: times(500, record) });
    expect(() => dropped.id).toThrow(DisposedError);
    rows.push("written after the return");
    verify(root);
  });
});

test("updateObjectBufferSettings takes the hints, and results stay the same", () => {
  const root = createObjectBuffer<any>(256 * KB, {});
  updateObjectBufferSettings(root, {
    hashMapLoadFactor: 0.5,
    hashMapMinInitialCapacity: 32,
    arrayAdditionalAllocation: 10,
  });
  root.value = mixture();
  expectAlike(root.value, mixture());
  verify(root);
});
