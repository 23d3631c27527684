import { collect, createObjectBuffer, isWrapper, scope, verify } from "../../src";
import { mixture, record, times } from "../support/data.cjs";
import { expectAlike, expectRefusal, stored, used } from "../support/heaps";
import { scenariosOf } from "../support/scenarios.cjs";

test("cycles and shared references are kept, on creation and on assignment", () => {
  const root = createObjectBuffer(mixture());
  expectAlike(root, mixture());
  root.again = mixture();
  expectAlike(root.again, mixture());
  verify(root);
});

test.each([{}, [], new Map(), new Set(), new Date(0)])("%p has one wrapper, however it is reached", (value) => {
  const root = stored({ a: value, list: [value], map: new Map([[value, value]]), set: new Set([value]) });
  const { a } = root;
  expect(isWrapper(a)).toBe(true);
  for (const other of [root.a, root.list[0], root.list.at(0), root.map.get(a), [...root.set][0]]) expect(other).toBe(a);
});

test("assigning an ordinary value copies it each time", () => {
  const root = stored({});
  const value = { count: 1 };
  root.a = root.b = value;
  value.count = 2;
  root.a.count = 3;
  expect([value.count, root.a.count, root.b.count]).toEqual([2, 3, 1]);
});

test("assigning a wrapper of the same heap makes a reference, also from inside an ordinary value", () => {
  const root = stored({ big: times(500, record), alias: null });
  const before = used(root);
  root.alias = root.big;
  expect(used(root)).toBe(before);
  root.holder = { deep: [root.big] };
  expect(root.alias).toBe(root.big);
  expect(root.holder.deep[0]).toBe(root.big);
});

test("assigning a wrapper of another heap makes a copy", () => {
  const source = createObjectBuffer(mixture());
  const target = stored({});
  target.copy = source;
  const clone = createObjectBuffer(source);
  source.list.length = 0;
  source.map.clear();
  source.date.setTime(0);
  expectAlike(target.copy, mixture());
  expectAlike(clone, mixture());
  verify(target);
});

test("objects count by identity as keys", () => {
  const root = stored({ a: {}, b: {}, map: new Map() });
  root.map.set(root.a, "a").set(root.b, "b");
  Object.assign(root.a, record(1));
  expect([root.map.get(root.a), root.map.get(root.b), root.map.get({})]).toEqual(["a", "b", undefined]);
});

test("a wrapper keeps an unlinked value alive, and can link it again", () => {
  const root = stored({ item: record(1) });
  const { item } = root;
  delete root.item;
  collect(root);
  root.filler = times(100, record);
  expectAlike(item, record(1));
  root.back = item;
  expect(root.back).toBe(item);
  verify(root);
});

test("a value can be replaced by itself or by its own child", () => {
  const root = stored({ node: { next: { next: null, text: "a string that needs a block" } } });
  scope(() => {
    const { node } = root;
    root.node = node;
    root.node = node.next;
  });
  expectAlike(root, { node: { next: null, text: "a string that needs a block" } });
  verify(root);
});

describe("a getter that runs while its object is copied in", () => {
  const withGetter = (get) => Object.defineProperty({ first: record(1) }, "lazy", { get, enumerable: true });

  test("can read and write the same heap, and make it grow", () => {
    const root = stored({ count: 1, log: [] });
    root.value = withGetter(() => {
      root.log.push(times(3000, record));
      return root.count;
    });
    expectAlike(root.value, { first: record(1), lazy: 1 });
    expect(root.log.at(-1)[2999].name).toBe("user 2999");
    verify(root);
  });

  test("can change the container that is being written", () => {
    const [actual, expected] = [(value) => stored(value), (value) => value].map((make) => {
      const root = make({ list: [1, 2, 3], object: { a: 1, b: 2 }, map: new Map([["b", 1]]) });
      const lazily = (get) => (isWrapper(root) ? withGetter(get) : { ...withGetter(get) });
      root.list[1] = lazily(() => (root.list.length = 0));
      root.object.b = lazily(() => delete root.object.a);
      root.map.set(
        "b",
        lazily(() => root.map.clear()),
      );
      return root;
    });
    expectAlike(actual, expected);
    verify(actual);
  });

  test("can collect without harm to the half-made copy", () => {
    const root = stored({});
    root.value = withGetter(() => (collect(root), 1));
    expectAlike(root.value, { first: record(1), lazy: 1 });
    verify(root);
  });

  test("can throw, which leaves the heap as it was", () => {
    const root = stored({ value: "old" });
    const fail = () => {
      throw new EvalError();
    };
    expectRefusal(root, () => (root.value = [record(2), withGetter(fail)]), EvalError);
  });
});

describe("a chain 100,000 links deep", () => {
  const run = scenariosOf(__dirname, "large-values.mjs");

  test("of objects is copied in, copied out and freed", () => run("deepChain", "objects", 100_000));
  test("of arrays and Maps in a ring is copied in, copied out and collected", () => run("deepChain", "ring", 100_000));
});
