import {
  createObjectBuffer,
  DisposedError,
  toPlain,
  transaction,
  transactionAsync,
  UnsupportedOperationError,
  UnsupportedValueError,
  verify,
} from "../../src";
import { KB, mixture, record, times } from "../support/data.cjs";
import { expectAlike, expectRefusal, stored, used } from "../support/heaps";
import { outcome } from "../support/snapshot.cjs";

/** Runs `change` in a transaction that then throws. */
const abandon = (root, change) => () =>
  transaction(root, () => {
    change(root);
    throw new EvalError();
  });

test("a transaction sees its own writes and returns its result", () => {
  const root = stored({ count: 1, item: null });
  const item = transaction(root, () => {
    root.item = { count: ++root.count };
    return root.item;
  });
  expect([item === root.item, item.count]).toEqual([true, 2]);
});

test.each<[string, (root: any) => unknown]>([
  ["field writes", (root) => times(5000, (step) => (root.records[step % 3].name = `name number ${step}`))],
  ["added and deleted keys", (root) => [delete root.list, (root.added = record(1)), delete root.wide["key 3"]]],
  ["a change to a hash table", (root) => times(500, (step) => (root.records[0][`key ${step}`] = step))],
  [
    "array methods",
    (root) => [root.records.reverse(), root.records.shift(), root.list.sort(), root.list.push(...times(99))],
  ],
  ["a shorter length", (root) => (root.list.length = 0)],
  ["a rehash", (root) => [root.map.delete("text"), times(1000, (key) => root.map.set(key, record(key)))]],
  ["clear", (root) => root.map.clear()],
  ["a Date", (root) => root.date.setFullYear(1999)],
  ["growth", (root) => (root.large = "x".repeat(4000 * KB))],
  ["a free and then a reuse", (root) => [(root.records = null), (root.records = times(3, (id) => record(id + 50)))]],
  ["an inner transaction that ended well", (root) => transaction(root.list, () => root.list.pop())],
])("a throw undoes %s", (_name, change) => {
  const root = createObjectBuffer(mixture());
  expectRefusal(root, abandon(root, change), EvalError);
  change(root);
  verify(root);
});

test("an inner transaction that throws undoes only its own writes", () => {
  const root = stored({ log: [] });
  transaction(root, () => {
    root.log.push("before");
    expect(abandon(root, () => root.log.splice(0, 1, record(1)))).toThrow(EvalError);
    expect(() => root.log.push("half", () => {})).toThrow(UnsupportedValueError);
    root.log.push("after");
  });
  expectAlike(root, { log: ["before", "after"] });
  verify(root);
});

test("transactions nest 200 deep", () => {
  const list = stored([]);
  const descend = (depth) => transaction(list, () => list.push(depth) < 200 && descend(depth + 1));
  expectRefusal(
    list,
    abandon(list, () => descend(0)),
    EvalError,
  );
  descend(0);
  expectAlike(list, times(200));
});

test("a throw undoes only the heap of the transaction", () => {
  const [first, second] = times(2, () => stored({ count: 0 }));
  expect(abandon(first, () => [first.count++, transaction(second, () => second.count++)])).toThrow(EvalError);
  expect([first.count, second.count]).toEqual([0, 1]);
});

test("a wrapper of a value that was undone never shows reused memory", () => {
  const root = stored({ item: null });
  let escaped;
  expect(abandon(root, () => ((root.item = record(1)), (escaped = root.item)))).toThrow(EvalError);
  root.item = record(2);
  expect([{ returned: "user 1" }, { threw: new DisposedError().name }]).toContainEqual(outcome(() => escaped.name));
  expect(root.item.name).toBe("user 2");
  verify(root);
});

test("a wrapper of an old value, first read in a transaction that is undone, goes on", () => {
  const root = stored({ item: record(1) });
  let item;
  expect(abandon(root, () => ((item = root.item), (root.item = null)))).toThrow(EvalError);
  expect(root.item).toBe(item);
  root.item = null;
  root.item = record(2);
  expectAlike(toPlain(item), record(1));
  verify(root);
});

test("an iterator goes on after a rollback", () => {
  const set = stored(new Set(times(5)));
  const members = set.values();
  members.next();
  expect(abandon(set, () => [set.clear(), times(100, (step) => set.add(-step))])).toThrow(EvalError);
  expect([...members]).toEqual([1, 2, 3, 4]);
});

test("what a transaction unlinks is freed when it commits", () => {
  const root = stored({ rows: null });
  const before = used(root);
  transaction(root, () => times(3, () => ((root.rows = times(100, record)), (root.rows = null))));
  expect(used(root)).toBe(before);
});

test("an async function is refused, and its writes do not stay", async () => {
  const root = stored({ count: 0 });
  for (const change of [async () => root.count++, () => Promise.resolve(root.count++)]) {
    expectRefusal(root, () => transaction(root, change as any), UnsupportedOperationError);
    await expect(transactionAsync(root, change as any)).rejects.toThrow(UnsupportedOperationError);
    expect(root.count).toBe(0);
  }
});

test.each([{ timeout: -1 }, { timeout: NaN }, { timeout: "soon" }])(
  "the options %p are refused",
  async (options: any) => {
    const root = stored({ count: 0 });
    expectRefusal(root, () => transaction(root, () => root.count++, options), /timeout/);
    await expect(transactionAsync(root, () => root.count++, options)).rejects.toThrow(/timeout/);
  },
);

describe.each([true, false])("transactionAsync (shared: %s)", (shared) => {
  const make = () => createObjectBuffer({ count: 0 }, { shared });

  test("gives each result", async () => {
    const root = make();
    expect(await Promise.all(times(50, () => transactionAsync(root, () => root.count++)))).toEqual(times(50));
  });

  test("rejects with what was thrown, and undoes the writes", async () => {
    const root = make();
    await expect(transactionAsync(root, () => JSON.parse(`{${root.count++}`))).rejects.toThrow(/JSON/);
    expect(root.count).toBe(0);
  });

  test("does not start when its signal is already aborted", async () => {
    const root = make();
    const reason = new EvalError();
    await expect(transactionAsync(root, () => root.count++, { signal: AbortSignal.abort(reason) })).rejects.toBe(
      reason,
    );
    expect(root.count).toBe(0);
  });
});
