import { getIn, scan, verify } from "../../src";
import { record, times } from "../support/data.cjs";
import { expectAlike, expectRefusal, stored, used } from "../support/heaps";
import { outcome } from "../support/snapshot.cjs";

describe("getIn", () => {
  const make = () =>
    stored({
      users: new Map<unknown, unknown>([
        ["ann", record(4)],
        [7, [null, , "seven"]],
      ]),
      "": { "a.b": 1 },
    });

  test.each<[unknown[], unknown]>([
    [["users", "ann", "pos", "y"], -4],
    [["users", "ann", "tags", 1], "b4"],
    [["users", "ann", "tags", "1"], "b4"],
    [["users", 7, 2], "seven"],
    [["users", 7, 0], null],
    [["", "a.b"], 1],
    [["users", "7"], undefined],
    [["users", 7, 1], undefined],
    [["users", 7, 3], undefined],
    [["users", 7, -1], undefined],
    [["users", 7, 0, "deeper"], undefined],
    [["users", "ann", "id", "deeper"], undefined],
    [["absent", "deeper"], undefined],
  ])("at %j gives %p", (path, expected) => {
    expect(getIn(make(), path as any)).toBe(expected);
  });

  test("gives the one wrapper of a container", () => {
    const root = make();
    expect(getIn(root, ["users", "ann"])).toBe(root.users.get("ann"));
    expect(getIn(root, [])).toBe(root);
  });

  test("holds nothing on the way", () => {
    const root = stored({ slot: null });
    const before = used(root);
    root.slot = { rows: [record(1)] };
    expect(getIn(root, ["slot", "rows", 0, "pos", "x"])).toBe(1);
    root.slot = null;
    expect(used(root)).toBe(before);
  });
});

describe("scan", () => {
  function collectRows(list, read) {
    const rows: unknown[] = [];
    scan(list, (row, index) => void rows.push(read(row, index)));
    return rows;
  }

  test("visits each record in order, with nested objects and arrays", () => {
    const read = (row, index) => [index, row.name, row.score + row.pos.x, row.active, row.tags[1], row.absent];
    expect(collectRows(stored(times(500, record)), read)).toEqual(times(500, record).map(read));
  });

  test("follows rows whose keys and types differ", () => {
    const rows = [{ a: 1, b: { c: 2 } }, { b: { d: 0, c: "x" }, a: 2n }, { b: null }, {}, { a: "text", b: { c: 3 } }];
    const read = (row) => [row.a, row.b?.c];
    expectAlike(collectRows(stored(rows), read), rows.map(read));
  });

  test("keeps two nested objects with the same keys apart", () => {
    const lines = stored([{ from: { x: 1 }, to: { x: 5 } }]);
    expect(collectRows(lines, ({ from, to }) => to.x - from.x)).toEqual([4]);
  });

  test("gives primitives as they are", () => {
    const items = [1, -0, "a string that needs a block", null, undefined, true, 5n];
    expectAlike(
      collectRows(stored(items), (item) => item),
      items,
    );
    expect(collectRows(stored([]), (item) => item)).toEqual([]);
  });

  test("visits the elements that slice gives, of a dense array and of a sparse one", () => {
    const sparse: unknown[] = [];
    for (const index of [0, 2, 5000, 90_000]) sparse[index] = { id: index };
    const bounds = [undefined, 0, 1, 2.7, -1, -2, -0.5, 5001, 1e9, -1e9, Infinity, -Infinity];
    for (const plain of [[0, 1, 2, 3, 4].map((id) => ({ id })), sparse] as any[][]) {
      const list = stored(plain);
      for (const [from, to] of bounds.flatMap((from) => bounds.map((to) => [from, to]))) {
        const seen: number[][] = [];
        scan(list as any[], (row, index) => seen.push([row.id, index]), { from, to });
        expect(seen).toEqual(Object.values(plain.slice(from, to)).map(({ id }) => [id, id]));
      }
    }
  });

  test("refuses a range that is no number, or that is given for a Map", () => {
    for (const from of ["1", NaN, null])
      expect(() => scan(stored([1]), () => {}, { from } as never)).toThrow(/from of scan/);
    expect(() => scan(stored(new Map()) as never[], () => {}, { to: 1 })).toThrow(/needs an array/);
  });

  test.each([
    [
      "Map",
      () =>
        new Map<any, any>([
          ["a", { n: 1 }],
          [2, { m: 0, n: 2 }],
          [null, 3],
          ["gone", { n: 4 }],
        ]),
    ],
    ["Set", () => new Set<any>([{ n: 1 }, { m: 0, n: 2 }, 3, "gone"])],
  ])("goes through a %s as forEach does, also while visit changes it", (_, make) => {
    const transcript = (collection: any, each: (collection: any, visit: any) => void) => {
      const log: unknown[] = [];
      each(collection, (value: any, key: any) => {
        if (log.push([value.n ?? value, key?.n ?? key]) > 1) return;
        collection.delete("gone");
        for (let n = 10; n < 40; n++) (collection.set ?? collection.add).call(collection, n, { n });
      });
      return log;
    };
    expect(transcript(stored(make()), scan)).toEqual(transcript(make(), (plain, visit) => plain.forEach(visit)));
  });

  test("has rows that the heap's containers find as they find the objects", () => {
    const make = () => {
      const wide = Object.fromEntries(times(300, (n: number) => [`k${n}`, n]));
      const list = [{ n: 0 }, { n: 1 }, { n: 2, ...wide }, { n: 3 }];
      return { list, set: new Set(list), odd: new Set([list[1]]), notes: new Map<object, number>([[list[2], 7]]) };
    };
    const transcript = ({ list, set, odd, notes }: any, each: (set: any, visit: any) => void) => {
      const log: unknown[] = [];
      each(set, (row: any, key: any) => {
        log.push([list.indexOf(row), list.includes(row), odd.has(row), notes.get(row), set.add(row).size]);
        if (notes.has(row)) notes.set(row, 8);
        if (row.n !== 3) log.push(set.delete(key));
      });
      return [log, set.size, [...notes.values()]];
    };
    const [state, other]: any[] = [stored(make()), stored(make())];
    scan(other.list as object[], (row) => expect(state.set.has(row)).toBe(false));
    expect(transcript(state, scan)).toEqual(transcript(make(), (plain, visit) => plain.forEach(visit)));
    verify(state);
  });

  test("nests", () => {
    const list = stored([{ n: 1 }, { n: 2 }]);
    const sums = collectRows(list, (outer) => collectRows(list, (inner) => outer.n * 10 + inner.n));
    expect(sums).toEqual([
      [11, 12],
      [21, 22],
    ]);
  });

  test("has read-only rows", () => {
    const list = stored([record(1)]);
    expectRefusal(list, () => scan(list, (row: any) => void (row.id = 2)), undefined);
    expectRefusal(list, () => scan(list, (row: any) => void (row.pos.x = 2)), undefined);
  });

  test("does not show reused memory through a row that was kept", () => {
    const list = stored([record(1)]);
    const [kept]: any[] = collectRows(list, (row) => row);
    list.length = 0;
    list.push(record(2));
    expect(outcome(() => kept.name)).not.toEqual({ returned: "user 2" });
  });

  test("passes on an error of the callback, and the heap goes on", () => {
    const list = stored([record(1)]);
    expect(() => scan(list, () => JSON.parse("{"))).toThrow(/JSON/);
    expect(list.push(1)).toBe(2);
    verify(list);
  });
});
