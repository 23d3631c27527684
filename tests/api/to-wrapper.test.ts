import { collect, createObjectBuffer, freeze, scope, toPlain, toWrapper, transaction, verify } from "../../src";
import { mixture, record } from "../support/data.cjs";
import { expectAlike, expectRefusal, stored, used } from "../support/heaps";

test("a list that is made where it is first needed gets what is pushed", () => {
  const state = stored({});
  for (const item of [1, 2]) (state.list ??= toWrapper(state, [])).push(item);
  expect(toPlain(state)).toEqual({ list: [1, 2] });
});

test("an item is found in the list that it was pushed to", () => {
  const list = stored([record(1)]);
  const item = toWrapper(list, record(1));
  list.push(item);
  expect(list.indexOf(item)).toBe(1);
});

test("an item in an array and in a Map is one value", () => {
  const state = stored({ list: [], byId: new Map() });
  const item = toWrapper(state, record(1));
  state.list.push(item);
  state.byId.set(1, item);
  state.list[0].score = 99;
  expect([state.byId.get(1).score, item.score]).toEqual([99, 99]);
  verify(state);
});

test("a value that is never linked lives as long as its wrapper", () => {
  const root = createObjectBuffer({});
  const before = used(root);
  scope(() => {
    const value = toWrapper(root, mixture());
    collect(root);
    expectAlike(value, mixture());
    verify(root);
  });
  collect(root);
  expect(used(root)).toBe(before);
});

test("it gives a wrapper of its own heap back, and copies one of another", () => {
  const [own, other] = [stored(record(1)), stored(record(2))];
  expect(toWrapper(own, own.pos)).toBe(own.pos);
  toWrapper(own, other).id = 7;
  expect(other.id).toBe(2);
  verify(own);
});

test("it takes a Date and a typed array", () => {
  const root = stored({});
  const [date, bytes] = [toWrapper(root, new Date(0)), toWrapper(root, new Uint8Array(1))];
  Object.assign(root, { date, bytes });
  bytes[0] = date.setTime(5);
  expect([root.date.getTime(), root.bytes[0]]).toEqual([5, 5]);
});

test("its value is undone with its transaction", () => {
  const root = stored({});
  let item;
  expectRefusal(root, () => transaction(root, () => ((item = toWrapper(root, record(1))), JSON.parse("{"))), "JSON");
  expect(() => item.id).toThrow("can no longer be used");
});

test.each<any>([1, null, "a string that needs a block", /a/, new Error("e")])(
  "%p, which has no wrapper, is refused",
  (value) => {
    const root = stored({});
    expectRefusal(root, () => toWrapper(root, value), "has no wrapper");
  },
);

test("it needs a wrapper of a heap that can be changed", () => {
  expect(() => toWrapper({}, [])).toThrow("toWrapper");
  expect(() => toWrapper(freeze(stored({})), [])).toThrow("frozen");
});
