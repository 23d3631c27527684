import { runInNewContext } from "node:vm";
import {
  createObjectBuffer,
  getUnderlyingArrayBuffer,
  isWrapper,
  toPlain,
  transaction,
  UnsupportedValueError,
  verify,
} from "../../src";
import { KB, times } from "../support/data.cjs";
import { expectAlike, expectRefusal, stored, used } from "../support/heaps";

describe("primitives read back as themselves, as values and as keys", () => {
  const edges = (bits: number[]) =>
    bits.map((bit) => 2n ** BigInt(bit)).flatMap((edge) => [edge - 1n, edge, -edge, -edge - 1n]);
  const ofEachLength = (unit: string) => times(40, (length) => unit.repeat(length));

  test.each<[string, unknown[]]>([
    ["constants", [undefined, null, true, false]],
    [
      "numbers",
      [
        0,
        -0,
        NaN,
        Infinity,
        -Infinity,
        0.1,
        Number.MIN_VALUE,
        -Number.MAX_VALUE,
        ...edges([30, 31, 32, 53]).map(Number),
      ],
    ],
    ["BigInts", [0n, ...edges([1, 31, 32, 47, 48, 63, 64, 128, 10_000])]],
    [
      "Latin-1 strings",
      [...ofEachLength("a"), ...ofEachLength("\0"), ...ofEachLength("ÿ"), String.fromCharCode(...times(256))],
    ],
    ["wide strings", [...ofEachLength("Ā"), ...ofEachLength("😀"), "\ufeffmark at the start", `${"a".repeat(99)}€`]],
    ["lone surrogates", [...ofEachLength("\ud800"), "a\udc00b", `${"long ".repeat(99)}\udfff\ud800`]],
    ["long strings", ["\x80é".repeat(300_000), "语".repeat(300_000)]],
  ])("%s", (_name, values) => {
    const root = stored({ copied: values, pushed: [], field: null, set: new Set(values) });
    values.forEach((value, index) => {
      root.pushed.push(value);
      root.field = value;
      for (const read of [root.copied[index], root.pushed[index], root.field]) expect(read).toBe(value);
      expect([root.set.has(value), root.copied.includes(value)]).toEqual([true, true]);
    });
    expectAlike(root.set, new Set(values));
    expectAlike(toPlain(root.copied), values);
    verify(root);
  });

  test("a BigInt that is long enough to be read in halves", () => {
    const number = -(3n ** 4_000_001n);
    expect(stored(number) === number).toBe(true);
  });

  test("a NaN with any bits is only a NaN", () => {
    const bits = times(64, (step) => (BigInt(step % 2 ? 0xfff0 + (step >> 2) : 0x7ff0 + (step >> 2)) << 48n) | 0x40n);
    const numbers = [...new Float64Array(BigUint64Array.from(bits).buffer)];
    const list = stored(numbers);
    numbers.forEach((number, index) => (list[numbers.length + index] = number));
    list.push(...numbers);
    expect([...list]).toEqual(times(3 * numbers.length, () => NaN));
    verify(list);
  });
});

describe("containers", () => {
  test("an array keeps its holes, and takes its elements only", () => {
    const list = stored(Object.assign([, 1, undefined, , ,], { label: "left out" }));
    expectAlike(list, [, 1, undefined, , ,]);
    list.label = "kept";
    expect([list.label, list.length]).toEqual(["kept", 5]);
  });

  test("a Date may be invalid or at the end of time", () => {
    const dates = [NaN, 8.64e15, -8.64e15, 0].map((time) => new Date(time));
    expectAlike(stored(dates), dates);
  });

  test("values of another realm are told by brand", () => {
    const foreign = runInNewContext("({ list: [1], map: new Map([[1, 2]]), set: new Set([3]), date: new Date(4) })");
    expectAlike(stored(foreign), { list: [1], map: new Map([[1, 2]]), set: new Set([3]), date: new Date(4) });
  });

  test("a class instance gives its own enumerable properties", () => {
    class Point {
      x = 1;
      get inherited() {
        return 2;
      }
    }
    const point = Object.defineProperties(new Point(), {
      hidden: { value: 3 },
      computed: { get: () => 4, enumerable: true },
      [Symbol()]: { value: 5, enumerable: true },
    });
    expectAlike(stored(point), { x: 1, computed: 4 });
    expect(Object.getPrototypeOf(stored(point))).toBe(Object.prototype);
    expectAlike(stored(Object.assign(Object.create(null), { a: 1 })), { a: 1 });
  });

  test("a frozen value is stored as a writable one", () => {
    const object = stored(Object.freeze({ a: 1 }));
    object.a = 2;
    expect(object.a).toBe(2);
  });
});

describe("views", () => {
  const types: any[] = [
    Int8Array,
    Uint8Array,
    Uint8ClampedArray,
    Int16Array,
    Uint16Array,
    Int32Array,
    Uint32Array,
    Float32Array,
    Float64Array,
    BigInt64Array,
    BigUint64Array,
  ];

  test.each(types.map((type) => [type.name, type]))("a %s is a real view of the heap", (name, type) => {
    const [one, two, nine] = [1, 2, 9].map((item) => (name.startsWith("Big") ? BigInt(item) : item));
    const source = type.of(one, two);
    const root = stored({ view: source, empty: new type(0) });
    expect(root.view).toBeInstanceOf(type);
    expect(root.view.buffer).toBe(getUnderlyingArrayBuffer(root));
    root.view[0] = nine;
    expect([[...root.view], [...source], root.empty.length]).toEqual([[nine, two], [one, two], 0]);
  });

  test("a Buffer and a DataView keep their types", () => {
    const root = stored({ buffer: Buffer.from("héllo"), view: new DataView(Uint8Array.of(0, 1, 2, 3).buffer, 1, 2) });
    expect([Buffer.isBuffer(root.buffer), root.buffer.toString()]).toEqual([true, "héllo"]);
    expect([root.view.byteLength, root.view.getUint16(0)]).toEqual([2, 0x0102]);
    expect(root.view.buffer).toBe(getUnderlyingArrayBuffer(root));
  });

  test("only the viewed bytes are stored", () => {
    const root = stored({ view: null });
    const before = used(root);
    root.view = new Uint8Array(1000 * KB).fill(7, 500, 504).subarray(499, 505);
    expect([...root.view]).toEqual([0, 7, 7, 7, 7, 0]);
    expect(used(root) - before).toBeLessThan(KB);
  });

  test.each([true, false])("a view stays live while the heap grows (shared: %s)", (shared) => {
    const root = createObjectBuffer<any>({ view: Uint8Array.of(1, 2) }, { size: 16 * KB, shared });
    const { view } = root;
    root.large = "x".repeat(2000 * KB);
    view[0] = 9;
    expect([[...view], [...root.view]]).toEqual([
      [9, 2],
      [9, 2],
    ]);
  });

  test("its bytes are outside rollback", () => {
    const root = stored({ view: Uint8Array.of(1), number: 1 });
    const change = () => {
      root.view[0] = root.number = 2;
      throw new EvalError();
    };
    expect(() => transaction(root, change)).toThrow(EvalError);
    expect([root.view[0], root.number]).toEqual([2, 1]);
  });
});

describe("values that read back as copies", () => {
  test("an ArrayBuffer", () => {
    const root = stored({ bytes: Uint8Array.of(1, 2, 3).buffer });
    expect(Object.prototype.toString.call(root.bytes)).toBe("[object ArrayBuffer]");
    new Uint8Array(root.bytes).fill(0);
    expect([...new Uint8Array(root.bytes)]).toEqual([1, 2, 3]);
  });

  test("a RegExp", () => {
    const pattern = stored(/a\/(?<é>.)/gisu);
    expect(pattern).toEqual(/a\/(?<é>.)/gisu);
    expect([isWrapper(pattern), pattern.exec("A/😀").groups.é]).toEqual([false, "😀"]);
  });

  test.each([Error, TypeError, RangeError, SyntaxError].map((type) => [type.name, type]))("%s", (name, type: any) => {
    const error = new type("went wrong");
    const root = stored({ error });
    root.error.message = "changed in the copy";
    expect(root.error).toBeInstanceOf(type);
    expect([root.error.name, root.error.message, root.error.stack]).toEqual([name, "went wrong", error.stack]);
  });
});

describe("values that are never stored", () => {
  test.each<[string, unknown]>([
    ["a function", () => {}],
    ["a class", class {}],
    ["a symbol", Symbol("s")],
    ["a Promise", Promise.resolve()],
    ["a WeakMap", new WeakMap()],
    ["a WeakSet", new WeakSet()],
    ["a WeakRef", new WeakRef({})],
    ["a URL", new URL("file:///a")],
    ["a SharedArrayBuffer", new SharedArrayBuffer(8)],
    ["a boxed number", Object(1)],
    ["a boxed string", Object("a")],
    ["a boxed boolean", Object(true)],
    ["a boxed BigInt", Object(1n)],
  ])("%s is refused, with the path to it", (_name, bad) => {
    const value = { users: [{}, "a string that needs a block", {}, { onChange: bad }] };
    const root = stored({ slot: { old: true } });
    expect(() => createObjectBuffer(value)).toThrow(UnsupportedValueError);
    expect(() => createObjectBuffer(value)).toThrow("users[3].onChange");
    expectRefusal(root, () => (root.slot = bad), UnsupportedValueError);
    expectRefusal(root, () => (root.added = value), "users[3].onChange");
  });

  test("the path goes through a Map", () => {
    const value = { handlers: new Map([["click", { run() {} }]]) };
    expect(() => createObjectBuffer(value)).toThrow(/handlers.*click.*run/);
  });
});
