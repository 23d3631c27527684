import {
  createObjectBuffer,
  freeze,
  getIn,
  getUnderlyingArrayBuffer,
  loadObjectBuffer,
  ReadOnlyError,
  scan,
  toPlain,
  transaction,
} from "../../src";
import { mixture } from "../support/data.cjs";
import { copyOf, expectAlike, expectRefusal, stored } from "../support/heaps";

test("a frozen heap is read in every way", () => {
  const root = createObjectBuffer(mixture());
  expect(freeze(root)).toBe(root);
  expect(freeze(root.list)).toBe(root.list);
  expectAlike(root, mixture());
  expectAlike(toPlain(root), mixture());
  expect(getIn(root, ["records", 2, "pos", "x"])).toBe(2);
  expect(transaction(root, () => root.records.length)).toBe(3);
  expect(root.records.toReversed().map((row) => row.id)).toEqual([2, 1, 0]);
  let sum = 0;
  scan(root.records, (row: any) => void (sum += row.score));
  expect(sum).toBe(4.5);
});

test.each<[string, (root: any) => unknown]>([
  ["a number field", (root) => (root.object.number = 2)],
  ["a new key", (root) => (root.object.added = 1)],
  ["delete", (root) => delete root.object.number],
  ["defineProperty", (root) => Object.defineProperty(root.object, "number", { value: 2 })],
  ["an element", (root) => (root.list[0] = 2)],
  ["length", (root) => (root.list.length = 0)],
  ...["push", "unshift", "pop", "shift", "splice", "fill", "reverse", "copyWithin"].map((name): any => [
    name,
    (root) => root.list[name](1),
  ]),
  ["sort", (root) => root.list.sort()],
  ...["set", "delete", "clear"].map((name): any => [`Map#${name}`, (root) => root.map[name](1, 3)]),
  ["Set#add", (root) => root.set.add(2)],
  ...["delete", "clear"].map((name): any => [`Set#${name}`, (root) => root.set[name](1)]),
  ["a Date", (root) => root.date.setHours(5)],
  ["a write in a transaction", (root) => transaction(root, () => root.object.number++)],
])("freezing any wrapper makes the whole heap refuse %s", (_name, write) => {
  const root = stored({
    object: { number: 1 },
    list: [3, 1, 2],
    map: new Map([[1, 2]]),
    set: new Set([1]),
    date: new Date(0),
    other: {},
  });
  freeze(root.other);
  expectRefusal(root, () => write(root), ReadOnlyError);
});

test("the bytes of a frozen heap load as a frozen heap", () => {
  const copy = loadObjectBuffer<any>(copyOf(getUnderlyingArrayBuffer(freeze(createObjectBuffer({ a: 1 })))));
  expectRefusal(copy, () => (copy.a = 2), ReadOnlyError);
});

test("a value of a frozen heap can be copied into a writable one", () => {
  const copy = createObjectBuffer(freeze(createObjectBuffer<any>({ a: 1 })));
  copy.a++;
  expect(copy.a).toBe(2);
});
