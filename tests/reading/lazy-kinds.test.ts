import { inspect, isDeepStrictEqual, types } from "node:util";
import {
  closeObjectBuffer,
  collect,
  createObjectBuffer,
  DisposedError,
  freeze,
  isWrapper,
  registerClass,
  scope,
  toLazy,
  toPlain,
  transaction,
  verify,
} from "../../src";
import { limits } from "../../src/reading/lazy/sizes";
import { record, times, wideObject } from "../support/data.cjs";
import { expectAlike } from "../support/heaps";

const usualLimits = { ...limits };
afterEach(() => Object.assign(limits, usualLimits));

const lazyOf = (value: object): any => toLazy(createObjectBuffer(value));
const print = (value: unknown) => inspect(value, { depth: null, maxArrayLength: null });

class Point {
  constructor(
    public x: number,
    public y: number,
  ) {}

  get sum(): number {
    return this.x + this.y;
  }

  move(): void {
    this.x++;
  }
}
registerClass("Point", Point);
registerClass("URL", URL, { encode: (url) => url.href, decode: (href) => new URL(href) });

describe.each([
  ["of the usual size", {}],
  ["that hold almost nothing", { first: 0, least: 0, modest: 0, most: 1, longest: 1, narrow: 2, heavy: 4 }],
])("with pieces %s", (_, sizes) => {
  beforeEach(() => Object.assign(limits, sizes));

  test("instances have their class, whether their shape is common, rare or large", () => {
    const points = times(100, (i) => new Point(i, 1));
    points.push(Object.assign(new Point(7, 1), { rare: true }), Object.assign(new Point(8, 1), wideObject(300)));
    const lazy = lazyOf({ points, shared: points[0], home: new URL("https://example.com/a") });
    expect(lazy.points.map((point: Point) => point instanceof Point && point.sum)).toEqual(points.map((p) => p.sum));
    expect(print(lazy.points)).toBe(print(points));
    for (const point of lazy.points) expect(() => point.move()).toThrow(TypeError);
    expect([lazy.home instanceof URL, lazy.home.pathname]).toEqual([true, "/a"]);
    expect(toPlain(lazy.points).every((point: Point) => point instanceof Point)).toBe(true);
  });

  test("errors keep their class, properties, cycles and long chains of causes", () => {
    const error = Object.assign(new RangeError("outer", { cause: new TypeError("inner") }), {
      rows: times(50, record),
    });
    Object.assign(error, { self: error });
    const chain = times(600).reduce((cause) => new Error("link", { cause }), new Error("end"));
    const lazy = lazyOf({ error, chain });
    const copy = lazy.error;
    expect([copy instanceof RangeError, copy.cause instanceof TypeError, copy.self === copy]).toEqual([
      true,
      true,
      true,
    ]);
    expect([copy.message, copy.stack, Object.keys(copy)]).toEqual(["outer", error.stack, ["rows", "self"]]);
    expectAlike(copy.rows, error.rows);
    expect(() => (copy.message = "")).toThrow(TypeError);
    let links = 0;
    for (let link = lazy.chain; link.cause; link = link.cause) links++;
    expect(links).toBe(600);
  });

  test("toPlain copies an error too, with the values that it shares", () => {
    const data = { n: 1 };
    const plain = toPlain(lazyOf({ error: Object.assign(new RangeError("text"), { data }), data }));
    expect([plain.error.data === plain.data, plain.error instanceof RangeError]).toEqual([true, true]);
    expect([plain.error.message, Object.isFrozen(plain.error), Object.isFrozen(data)]).toEqual(["text", false, false]);
  });

  test.each([3, 700])("a sparse array of %i elements keeps its holes and its length", (count) => {
    const sparse: unknown[] = [];
    times(count, (i) => (sparse[1000 * i + 7] = { i }));
    sparse.length = 2 ** 32 - 1;
    const lazy = lazyOf({ sparse }).sparse;
    expectAlike(lazy, sparse);
    expect([lazy[8], 8 in lazy, lazy.at(-1), lazy.indexOf(lazy[1007])]).toEqual([undefined, false, undefined, 1007]);
    expectAlike(lazy.slice(5, 1010), sparse.slice(5, 1010));
    expect(print(lazy)).toBe(print(sparse));
  });

  test.each([129, 9000])("objects of %i keys read as plain ones do, also after deletions", (size) => {
    const plain: any[] = times(5, () => ({ ...wideObject(size), 5: { five: 5 } }));
    const root = createObjectBuffer(plain);
    for (const list of [plain, root]) {
      delete list[1]["key 3"];
      list[2].added = [1];
    }
    const lazy = toLazy(root);
    expect(JSON.stringify(lazy)).toBe(JSON.stringify(plain));
    expect(["key 3" in lazy[0], "key 3" in lazy[1], isDeepStrictEqual(lazy[1], plain[1])]).toEqual([true, false, true]);
  });

  test("binary data is as on a wrapper, and a RegExp matches", () => {
    const root = createObjectBuffer({ bytes: Uint8Array.of(1, 2), buffer: new ArrayBuffer(9000), word: /o/g });
    const lazy = toLazy(root);
    root.bytes[0] = 9;
    expect([[...lazy.bytes], lazy.buffer.byteLength, "foo".match(lazy.word)]).toEqual([[9, 2], 9000, ["o", "o"]]);
  });

  test("a walk of a long ring meets each node as one object, and ends", () => {
    const nodes: any[] = times(10_000, (id) => ({ id }));
    nodes.forEach((node, id) => (node.next = nodes[(id + 1) % nodes.length]));
    for (const start of [lazyOf(nodes[0]), lazyOf({ ring: nodes[0] }).ring]) {
      const visited = new Set();
      for (let node = start; !visited.has(node); node = node.next) visited.add(node);
      expect([visited.size, visited.has(start.next.next)]).toEqual([nodes.length, true]);
      let node = start;
      expect(nodes.every(() => visited.has((node = node.next)))).toBe(true);
    }
  });

  test("a search finds an object whose copy has been forgotten, and no other", () => {
    const groups = times(1500, (i) => ({ list: [record(i), record(i)], set: new Set([record(i)]) }));
    const errors = times(600, () => new Error("same"));
    const lazy: any = toLazy(createObjectBuffer({ groups, errors }), { maxBytes: 0 });
    const [group, [member], error] = [lazy.groups[99], lazy.groups[99].set, lazy.errors[99]];
    const [list, item] = [group.list, group.list[1]];
    JSON.stringify([lazy.errors.slice(), lazy.groups]);
    const again = lazy.groups[99];
    expect([again === group, again.list[1] === item, lazy.errors[99] === error]).toEqual([false, false, false]);
    expect([lazy.groups.indexOf(group), again.list.indexOf(item), again.set.has(member)]).toEqual([99, 1, true]);
    expect([list.indexOf(again.list[1]), group.set.has([...again.set][0]), lazy.errors.indexOf(error)]).toEqual([
      1,
      true,
      99,
    ]);
    expect([lazy.groups[8].list.includes(item), lazy.groups[8].set.has(member)]).toEqual([false, false]);
  });

  test("short arrays of numbers keep every kind of number, hole and named property", () => {
    const odd = [0, -0, 7, 0.1, 2 ** 53, -Number.MAX_VALUE, NaN, Infinity, -Infinity, null, undefined, "1", 1n];
    const tuples: unknown[][] = [];
    for (let length = 1; length <= 5; length++) {
      for (let at = 0; at < length; at++) {
        for (const value of odd) tuples.push(times(length, (i) => (i === at ? value : i + 0.5)));
        const holey = times(length);
        delete holey[at];
        tuples.push(holey);
      }
    }
    const root = createObjectBuffer({ tuples, records: tuples.map((tuple) => ({ at: tuple.slice() })), size: [3, 4] });
    Object.assign(root.size, { unit: "m" });
    const lazy: any = toLazy(root);
    expectAlike(lazy.size, Object.assign([3, 4], { unit: "m" }));
    tuples.forEach((tuple, i) => {
      expectAlike(lazy.tuples[i], tuple);
      expectAlike(lazy.records[i].at, tuple);
      expect(() => (lazy.tuples[i][0] = 1)).toThrow(TypeError);
    });
  });

  test("a short array of numbers is found among equal ones, and is one object if it has two parents", () => {
    const lines = times(200, () => times(100, () => [1, 2]));
    const twice = [3, 4];
    const corner = [5, 6, 7];
    const names = new Map(times(40, (i) => [[i, i], `point ${i}`]));
    const lazy = lazyOf({ lines, path: [twice, corner, twice], corner, names, seen: new Set([[8, 9]]) });
    const point = lazy.lines[3][40];
    const [key, member] = [[...lazy.names.keys()][30], [...lazy.seen][0]];
    expect(lazy.lines.flat().length).toBe(20_000);
    expect([lazy.lines[3].indexOf(point), lazy.lines[3].lastIndexOf(point)]).toEqual([40, 40]);
    expect([lazy.lines[3].includes(point), lazy.lines[4].includes(point)]).toEqual([true, false]);
    expect([lazy.path[0] === lazy.path[2], lazy.path[1] === lazy.corner]).toEqual([true, true]);
    expect([lazy.names.get(key), lazy.names.has([30, 30]), lazy.seen.has(member)]).toEqual(["point 30", false, true]);
  });

  test("long containers print as plain ones do, however much of them is shown", () => {
    const holey: unknown[] = times(700, record);
    for (let i = 3; i < 400; i++) if (i % 7 > 1) delete holey[i];
    const ring: unknown[] = times(300);
    ring[5] = { ring, byId: new Map(times(200, (i) => [199 - i, ring])) };
    const containers = {
      numbers: times(700, (i) => i ** 2),
      mixed: times(700, (i) => (i === 100 ? "text" : i ** 2)),
      holey,
      ring,
      map: new Map(times(600, (i) => [600 - i, [i, 1]])),
      set: new Set(times(600, (i) => (i % 2 ? i : { i }))),
      wide: wideObject(700),
      instance: Object.assign(new Point(1, 2), wideObject(700)),
      emptied: [wideObject(200), wideObject(200)],
    };
    const root = createObjectBuffer({ containers });
    for (const key of Object.keys(containers.emptied[0])) {
      delete containers.emptied[0][key];
      delete root.containers.emptied[0][key];
    }
    const lazy = toLazy(root);
    for (const depth of [0, 1, 2, 4, 1]) {
      for (const maxArrayLength of [0, 7, 100, 150, 100]) {
        expect(inspect(lazy, { depth, maxArrayLength })).toBe(inspect({ containers }, { depth, maxArrayLength }));
      }
    }
  });

  test("toPlain of a part can be cloned, and assigning a part stores a copy", () => {
    const rows = times(200, record);
    const plain = { rows, byId: new Map(rows.map((row) => [row.id, row])), ids: new Set(times(700)), at: new Date(5) };
    const root: any = createObjectBuffer({ plain });
    const lazy: any = toLazy(root.plain);
    expect(JSON.stringify(structuredClone(toPlain([lazy.rows])))).toBe(JSON.stringify([rows]));
    expectAlike(toPlain(lazy), plain);
    root.copy = lazy;
    root.plain.rows[0].id = -1;
    expectAlike(root.copy, plain);
    expect(isWrapper(lazy.rows)).toBe(false);
    verify(root);
  });
});

describe("beside changes", () => {
  const twoLists = () => createObjectBuffer<any>({ a: times(2000, record), b: times(2000, record) });

  test("a part whose value was freed throws, even when its memory is in use again", () => {
    const root = createObjectBuffer<any>({
      list: times(900),
      object: wideObject(900),
      map: new Map(times(900).entries()),
    });
    const { list, object, map } = toLazy(root);
    for (const key of ["list", "object", "map"]) delete root[key];
    collect(root);
    root.list = times(900);
    for (const touch of [() => list[3], () => list.length, () => [...list], () => object["key 3"], () => map.get(3)]) {
      expect(touch).toThrow(DisposedError);
    }
  });

  test("it keeps an unlinked value alive, and ends with its heap", () => {
    const root = twoLists();
    const lazy = toLazy(root.a);
    delete root.a;
    collect(root);
    expect(lazy[1500]).toEqual(record(1500));
    closeObjectBuffer(root);
    expect(() => lazy[700]).toThrow(DisposedError);
  });

  test("a later piece is newer, and reading holds no lock", () => {
    const root = twoLists();
    const lazy = toLazy(root);
    for (const row of lazy.a) if (row.id === 0) root.b[1000].name = "changed";
    expect(lazy.b[1000].name).toBe("changed");
    expect(toLazy(freeze(root)).b[1000].name).toBe("changed");
  });

  test.each([5, 1500, 1699])("iterating ends where an array does that shrinks at element %i", (at) => {
    const seenIn = (list: unknown[], read: Iterable<any>) =>
      Array.from(read, (row) => (row?.id === at && (list.length = 1700), row?.id ?? "none"));
    const [plain, { a }] = [times(2000, record), twoLists()];
    for (const list of [plain, a]) delete list[1600];
    expect(seenIn(a, toLazy(a))).toEqual(seenIn(plain, plain));
  });

  test("what an undone transaction made is not taken for what later takes its place", () => {
    const root = createObjectBuffer<any>({});
    const rows = (key: string) => times(900, () => ({ [key]: `${key} is long` }));
    let undone: any;
    const undo = () => {
      root.rows = rows("first");
      JSON.stringify((undone = toLazy(root).rows));
      throw new Error("undo");
    };
    expect(() => scope(() => transaction(root, undo))).toThrow("undo");
    root.rows = rows("other");
    expectAlike(toLazy(root).rows, rows("other"));
    expect(() => undone[5]).toThrow(DisposedError);
  });
});

test("a search down a large tree copies little of it", () => {
  let decoded = 0;
  class Probe {}
  registerClass("Probe", Probe, { encode: () => 0, decode: () => (decoded++, new Probe()) });
  const tree = (from: number, to: number, key = (from + to) >> 1): object | null =>
    from < to ? { key, left: tree(from, key), right: tree(key + 1, to), probe: new Probe() } : null;
  const lazy = lazyOf(tree(0, 8000)!);
  for (let key = 0; key < 8000; key += 80) {
    for (let node = lazy; node.key !== key;) node = key < node.key ? node.left : node.right;
  }
  expect(decoded).toBeLessThan(100 * 150);
});

test("a long string or buffer is read only when it is asked for, and its neighbours are one object each", () => {
  const text = (id: number) => `${id}`.padEnd(9000);
  const row = (id: number) => ({ pos: { id }, body: id % 2 ? text(id) : new ArrayBuffer(9000), tags: [id] });
  const root = createObjectBuffer<any>({ first: { n: 1 }, rows: times(10, row), small: { text: "not so long" } });
  const lazy: any = toLazy(root);
  const positions = lazy.rows.map((row: any) => row.pos);
  // Only a value that has yet to be read can show these.
  [root.rows[2].body, root.rows[3].body] = [new ArrayBuffer(9001), text(-3)];
  expect([lazy.rows[2].body.byteLength, lazy.rows[3].body, lazy.rows[5].body]).toEqual([9001, text(-3), text(5)]);
  expect(positions.every((pos: object, id: number) => pos === lazy.rows[id].pos)).toBe(true);
  expect(structuredClone([lazy.first, lazy.small])).toEqual([{ n: 1 }, { text: "not so long" }]);
});

test("a short array with many named properties is not copied unasked", () => {
  const root = createObjectBuffer<any>({ list: [1, 2, 3] });
  Object.assign(root.list, wideObject(5000));
  const { list } = toLazy(root);
  expect([types.isProxy(list), list[2], list["key 4000"]]).toEqual([true, 3, root.list["key 4000"]]);
});

test("printing copies only what is shown", () => {
  class Counted {}
  const decode = jest.fn(() => new Counted());
  registerClass("Counted", Counted, { encode: () => 0, decode });
  const entries = () => times(20_000, (i) => [`key ${i}`, new Counted()]);
  const lazy = lazyOf({
    list: entries().map(([, value]) => value),
    map: new Map(entries()),
    a: { b: { deep: Object.fromEntries(entries()) } },
  });
  expect(inspect(lazy)).toMatch(/19900 more items[^]*Map\(20000\)[^]*19900 more items[^]*deep: \[Object\]/);
  expect(decode.mock.calls.length).toBeLessThan(1000);
});

test("a printer that asks no part says how to see it", () => {
  const lazy = lazyOf({ list: times(5000), wide: wideObject(5000) });
  for (const part of [lazy.list, lazy.wide]) {
    expect(inspect(part, { customInspect: false })).toMatch(/^(Array\(0\)|Object) \[from toLazy: use toPlain/);
  }
  expect(inspect(lazy.list, { showProxy: true })).toMatch(/^Proxy \[[^{]*4900 more items[^{]*$/);
  expect([lazy.list, lazy.wide].map((part) => ({}).toString.call(part))).toEqual(["[object Array]", "[object Object]"]);
});

test("reading sets no timer itself, as a script that is stopped there would leave Node's timers broken", async () => {
  const lazy = lazyOf(times(20_000, record));
  await new Promise((resolve) => setTimeout(resolve, 5));
  const before = process.getActiveResourcesInfo();
  expect([...lazy].length).toBe(20_000);
  expect(process.getActiveResourcesInfo()).toEqual(before);
});

test("it takes only a wrapper", () => {
  for (const value of [{}, null, lazyOf({})]) expect(() => toLazy(value)).toThrow(/toLazy/);
});
