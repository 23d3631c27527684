import { createObjectBuffer, scope, toPlain, transaction, verify } from "../../src";
import { ODD_KEYS, times, wideObject } from "../support/data.cjs";
import { expectRefusal, stored, used } from "../support/heaps";
import { seededRandom } from "../support/random.cjs";

const expectSame = (actual, expected) => expect(JSON.stringify(actual)).toBe(JSON.stringify(expected));

test.each([129, 600, 70_000])("objects with the same %i keys share them", (size) => {
  const object = wideObject(size);
  const list = stored([object, { ...object }]);
  const before = used(list);
  list.push(object);
  expect(used(list) - before).toBeLessThan(8 * size + 200);
  for (const item of list)
    expect([item[`key ${size - 1}`], item["key 0"], item.other]).toEqual([size - 1, 0, undefined]);
  expectSame(toPlain(list[0]), object);
  verify(list);
});

test("hot large objects with odd and integer keys are copied out unchanged", () => {
  for (const step of [1, 1000]) {
    const keys = [...ODD_KEYS, ...times(150, (index) => `${index * step}`)];
    const rows = times(40, (id) => Object.fromEntries(keys.map((key, index) => [key, id + index])));
    expectSame(toPlain(stored(rows)), rows);
  }
});

test("the first object is left as it was if the write of the second is undone", () => {
  const list = stored([wideObject(200)]);
  expectRefusal(list, () => transaction(list, () => (list.push(wideObject(200)), JSON.parse("{"))), "JSON");
  expectRefusal(list, () => list.push([wideObject(200), () => {}]), "a function");
});

test.each([1, 2])("large objects change as ordinary ones do, and give their memory back (seed %i)", (seed) => {
  const random = seededRandom(seed);
  const root = createObjectBuffer<any>({ list: null });
  const before = used(root);
  const expected: any[] = (root.list = []);
  const changes = [
    (list, at, key) => (list[at] = wideObject(140 + (key % 2))),
    (list, at, key) => (list[at][`key ${key}`] = `a value that needs a block ${key}`),
    (list, at, key) => (list[at][key] = [key]),
    (list, at, key) => delete list[at][`key ${key}`],
    (list, at, key) => times(key, (other) => delete list[at][`key ${other}`]),
  ];
  scope(() => {
    for (let step = 0; step < 150; step++) {
      const [change, at, key] =
        step < 4 ? [changes[0], step, step] : [random.pick(changes), random.below(4), random.below(150)];
      for (const list of [root.list, expected]) change(list, at, key);
      expectSame(toPlain(root.list), expected);
      expectSame(Object.keys(root.list[at]), Object.keys(expected[at]));
      if (step % 10 === 0) verify(root);
    }
  });
  root.list = null;
  expect(used(root)).toBe(before);
});
