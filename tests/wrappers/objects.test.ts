import { createObjectBuffer, toPlain, verify } from "../../src";
import { ODD_KEYS, times, wideObject } from "../support/data.cjs";
import { expectAlike, stored } from "../support/heaps";

describe.each([
  ["a small object", () => ({})],
  ["a large object", () => wideObject(2000)],
])("%s", (_name, make) => {
  test("lists integer keys in order, then the others as they were added", () => {
    const [actual, expected] = [stored(make()), make()].map((object) => {
      for (const key of ["z", "10", "a", "2", "-1", "4294967295", "01", "4294967294", "0"]) object[key] = key;
      delete object.z;
      object.z = "again";
      object.a = "in place";
      return Object.entries(object);
    });
    expect(actual).toEqual(expected);
  });

  test.each(ODD_KEYS)("keeps the key %j as data", (key) => {
    const expected = { ...make(), [key]: { inner: 1 } };
    const assigned = stored(make());
    assigned[key] = { inner: 1 };
    for (const object of [stored(expected), assigned]) {
      expect(Object.keys(object)).toEqual(Object.keys(expected));
      expect(object[key].inner).toBe(1);
      expect(JSON.stringify(object)).toBe(JSON.stringify(expected));
      expect(JSON.stringify(toPlain(object))).toBe(JSON.stringify(expected));
      expect(Object.getPrototypeOf(object)).toBe(Object.prototype);
      expect(Object.getPrototypeOf(toPlain(object))).toBe(Object.prototype);
      expect(delete object[key]).toBe(true);
      expect(Object.hasOwn(object, key)).toBe(false);
      verify(object);
    }
  });

  test("tells an undefined value from a missing key", () => {
    const object = stored({ ...make(), present: undefined });
    expect(["present" in object, "absent" in object, "toString" in object]).toEqual([true, false, true]);
    expect(object.absent).toBeUndefined();
    expect(object[Symbol.iterator]).toBeUndefined();
  });
});

test("changing the keys of one object leaves others with the same keys alone", () => {
  const rows = stored(times(3, (id) => ({ id, name: "n" })));
  rows[0].extra = true;
  delete rows[2].id;
  expectAlike(rows, [{ id: 0, name: "n", extra: true }, { id: 1, name: "n" }, { name: "n" }]);
});

test("an object grows to 20,000 keys and shrinks again", () => {
  const [actual, expected] = [stored({}), {}].map((object) => {
    for (let index = 0; index < 20_000; index++) object[`key ${index}`] = index;
    for (let index = 0; index < 20_000; index++) if (index % 100) delete object[`key ${index}`];
    return object;
  });
  expectAlike(actual, expected);
  verify(actual);
});

test("spread, rest and Object.assign work in both directions", () => {
  const object = stored({ a: 1, b: { c: 2 }, d: 3 });
  const { a, ...rest } = object;
  expect([a, Object.keys(rest)]).toEqual([1, ["b", "d"]]);
  expect({ ...object }.b).toBe(object.b);
  expect(Object.assign(object, { d: 4, e: [5] })).toBe(object);
  expectAlike(object, { a: 1, b: { c: 2 }, d: 4, e: [5] });
});

test("a wrapper can be awaited", async () => {
  for (const object of [createObjectBuffer({}), createObjectBuffer({ then: 1 })]) expect(await object).toBe(object);
});

test("an object that inherits from a wrapper reads through it and writes to itself", () => {
  const parent = stored({ a: 1 });
  const child = Object.create(parent);
  expect(child.a).toBe(1);
  child.a = 2;
  expect([child.a, parent.a]).toEqual([2, 1]);
});
