import {
  closeObjectBuffer,
  createObjectBuffer,
  DisposedError,
  freeze,
  registerClass,
  ReadOnlyError,
  scan,
  toLazy,
  transaction,
  toPlain,
} from "../../src";
import { stringify, stringifyStream } from "../../src/json";
import { ODD_KEYS, record, times, wideObject } from "../support/data.cjs";

async function textOf(chunks: AsyncIterable<Uint8Array>): Promise<string> {
  const all = [];
  for await (const chunk of chunks) all.push(chunk);
  return Buffer.concat(all).toString();
}

async function expectAsBuiltIn(root: unknown): Promise<void> {
  for (const space of [undefined, 2, "\n-é"]) {
    const expected = JSON.stringify(toPlain(root), undefined, space);
    expect(stringify(root, { space })).toBe(expected);
    expect(await textOf(stringifyStream(root, { space }))).toBe(expected);
  }
}

test("every kind of value is written as JSON.stringify writes its copy", async () => {
  const shared = { note: "twice, but no cycle" };
  const kinds = [
    ...[undefined, null, true, false, NaN, -Infinity, -0, 1e21, 1e-7, "", "é\n", "\ud800", "😀 and \udc00"],
    ...[new Date(0), new Date(NaN), /a/g, Object.assign(new TypeError("no"), { code: "E", list: [1] })],
    ...[new Map([[1, 2]]), new Set([1]), Float32Array.of(0.1, NaN), new Uint8Array(0), new Int16Array(2500)],
    ...[
      Buffer.from("abc"),
      Buffer.alloc(0),
      new DataView(new ArrayBuffer(2)),
      new ArrayBuffer(2),
      new BigInt64Array(0),
    ],
    ...[[], {}, [, 1, ,], { a: undefined }, shared, shared, wideObject(200)],
  ];
  const named = Object.fromEntries(kinds.map((value, index) => [`key ${index}`, value]));
  const root = createObjectBuffer({ kinds, named, odd: Object.fromEntries(ODD_KEYS.map((key: string) => [key, key])) });
  await expectAsBuiltIn(root);
  await expectAsBuiltIn(root.kinds[13] as Date);
  await expectAsBuiltIn(createObjectBuffer(new Map([[1, 2]])));
});

test("containers that have been changed keep the language's order and lose what was deleted", async () => {
  const root: any = createObjectBuffer({ small: { b: 1 }, table: {}, wide: wideObject(200), list: [1, 2], sparse: [] });
  for (const key of ["7", "a", "3"]) root.small[key] = key;
  for (let index = 100; index > 0; index--) root.table[index % 3 ? index * 1e5 : `key ${index}`] = index;
  delete root.table[5e5];
  delete root.wide["key 7"];
  root.list.name = "left out";
  root.list.shift();
  root.sparse[5000] = { far: true };
  await expectAsBuiltIn(root);
});

test("long strings are cut into chunks at no wrong place", async () => {
  const texts = ["a".repeat(70_001), 'é"'.repeat(20_000), `x${"😀".repeat(20_000)}`, "\ud83d".repeat(9000)];
  await expectAsBuiltIn(createObjectBuffer({ texts, [texts[2]]: 1 }));
});

test("space is taken as JSON.stringify takes it", () => {
  const value = { a: [1, { b: "\t" }] };
  for (const space of [-1, 3.7, 99, NaN, "", "more than ten characters", `x${"😀".repeat(5)}`]) {
    expect(stringify(createObjectBuffer(value), { space })).toBe(JSON.stringify(value, undefined, space));
  }
});

test("toJSON of a registered class gets its key, and may hide a cycle or leave the value out", async () => {
  class Plain {
    field = 1;
  }
  class Child {
    constructor(
      readonly parent: { children: Child[] },
      readonly isHidden = false,
    ) {}
    toJSON(key: string) {
      return this.isHidden ? undefined : { key, place: [this.parent.children.indexOf(this)] };
    }
  }
  registerClass("Plain", Plain);
  registerClass("Child", Child);
  registerClass("URL", URL, { encode: (url) => url.href, decode: (href) => new URL(href) });
  const family: any = { children: [], plain: new Plain(), links: [new URL("file:///a"), new URL("file:///b")] };
  family.children.push(new Child(family), new Child(family, true), new Child(family));
  family.first = family.children[0];
  family.hidden = family.children[1];
  const root = createObjectBuffer(family);
  expect(stringify(root)).toBe(JSON.stringify(family));
  await expectAsBuiltIn(root);
  expect(stringify(root.hidden)).toBeUndefined();
});

test.each([BigInt, Map, Array, Object])("toJSON that a program adds to %p is called", ({ prototype }) => {
  const value = { big: 1n, map: new Map([[1, 2]]), list: [3] };
  const root = createObjectBuffer(prototype === BigInt.prototype ? value : { ...value, big: 1 });
  Object.defineProperty(prototype, "toJSON", { value: (key: string) => `at "${key}"`, configurable: true });
  let texts;
  try {
    texts = [stringify(root), JSON.stringify(toPlain(root))];
  } finally {
    Reflect.deleteProperty(prototype, "toJSON");
  }
  expect(texts[0]).toBe(texts[1]);
  expect(texts[0]).toContain("at ");
});

test("toJSON can read the heap that is being written, but cannot change it", () => {
  let isWriting = false;
  class Meddler {
    toJSON() {
      if (isWriting) root.list.length = 0;
      return root.list[1]?.[0];
    }
  }
  registerClass("Meddler", Meddler);
  const root = createObjectBuffer({ list: [new Meddler(), ["a string with a block"]] });
  const text = '{"list":["a string with a block",["a string with a block"]]}';
  expect([transaction(root, () => stringify(root)), stringify(root)]).toEqual([text, text]);
  isWriting = true;
  expect(() => stringify(root)).toThrow(ReadOnlyError);
  expect(() => transaction(root, () => stringify(root))).toThrow(ReadOnlyError);
  expect(root.list).toHaveLength(2);
});

test("cycles and BigInts throw a TypeError, and the heap stays usable", async () => {
  const root: any = createObjectBuffer({ a: { list: [] }, big: { n: 1n } });
  root.a.list.push(root.a);
  expect(() => stringify(root.a)).toThrow(TypeError);
  expect(() => stringify(root.a.list)).toThrow(/circular structure.*"0"/);
  expect(() => stringify(root.big)).toThrow(/BigInt/);
  await expect(textOf(stringifyStream(root))).rejects.toThrow(/circular/);
  root.a.list.pop();
  expect(stringify(root.a)).toBe('{"list":[]}');
});

test("a stream is of the state at the call, whatever is written while it is read", async () => {
  const value = { rows: times(2000, record), bytes: Buffer.alloc(50_000, 1), text: "x".repeat(200_000) };
  const root: any = createObjectBuffer(value);
  const [whole, part] = [stringifyStream(root), stringifyStream(root.rows[3])];
  const first = await whole.next();
  root.bytes.fill(2);
  root.rows[3].id = "changed";
  root.rows = root.text = times(2000, String);
  closeObjectBuffer(root);
  expect(Buffer.from(first.value) + (await textOf(whole)) === JSON.stringify(value)).toBe(true);
  expect(await textOf(part)).toBe(JSON.stringify(value.rows[3]));
});

test("a frozen heap is read in place, until it is closed", async () => {
  const root = createObjectBuffer(times(2000, record));
  freeze(root);
  expect((await textOf(stringifyStream(root))) === JSON.stringify(toPlain(root))).toBe(true);
  const chunks = stringifyStream(root);
  await chunks.next();
  closeObjectBuffer(root);
  await expect(chunks.next()).rejects.toThrow(DisposedError);
});

test("lines needs an array and no space, and writes null for what has no JSON", async () => {
  expect(await textOf(stringifyStream(createObjectBuffer([1, , undefined, ["a\n"]]), { lines: true }))).toBe(
    '1\nnull\nnull\n["a\\n"]\n',
  );
  expect(() => stringifyStream(createObjectBuffer({}), { lines: true })).toThrow(/needs an array/);
  expect(() => stringifyStream(createObjectBuffer([]), { lines: true, space: 2 })).toThrow(/with space/);
  const rows = createObjectBuffer([{ id: 1 }, { id: 2 }]);
  expect(await textOf(stringifyStream([...rows, undefined, [3]], { lines: true }))).toBe(
    '{"id":1}\n{"id":2}\nnull\n[3]\n',
  );
  expect(await textOf(stringifyStream(toLazy(rows), { lines: true }))).toBe('{"id":1}\n{"id":2}\n');
  expect(await textOf(stringifyStream([], { lines: true }))).toBe("");
});

test("the replacer and the indent of JSON.stringify are refused, not ignored", () => {
  const root = createObjectBuffer({ a: 1 });
  for (const print of [stringify, stringifyStream] as ((...args: unknown[]) => unknown)[]) {
    for (const rest of [[null, 2], [undefined, 2], [{}, "\t"], [["a"]]]) {
      expect(() => print(root, ...rest)).toThrow(/options of \w+ must be an object, as in .*space: 2/);
    }
  }
});

describe("a value that is no wrapper", () => {
  class Money {
    constructor(readonly cents: unknown) {}
    toJSON(key: string) {
      return key === "hidden" ? undefined : { key, cents: this.cents };
    }
  }
  registerClass("Money", Money);
  const make = () =>
    createObjectBuffer({
      rows: times(3000, record),
      date: new Date(0),
      money: new Money(5),
      map: new Map([[1, 2]]),
      bytes: Uint8Array.of(1, 2),
    });

  test("is written as its copy is", async () => {
    const [root, other] = [make(), make()];
    const [row] = root.rows;
    const plain = [
      undefined,
      NaN,
      -0,
      "\ud800é",
      () => {},
      Symbol(),
      Object(1),
      Object("a"),
      new Date(0),
      /a/,
      [, 1],
      {},
      [],
    ];
    for (const value of [
      { total: 2, page: { rows: root.rows, empty: [[]], at: root.date }, none: undefined, again: [row, row] },
      root.rows.filter((_: unknown, index: number) => index % 7 === 0),
      { plain, ...plain, row },
      { hidden: root.money, shown: root.money, own: new Money(row), map: root.map, bytes: root.bytes },
      [row, other.rows[1]],
      Object.fromEntries(ODD_KEYS.map((key: string) => [key, row])),
      toLazy(root),
      { lazy: toLazy(root.rows) },
      ...[null, 7, "text", true],
    ]) {
      await expectAsBuiltIn(value);
    }
    scan(createObjectBuffer([record(1)]), (seen) => {
      expect(stringify({ seen })).toBe(JSON.stringify({ seen: record(1) }));
    });
    expect([stringify(undefined), await textOf(stringifyStream(undefined))]).toEqual([undefined, ""]);
  });

  test("is streamed as it was at the call", async () => {
    const root = make();
    const value = { first: root.rows, then: [root.rows[0]] };
    const expected = JSON.stringify(toPlain(value));
    const chunks = stringifyStream(value);
    root.rows[0].id = "changed";
    value.then.pop();
    closeObjectBuffer(root);
    expect((await textOf(chunks)) === expected).toBe(true);
    expect(() => stringify(value)).toThrow(DisposedError);
  });

  test("may be of any depth, but have no cycle and no BigInt", () => {
    let deep: unknown = createObjectBuffer({});
    for (let depth = 0; depth < 20_000; depth++) deep = [deep];
    expect(stringify(deep) === `${"[".repeat(20_000)}{}${"]".repeat(20_000)}`).toBe(true);
    const ring: any = { list: [] };
    ring.list.push(ring);
    expect(() => stringify(ring)).toThrow(/circular structure.*"0"/);
    expect(() => stringify({ id: 1n })).toThrow(/BigInt/);
  });

  test("with bigints, has digits for a BigInt wherever it stands", async () => {
    const id = -(2n ** 70n);
    const value = { id, list: BigInt64Array.of(3n), money: new Money(id), text: `${id}` };
    const root = createObjectBuffer(value);
    const marked = (_: string, member: unknown) => (typeof member === "bigint" ? `<${member}>` : member);
    for (const given of [root, { root, id }, value, id]) {
      const expected = JSON.stringify(toPlain(given), marked, 2).replace(/"<|>"/g, "");
      expect(stringify(given, { bigints: true, space: 2 })).toBe(expected);
      expect(await textOf(stringifyStream(given, { bigints: true, space: 2 }))).toBe(expected);
    }
  });
});
