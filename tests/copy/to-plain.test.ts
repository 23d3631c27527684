import { createObjectBuffer, getUnderlyingArrayBuffer, isWrapper, scan, toLazy, toPlain } from "../../src";
import { Box, Vector } from "../support/classes.cjs";
import { mixture, ODD_KEYS, record, times } from "../support/data.cjs";
import { expectAlike, stored } from "../support/heaps";

describe("toPlain", () => {
  test.each<[string, (i: number) => number]>([
    ["falling", (i) => 3000 - i],
    ["far apart", (i) => 17 * i],
    ["up to the highest", (i) => (i === 0 ? 2 ** 31 : 2 ** 32 - 1 - i)],
  ])("keeps the keys and values of objects with many integer keys that are %s", (_, keyAt) => {
    const object = () => Object.fromEntries([["name", "first"], ...times(3000, (i) => [keyAt(i), i])]);
    for (const plain of [[object()], [object(), object()]]) {
      expect(toPlain(createObjectBuffer(plain)).map(Object.entries)).toEqual(plain.map(Object.entries));
    }
  });

  test("gives an ordinary copy with cycles and shared references", () => {
    const root = createObjectBuffer(mixture());
    const copy = toPlain(root);
    expectAlike(copy, mixture());
    expect([copy, copy.list, copy.map, copy.date, ...copy.map.keys(), ...copy.map.values()].filter(isWrapper)).toEqual(
      [],
    );
    copy.list.push(1);
    expectAlike(root, mixture());
  });

  test("copies the bytes of views", () => {
    const root = stored({ view: Uint16Array.of(1, 2) });
    const { view } = toPlain(root);
    root.view[0] = 9;
    expect(view).toEqual(Uint16Array.of(1, 2));
    expect(view.buffer).not.toBe(getUnderlyingArrayBuffer(root));
  });

  test("takes any wrapper", () => {
    const root = createObjectBuffer(mixture());
    for (const key of ["list", "map", "date", "wide"]) expectAlike(toPlain(root[key]), mixture()[key]);
  });
});

describe("toPlain of an ordinary value", () => {
  test("copies out the wrappers at any depth, with what they share, and can be cloned", () => {
    const build = (root, other) => {
      const value = { list: [root.records[0], , root], map: new Map([[root.map, new Set([root.date, other.list])]]) };
      return Object.assign(value, { self: value, same: root.records });
    };
    const copy = toPlain(build(createObjectBuffer(mixture()), createObjectBuffer(mixture())));
    expectAlike(copy, build(mixture(), mixture()));
    expect(() => structuredClone(copy)).not.toThrow();
  });

  test("copies out views, rows of scan and lazy parts", () => {
    const root = stored({ rows: times(3000, record), bytes: Uint8Array.of(1, 2, 3) });
    const rows: unknown[] = [];
    scan(root.rows, (row: any, index) => void (index < 2 && rows.push(toPlain({ row, at: [row.pos] }))));
    expect(rows).toEqual(times(2, (id) => ({ row: record(id), at: [record(id).pos] })));

    const lazy: any = toLazy(root);
    const copy = toPlain({ whole: lazy.rows, one: lazy.rows[7], bytes: root.bytes, part: root.bytes.subarray(1) });
    root.bytes.fill(0);
    expect(JSON.stringify(structuredClone(copy.whole))).toBe(JSON.stringify(times(3000, record)));
    expect([copy.one, Object.isFrozen(copy.one), [...copy.bytes], [...copy.part]]).toEqual([
      record(7),
      false,
      [1, 2, 3],
      [2, 3],
    ]);
  });

  test("leaves what it cannot copy as it is", () => {
    const kept = [1, "a", null, undefined, Symbol(), () => {}, new URL("file:///a"), new Box(1), Promise.resolve()];
    for (const [index, copy] of toPlain(kept).entries())
      expect([copy, toPlain(copy)].every((one) => one === kept[index])).toBe(true);
  });

  test("copies an instance or an Error that holds a wrapper, and leaves the original alone", () => {
    const item = stored(record(1));
    const holders: any[] = [new Vector(item), Object.assign(new TypeError("bad"), { x: item })];
    for (const [index, copy] of toPlain(holders).entries()) {
      expect([copy.constructor, copy.message, copy.x]).toEqual([
        holders[index].constructor,
        holders[index].message,
        record(1),
      ]);
      expect([isWrapper(copy.x), isWrapper(holders[index].x)]).toEqual([false, true]);
    }
  });

  test("takes any key as data", () => {
    const item = stored(record(1));
    const withKeys = (value) => Object.fromEntries(ODD_KEYS.map((key) => [key, value]));
    expectAlike(toPlain(withKeys(item)), withKeys(record(1)));
  });

  test("takes deep, long and sparse values", () => {
    const item = stored(record(1));
    let deep = toPlain(times(20_000).reduce((next) => ({ next }), item));
    while ("next" in deep) deep = deep.next;
    const long = new Array(2 ** 20 + 9).fill(0, 1, -1);
    long[5] = item;
    const [list, sparse] = toPlain([long, Object.assign([], { 4e9: item })]);
    expect([list.length, 0 in list, list[1], long.length - 1 in list, sparse.length]).toEqual([
      long.length,
      false,
      0,
      false,
      4e9 + 1,
    ]);
    for (const copy of [deep, list[5], sparse[4e9]]) expect([isWrapper(copy), copy]).toEqual([false, record(1)]);
  });
});
