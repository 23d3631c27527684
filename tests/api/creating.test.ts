import {
  createObjectBuffer,
  getUnderlyingArrayBuffer,
  inspectHeap,
  loadObjectBuffer,
  memoryStats,
  OutOfMemoryError,
  UnsupportedValueError,
  verify,
} from "../../src";
import { fixedSize, KB, MB, mixture, record, times } from "../support/data.cjs";
import { copyOf, expectAlike, expectRefusal, used } from "../support/heaps";
import { outcome } from "../support/snapshot.cjs";

const create: any = createObjectBuffer;
const bufferType = (root) => Object.prototype.toString.call(getUnderlyingArrayBuffer(root)).slice(8, -1);

describe("createObjectBuffer(value, options)", () => {
  test.each([[{ a: 1 }], [[1, 2]], [new Map([[1, 2]])], [new Set([1])]])("takes %p as the root", (value) => {
    const root = create(value);
    expectAlike(root, value);
    expect(loadObjectBuffer(getUnderlyingArrayBuffer(root))).toBe(root);
  });

  test("is shared unless told otherwise", () => {
    expect([create({}), create({}, { shared: false })].map(bufferType)).toEqual(["SharedArrayBuffer", "ArrayBuffer"]);
  });

  test.each([true, false])("grows in place up to maxSize (shared: %s)", (shared) => {
    const root = create({ rows: [] }, { size: 4 * KB, maxSize: MB, shared });
    const buffer = getUnderlyingArrayBuffer(root);
    const lengthAtFirst = buffer.byteLength;
    for (let id = 0; id < 1000; id++) root.rows.push(record(id));
    expect(getUnderlyingArrayBuffer(root.rows)).toBe(buffer);
    expect(buffer.byteLength).toBeGreaterThan(lengthAtFirst);
    expectAlike(root.rows, times(1000, record));
    expectRefusal(root, () => (root.large = "x".repeat(MB)), OutOfMemoryError);
    root.large = "x".repeat(MB / 2);
    expect(memoryStats(root).total).toBeLessThanOrEqual(memoryStats(root).max);
  });

  test("grows to hold a first value that is larger than size, but not past maxSize", () => {
    expect(create(times(1000, record), { size: KB })).toHaveLength(1000);
    expect(() => create(times(1000, record), { maxSize: 16 * KB })).toThrow(OutOfMemoryError);
  });

  test.each([undefined, null, "text", true, () => {}])("refuses %p as the root", (value) => {
    expect(outcome(() => create(value)).threw).toMatch(/^(UnsupportedValueError|TypeError)$/);
  });

  test.each([
    { size: -1 },
    { size: NaN },
    { size: "big" },
    { size: Infinity },
    { maxSize: -1 },
    { size: 2 * MB, maxSize: MB },
    { shared: "yes" },
    { lockTimeout: -1 },
    { lockTimeout: "soon" },
  ])("refuses the options %p, and names the option", (options) => {
    expect(outcome(() => create({}, options)).threw).toMatch(/^(TypeError|RangeError)$/);
    expect(() => create({}, options)).toThrow(Object.keys(options).at(-1));
  });
});

describe("createObjectBuffer(size, value, settings, kind)", () => {
  test("is unshared unless told otherwise", () => {
    const roots = [create(KB, {}), create(KB, {}, {}, "vanilla"), create(KB, {}, {}, "shared")];
    expect(roots.map(bufferType)).toEqual(["ArrayBuffer", "ArrayBuffer", "SharedArrayBuffer"]);
  });

  test.each(["vanilla", "shared"])("makes a usable %s heap of 1,024 bytes that does not grow", (kind) => {
    const root = create(1024, { foo: { bar: new Date(0), arr: [1] } }, { arrayAdditionalAllocation: 0 }, kind);
    root.foo.arr.push("a string that needs a block");
    expectAlike(root, { foo: { bar: new Date(0), arr: [1, "a string that needs a block"] } });
    expectRefusal(root, () => (root.large = "x".repeat(2048)), OutOfMemoryError);
  });

  test("refuses bad input", () => {
    expect(() => create(64, times(100, record))).toThrow(OutOfMemoryError);
    expect(() => create(KB, { run() {} })).toThrow(UnsupportedValueError);
    for (const args of [
      [-1, {}],
      [NaN, {}],
      [KB, {}, {}, "other"],
    ]) {
      expect(outcome(() => create(...args)).threw).toMatch(/^(TypeError|RangeError)$/);
    }
  });
});

test("a size that is no multiple of 8 is rounded up", () => {
  expect(memoryStats(create(10_001, {})).total).toBe(memoryStats(create(10_008, {})).total);
  expect(memoryStats(create({}, fixedSize(10_001))).total).toBeGreaterThanOrEqual(10_008);
});

describe.each([ArrayBuffer, SharedArrayBuffer].map((Type) => [Type.name, Type]))(
  "a copy of the bytes in a %s",
  (_name, Type) => {
    test.each([true, false])("is a different heap (shared: %s)", (shared) => {
      const root = create(mixture(), { size: 128 * KB, shared });
      const copy = loadObjectBuffer<any>(copyOf(getUnderlyingArrayBuffer(root), Type));
      expect(copy === root).toBe(false);
      expectAlike(copy, mixture());
      copy.records[0].name = "changed in the copy";
      root.borrowed = copy.records;
      copy.records.length = 0;
      expect([root.records[0].name, root.borrowed[0].name]).toEqual(["user 0", "changed in the copy"]);
      verify(root);
      verify(copy);
    });
  },
);

test("loading one heap again gives the same root and uses up nothing", () => {
  const root = create({ a: 1 });
  const before = memoryStats(root);
  for (let round = 0; round < 2000; round++) {
    expect(loadObjectBuffer(structuredClone(getUnderlyingArrayBuffer(root))) === root).toBe(true);
  }
  expect(memoryStats(root)).toEqual(before);
});

test("memoryStats adds up and follows the contents", () => {
  const root = create({ text: null }, { size: 64 * KB, maxSize: 4 * MB });
  const before = used(root);
  for (const length of [10 * KB, MB]) {
    root.text = "x".repeat(length);
    const stats = memoryStats(root);
    expect(Object.keys(stats).sort()).toEqual(["available", "max", "top", "total", "used"]);
    expect(stats.used + stats.available).toBe(stats.total);
    expect(stats.used - before).toBeGreaterThanOrEqual(length);
    expect(stats.top).toBeGreaterThanOrEqual(stats.used);
    expect(stats.max).toBeGreaterThanOrEqual(stats.total);
  }
  root.text = null;
  expect(used(root)).toBe(before);
});

test("inspectHeap lists blocks in order, inside the buffer, and shows a new one", () => {
  const root = create(mixture());
  const kindsOfLarge = () =>
    [...inspectHeap(root)].filter(({ size }) => size >= 100 * KB && size < 101 * KB).map(({ kind }) => kind);
  root.large = "x".repeat(100 * KB);
  expect(kindsOfLarge()).toContainEqual(expect.stringMatching(/string/i));
  let end = 0;
  for (const { offset, size, kind } of inspectHeap(root)) {
    expect([offset >= end, size > 0, typeof kind]).toEqual([true, true, "string"]);
    end = offset + size;
  }
  expect(end).toBeLessThanOrEqual(getUnderlyingArrayBuffer(root).byteLength);
  root.large = null;
  expect(kindsOfLarge()).not.toContainEqual(expect.stringMatching(/string/i));
});
