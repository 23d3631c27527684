import {
  createObjectBuffer,
  freeze,
  ReadOnlyError,
  toPlain,
  transaction,
  verify,
  waitForAsync,
  watch,
} from "../../src";

describe.each([true, false])("a number that is written in a callback, with shared: %p", (shared) => {
  const newRows = () => createObjectBuffer([{ n: 1 }, { n: 2 }], { shared });
  const double = (row: { n: number }) => void (row.n *= 2);

  test("commits by itself, and is undone only by a transaction around it", () => {
    const rows = newRows();
    const fail = () => rows.forEach((row) => (double(row), JSON.parse("")));
    expect(fail).toThrow(/JSON/);
    expect(() => transaction(rows, fail)).toThrow(/JSON/);
    expect(toPlain(rows)).toEqual([{ n: 2 }, { n: 2 }]);
    verify(rows);
  });

  test("is seen by a watch, and wakes a waiter", async () => {
    const rows = newRows();
    const { getSnapshot, subscribe } = watch(rows, undefined, { sync: true });
    getSnapshot();
    rows.forEach(double);
    expect(getSnapshot()).toEqual([{ n: 2 }, { n: 4 }]);
    const listener = jest.fn();
    const stop = subscribe(listener);
    rows.forEach(double);
    expect(listener).toHaveBeenCalledTimes(1);
    stop();
    const waiting = waitForAsync(rows, () => rows[1].n === 16, { timeout: 20_000 });
    await new Promise((resolve) => setTimeout(resolve, 10));
    rows.forEach(double);
    expect(await waiting).toBe(true);
  });

  test("is refused in a read-only transaction, and in a frozen heap", () => {
    const rows = newRows();
    expect(() => transaction(rows, () => rows.forEach(double), { readOnly: true })).toThrow(ReadOnlyError);
    expect(() => freeze(rows).forEach(double)).toThrow(ReadOnlyError);
    expect(toPlain(rows)).toEqual([{ n: 1 }, { n: 2 }]);
  });
});
