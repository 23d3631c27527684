import { verify } from "../../src";
import { times } from "../support/data.cjs";
import { expectAlike, stored } from "../support/heaps";

const add = (collection, key) => (collection instanceof Map ? collection.set(key, key) : collection.add(key));

const CHANGES = {
  "deleting each key as it is visited": (collection, key) => collection.delete(key),
  "deleting the next key": (collection, key) => collection.delete(key + 1),
  "deleting most keys at once": (collection, key) => key === 50 && times(190, (other) => collection.delete(other)),
  "adding enough keys to grow the table": (collection, key) => key < 2000 && add(collection, key + 200),
  "deleting a key and adding it again": (collection, key, step) =>
    step < 500 && collection.delete(key) && add(collection, key),
  clearing: (collection, key) => key === 5 && collection.clear(),
  "clearing and refilling": (collection, _key, step) => {
    if (step !== 5) return;
    collection.clear();
    times(10, (key) => add(collection, key));
  },
};

describe.each([
  ["Map", () => new Map(times(200, (key) => [key, key]))],
  ["Set", () => new Set(times(200))],
])("a %s", (_name, make) => {
  describe.each([
    [
      "for-of",
      (collection, visit) => {
        for (const key of collection.keys()) visit(key);
      },
    ],
    ["forEach", (collection, visit) => collection.forEach((_value, key) => visit(key))],
  ])("under %s", (_loop, loop) => {
    test.each(Object.entries(CHANGES))("visits what the built-in does while %s", (_change, change) => {
      const wrapper = stored(make());
      const [actual, expected] = [wrapper, make()].map((collection) => {
        const visited: number[] = [];
        loop(collection, (key) => change(collection, key, visited.push(key)));
        return [visited, collection];
      });
      expectAlike(actual, expected);
      verify(wrapper);
    });
  });

  test("has iterators that stay finished", () => {
    const collection = stored(make());
    const iterator = collection.keys();
    expect([...iterator]).toHaveLength(200);
    add(collection, "late");
    expect(iterator.next()).toEqual({ value: undefined, done: true });
  });

  test("has iterators that go on after a break", () => {
    const iterator = stored(make()).keys();
    for (const key of iterator) if (key === 2) break;
    expect(iterator.next().value).toBe(3);
  });
});

test("an array iterator sees elements that are pushed on the way", () => {
  const queue = stored([1]);
  for (const item of queue) if (item < 100) queue.push(item + 1);
  expect([...queue]).toEqual(times(100, (index) => index + 1));
});

test("what a callback wrote stays when it throws", () => {
  const array = stored([1, 2, 3]);
  const double = (item, index) => {
    if (index === 2) throw new EvalError();
    array[index] = item * 2;
  };
  expect(() => array.forEach(double)).toThrow(EvalError);
  expect([...array]).toEqual([2, 4, 3]);
});

test("a queue keeps its order through many pushes and shifts", () => {
  const [actual, expected] = [stored([]), []].map((queue) => {
    const left = times(
      5000,
      (step) => (queue.push(step, `item number ${step}`), step % 7 ? queue.shift() : queue.unshift(step)),
    );
    return [left, [...queue]];
  });
  expect(actual).toEqual(expected);
});
