import { inspect } from "node:util";
import { isWrapper, toPlain } from "../../src";
import { record } from "../support/data.cjs";
import { stored } from "../support/heaps";
import { scenariosOf } from "../support/scenarios.cjs";

describe.each<[string, any, (item: number) => unknown]>([
  ["object", Object, (item) => ({ a: { b: item } })],
  ["array", Array, (item) => [1, [item]]],
  ["Map", Map, (item) => new Map([["a", { b: item }]])],
  ["Set", Set, (item) => new Set([1, item])],
  ["Date", Date, (item) => new Date(item)],
])("a wrapped %s", (_name, type, make) => {
  test("passes for the built-in", () => {
    const wrapper = stored(make(2));
    expect(wrapper).toBeInstanceOf(type);
    expect(wrapper.constructor).toBe(type);
    expect(Array.isArray(wrapper)).toBe(type === Array);
    expect(Object.prototype.toString.call(wrapper)).toBe(`[object ${type.name}]`);
    expect(String(wrapper)).toBe(String(make(2)));
    expect(Object.keys(wrapper)).toEqual(Object.keys(make(2) as object));
    expect(JSON.stringify(wrapper)).toBe(JSON.stringify(make(2)));
  });

  test("is equal in jest to the same contents, and to no others", () => {
    const wrapper = stored(make(2));
    expect(wrapper).toEqual(make(2));
    expect(make(2)).toEqual(wrapper);
    expect(wrapper).toStrictEqual(make(2));
    expect(wrapper).toEqual(stored(make(2)));
    expect(wrapper).not.toEqual(make(3));
    expect(wrapper).not.toEqual(stored(make(3)));
  });

  test("prints its contents", () => {
    expect(inspect(stored(make(2)))).toBe(inspect(make(2)));
  });

  test("is a wrapper, and its copy is not", () => {
    const wrapper = stored(make(2));
    expect([wrapper, toPlain(wrapper), make(2), Object.create(wrapper)].map(isWrapper)).toEqual([
      true,
      false,
      false,
      false,
    ]);
  });
});

test("nothing else is a wrapper", () => {
  const others = [
    undefined,
    null,
    1,
    "a",
    Symbol(),
    () => {},
    new Proxy({}, { get: () => true }),
    stored(new Uint8Array(1)),
  ];
  expect(others.filter(isWrapper)).toHaveLength(0);
});

test("JSON.stringify takes a replacer and an indent, and reports a cycle", () => {
  const value = { ...record(3), when: new Date(0), holes: [, undefined] };
  const wrapper = stored(value);
  expect(JSON.stringify(wrapper, null, 2)).toBe(JSON.stringify(value, null, 2));
  expect(JSON.stringify(wrapper, ["pos", "x"])).toBe('{"pos":{"x":3}}');
  wrapper.pos.owner = wrapper;
  expect(() => JSON.stringify(wrapper)).toThrow(/circular/);
});

test("a Date wrapper is compared and printed by its present time", () => {
  const date = stored(new Date(0));
  date.setUTCFullYear(2000);
  expect(date).toEqual(new Date("2000-01-01"));
  expect(inspect(date)).toBe("2000-01-01T00:00:00.000Z");
});

test("console.log prints nested values, holes and cycles as it does for built-ins", () =>
  scenariosOf(__dirname, "printing.mjs")("printsAsBuiltIns"));
