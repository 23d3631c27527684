import { UnsupportedOperationError, UnsupportedValueError } from "../../src";
import { expectRefusal, stored } from "../support/heaps";

const data = { value: 1, writable: true, enumerable: true, configurable: true };

describe.each([
  ["an object", () => ({ 0: "zero" })],
  ["an array", () => ["zero"]],
])("%s refuses", (_name, make) => {
  test.each<[string, (wrapper: any) => unknown]>([
    ["a getter", (wrapper) => Object.defineProperty(wrapper, "a", { get: () => 1 })],
    ["a setter", (wrapper) => Object.defineProperty(wrapper, "0", { set() {} })],
    ["assigning a symbol key", (wrapper) => (wrapper[Symbol("key")] = 1)],
    ["defining a symbol key", (wrapper) => Object.defineProperty(wrapper, Symbol("key"), data)],
    ["a new prototype", (wrapper) => Object.setPrototypeOf(wrapper, { a: 1 })],
    ["Object.freeze", Object.freeze],
    ["Object.seal", Object.seal],
    ["Object.preventExtensions", Object.preventExtensions],
    ["a read-only property", (wrapper) => Object.defineProperty(wrapper, "0", { ...data, writable: false })],
    ["a hidden property", (wrapper) => Object.defineProperty(wrapper, "0", { ...data, enumerable: false })],
    ["a permanent property", (wrapper) => Object.defineProperty(wrapper, "0", { ...data, configurable: false })],
  ])("%s, and can still be written", (_action, action) => {
    const wrapper = stored(make());
    expectRefusal(wrapper, () => action(wrapper), UnsupportedOperationError);
    wrapper[1] = "one";
    expect(Object.values(wrapper)).toEqual(["zero", "one"]);
  });
});

test.each<[string, (root: any, bad: unknown) => unknown]>([
  ["push", (root, bad) => root.list.push({ good: 1 }, bad)],
  ["unshift", (root, bad) => root.list.unshift({ good: 1 }, bad)],
  ["splice", (root, bad) => root.list.splice(0, 2, { good: 1 }, bad)],
  ["fill", (root, bad) => root.list.fill(bad)],
  ["a write past the end", (root, bad) => (root.list[50] = bad)],
  ["Map#set with it as the value", (root, bad) => root.map.set("a new and long key", bad)],
  ["Map#set with it as the key", (root, bad) => root.map.set(bad, { good: 1 })],
  ["Set#add", (root, bad) => root.set.add(bad)],
])("an unsupported value stops the whole of %s", (_name, action) => {
  const root = stored({ list: [1, { a: 2 }, 3], map: new Map([[1, 2]]), set: new Set([1]) });
  expectRefusal(root, () => action(root, () => {}), UnsupportedValueError);
});

test("looking for a value that cannot be stored finds nothing", () => {
  const { list, map, set } = stored({ list: [{}], map: new Map([[{}, 1]]), set: new Set([{}]) });
  for (const absent of [Symbol(), () => {}, {}, stored({})]) {
    expect([list.includes(absent), map.has(absent), map.delete(absent), set.has(absent)]).not.toContain(true);
    expect([list.indexOf(absent), map.get(absent)]).toEqual([-1, undefined]);
  }
});
