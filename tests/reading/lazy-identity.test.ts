import { types } from "node:util";
import { runInNewContext } from "node:vm";
import { collect, createObjectBuffer, DisposedError, registerClass, scope, toLazy, toPlain } from "../../src";
import { record, times, wideObject } from "../support/data.cjs";

const lazyOf = (value: object, maxBytes?: number): any => toLazy(createObjectBuffer(value), { maxBytes });

test.each([10, 80, 5000])("each of %i rows is one object, however it is reached", (count) => {
  const rows = lazyOf(times(count, record));
  const picked = [rows.at(-1), rows[count >> 1], rows[0].pos];
  expect(new Set([...rows, ...rows, ...rows.filter(Boolean), ...Object.values(rows), picked[0]]).size).toBe(count);
  expect([rows.at(-1), rows[count >> 1], rows[0].pos].map((value, i) => value === picked[i])).toEqual([
    true,
    true,
    true,
  ]);
});

test("rows that were read at random are the ones that a later pass gives", () => {
  const rows = lazyOf(times(5000, record));
  const order = times(5000, (i) => (i * 2003 + 4000) % 5000);
  const jumbled = order.map((index) => rows[index]);
  const inOrder = [...rows];
  expect(order.every((index, i) => jumbled[i] === inOrder[index] && jumbled[i].id === index)).toBe(true);
});

test("a value stays one object when a writer moves it, or gives it a second parent", () => {
  const root = createObjectBuffer<any>({ rows: times(3000, record), others: wideObject(3000) });
  const { rows, others } = toLazy(root);
  const before = [...rows];
  root.rows.reverse();
  root.others.pos = root.rows[5].pos;
  expect(rows.every((row: object, i: number) => row === before[2999 - i])).toBe(true);
  expect(others.pos).toBe(before[2994].pos);
  expect(rows.indexOf(before[0])).toBe(2999);
});

test("a value with no serial stays one object beside writes, and is not taken for the next at its address", () => {
  registerClass("URL", URL, { encode: (url) => url.href, decode: (href) => new URL(href) });
  const error = (text: string) => Object.assign(new Error("outer"), { stack: "", cause: new Error(text) });
  const kinds: [(text: string) => object, (value: any) => string][] = [
    [(text) => new RegExp(text), (value) => value.source],
    [(text) => new URL(`https://example.com/${text}`), (value) => value.pathname.slice(1)],
    [error, (value) => value.cause.message],
  ];
  for (const [make, textOf] of kinds) {
    const root = createObjectBuffer<any>(times(3000));
    const lazy = toLazy(root);
    for (const text of times(6, (i) => `some-text-${i}`)) {
      root[7] = 0;
      collect(root);
      root[7] = make(text);
      const first = lazy[7];
      root[8]++;
      expect([textOf(first), lazy[7] === first, lazy.indexOf(first)]).toEqual([text, true, 7]);
    }
  }
});

test("an object that decode gives for many stored values is found at each of them", () => {
  class Unit {
    constructor(readonly name: number) {}
  }
  const units = times(2000, (name) => new Unit(name));
  registerClass("Unit", Unit, { encode: (unit) => unit.name, decode: (name) => units[name] });
  const root = createObjectBuffer<any>({ list: [], names: new Map(units.map((unit) => [unit, unit.name])) });
  times(2, () => root.list.push(...units));
  const { list, names } = toLazy(root);
  const searches = () => [list.indexOf(units[900]), list.lastIndexOf(units[900]), names.get(units[900])];
  expect([searches(), searches()]).toEqual(times(2, () => [900, 2900, 900]));
});

test("a small row is an ordinary object of one state, whatever was read of the rows before it", () => {
  const root = createObjectBuffer<any>({ dictionary: Object.fromEntries(times(3000, (i) => [`k${i}`, record(i)])) });
  const { dictionary } = toLazy(root);
  const rows = Object.keys(dictionary).map((key) => dictionary[key]);
  root.dictionary = null;
  collect(root);
  expect(rows.filter(types.isProxy).length).toBe(0);
  expect(JSON.stringify(structuredClone(rows))).toBe(JSON.stringify(times(3000, record)));
});

test("objects with many containers are copied only if readers use most of those", () => {
  const branchy = (id: number) => ({ id, ...Object.fromEntries(times(12, (i) => [`child ${i}`, { i }])) });
  const partsAfter = (read: (row: any) => unknown) =>
    lazyOf(times(4000, branchy)).filter((row: object) => (read(row), types.isProxy(row))).length;
  expect(partsAfter((row) => row["child 3"].i)).toBeGreaterThan(3500);
  expect(partsAfter((row) => JSON.stringify(row))).toBeLessThan(500);
});

describe("past maxBytes", () => {
  const data = () => {
    const rows: any[] = times(6000, record);
    return { rows, favourite: [...times(3000), rows[100]] };
  };

  test("a second copy of a value warns once, and with 0 nothing does", () => {
    const warn = jest.spyOn(process, "emitWarning").mockImplementation(() => {});
    const distinct = ({ rows }: any) => new Set([...rows, ...rows]).size;
    expect(distinct(lazyOf(data(), 0))).toBeGreaterThan(6000);
    expect([...lazyOf(data(), 100_000).rows].length).toBe(6000);
    expect(distinct(lazyOf(data(), Infinity))).toBe(6000);
    expect(warn).not.toHaveBeenCalled();
    expect(distinct(lazyOf(data(), 100_000))).toBeGreaterThan(6000);
    expect(warn.mock.calls).toEqual([[expect.stringContaining("maxBytes of 100,000"), "ObjectHeapWarning"]]);
    warn.mockRestore();
  });

  test("a value with two parents is still one object", () => {
    const { rows, favourite } = lazyOf(data(), 0);
    const row = rows[100];
    times(3, () => rows.forEach(Boolean));
    expect([rows[100] === row, favourite[3000] === row]).toEqual([true, true]);
  });

  test("an array that was copied before the heap grew still finds its element", () => {
    const group = (i: number) => ({ list: [{ i }] });
    const root = createObjectBuffer(times(400, group));
    const groups = toLazy(root, { maxBytes: 1_000_000 });
    const { list } = groups[300];
    root.push(...times(20_000, group));
    groups.forEach((group) => group.list[0]);
    expect(list.includes(groups[300].list[0])).toBe(true);
  });

  test("each task has the whole allowance", async () => {
    const { rows } = lazyOf(data(), 200_000);
    const seen: object[] = [];
    for (let from = 0; from < 6000; from += 100) {
      seen.push(...rows.slice(from, from + 100));
      await new Promise((resolve) => setTimeout(resolve));
    }
    expect(seen.every((row, i) => row === rows[i])).toBe(true);
  });
});

test("its options are checked, and it can be a callback", () => {
  const lists = createObjectBuffer([[1], [2]]);
  expect(lists.map(toLazy)).toEqual([[1], [2]]);
  expect(Array.from(lists, toLazy)).toEqual([[1], [2]]);
  for (const maxBytes of [-1, NaN, "1", null]) expect(() => toLazy(lists, { maxBytes } as never)).toThrow(/maxBytes/);
});

describe("a scope keeps the wrapper of a lazy copy", () => {
  const rows = () => times(3000, record);
  const root = createObjectBuffer<any>({ a: { rows: rows(), byId: new Map(rows().entries()), small: { n: 1 } } });

  test.each<[string, (lazy: any) => any, (result: any) => any]>([
    ["that is its result", (lazy) => lazy, (lazy) => lazy.rows[2500]],
    ["whose array is in its result", (lazy) => ({ list: [lazy.rows] }), ({ list }) => list[0][2500]],
    ["whose Map is its result", (lazy) => lazy.byId, (byId) => byId.get(2500)],
    ["whose iterator is its result", (lazy) => lazy.byId.values(), (values) => [...values][2500]],
  ])("%s", (_, pick, read) => {
    let wrapper: any;
    scope(() => {
      const result = scope(() => pick(toLazy((wrapper = root.a))));
      expect(read(result).id).toBe(2500);
    });
    expect(() => wrapper.rows).toThrow(DisposedError);
  });

  test("that needed no part", () => {
    let wrapper: any;
    scope(() => toLazy((wrapper = root.a.small)));
    expect(wrapper.n).toBe(1);
  });
});

describe("beside a class's decode", () => {
  class Link {}
  let onDecode = (): unknown => 0;
  registerClass("Link", Link, { encode: () => 0, decode: () => (onDecode(), new Link()) });
  const users = times(3000, (id) => ({ id, pos: { id }, home: new Link(), balance: 100 }));
  const root = createObjectBuffer({
    users,
    byId: new Map(users.map((user) => [user.id, user])),
    rows: times(3000, record),
  });
  afterEach(() => (onDecode = () => 0));

  test.each<[string, () => unknown, RegExp]>([
    [
      "is stopped",
      () => {
        for (;;);
      },
      /timed out/,
    ],
    ["throws", () => JSON.parse("{"), /JSON/],
  ])("that %s, an object with two parents is whole at the next read", (_, fail, error) => {
    const lazy = toLazy(root);
    onDecode = fail;
    expect(() => runInNewContext("lazy.users[2000]", { lazy }, { timeout: 100 })).toThrow(error);
    onDecode = () => 0;
    expect(lazy.users[2000]).toEqual(toPlain(root.users[2000]));
    expect(lazy.byId.get(2000)).toBe(lazy.users[2000]);
  });

  test("that reads the very value which is being copied, that value is still one object", () => {
    const branchy = () => Object.fromEntries(times(8, (i) => [`child ${i}`, { home: new Link() }]));
    const row = lazyOf(times(500, branchy)).find(types.isProxy);
    let inner: unknown;
    onDecode = () => ((onDecode = () => 0), (inner = row["child 3"]));
    expect([row["child 3"] === inner, row["child 3"] === inner]).toEqual([true, true]);
  });

  test("that reads the same lazy copy, each value is still one object", () => {
    const lazy = toLazy(root);
    const read: object[] = [];
    onDecode = () => read.push(lazy.rows[2000]);
    const user = lazy.users[2000];
    expect([user.balance, user === lazy.byId.get(2000), user.home instanceof Link]).toEqual([100, true, true]);
    expect(read.map((row) => row === lazy.rows[2000])).toEqual([true]);
  });
});
