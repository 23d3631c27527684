import fc from "fast-check";
import { createObjectBuffer, sizeOf, UnsupportedValueError, verify } from "../../src";
import { fixedSize, mixture, record, times, wideObject } from "../support/data.cjs";
import { expectAlike, used } from "../support/heaps";

function expectToFit(value) {
  const size = sizeOf(value);
  for (const root of [createObjectBuffer(size, value), createObjectBuffer(value, fixedSize(size))]) {
    expect(used(root)).toBeLessThanOrEqual(size);
    verify(root);
  }
}

test.each<[string, unknown]>([
  ["an empty object", {}],
  ["an empty Map", new Map()],
  ["a mixture with a cycle", mixture()],
  ["many keys", wideObject(5000)],
  ["many keys twice", times(2, () => wideObject(5000, ""))],
  ["many key lists", times(2000, (index) => ({ [`key ${index}`]: index }))],
  ["many strings", times(5000, (index) => `строка номер ${index}`)],
  ["holes", new Array(10_000)],
  ["one long string", ["x".repeat(1_000_001)]],
  ["binary data", [new Float64Array(999), new ArrayBuffer(3), Buffer.alloc(5), /a/g, new Error("e"), 2n ** 999n]],
])("a heap of sizeOf(value) holds %s", (_name, value) => expectToFit(value));

test("a heap of sizeOf(value) holds any value", () => {
  const anything = fc.anything({
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withTypedArray: true,
    stringUnit: "binary",
  });
  fc.assert(fc.property(fc.array(anything), expectToFit), { seed: 1, numRuns: 200 });
});

test("sizeOf is not wasteful, and counts a shared value once", () => {
  const records = times(1000, record);
  expect(sizeOf(records)).toBeLessThan(3 * used(createObjectBuffer(records)));
  expect(sizeOf([records, records])).toBeLessThan(1.1 * sizeOf(records));
});

test("sizeOf takes a wrapper", () => {
  const wrapper = createObjectBuffer(mixture());
  expectAlike(createObjectBuffer(sizeOf(wrapper), wrapper), mixture());
});

test("sizeOf refuses what cannot be stored", () => {
  expect(() => sizeOf({ run() {} })).toThrow(UnsupportedValueError);
});
