import { createObjectBuffer, getIn, scan, toPlain, transaction, verify } from "../../src";
import { fixedSize, KB, times } from "../support/data.cjs";
import { expectAlike, expectRefusal, fits, stored, used } from "../support/heaps";

const FAR = 4e9;

/** A walk over every index of this array would not end within a test's time. */
function farApart(): any {
  const array = stored([]);
  return Object.assign(array, { 2: "b", [FAR]: { id: 1 }, 50_000_000: "a longer string", name: "kept" });
}

const contents = (array) => ({ length: array.length, ...array });

test.each<[string, (root: any) => unknown, object]>([
  ["a far index", (root) => (root.list[5e7] = 1), { length: 5e7 + 1, 50000000: 1 }],
  ["the last index", (root) => (root.list[2 ** 32 - 2] = 1), { length: 2 ** 32 - 1, 4294967294: 1 }],
  ["a length", (root) => (root.list.length = 1e9), { length: 1e9 }],
  ["a copy of holes", (root) => (root.list = new Array(1e8)), { length: 1e8 }],
  [
    "a copy of a sparse array",
    (root) => (root.list = Object.assign([1], { [FAR]: 2 })),
    { length: FAR + 1, 0: 1, [FAR]: 2 },
  ],
])("%s fits a small heap", (_, change, expected) => {
  const root: any = createObjectBuffer({ list: [] }, fixedSize(4 * KB));
  change(root);
  expect(contents(root.list)).toEqual(expected);
  expect(contents(toPlain(root.list))).toEqual(expected);
  verify(root);
});

test("reading follows the elements", () => {
  const array = farApart();
  const indexes = [2, 5e7, FAR];
  const visited = (walk) => {
    const seen: number[] = [];
    walk((_, index) => void seen.push(index));
    return seen;
  };
  expect(Reflect.ownKeys(array)).toEqual([...indexes.map(String), "length", "name"]);
  for (const method of ["forEach", "map", "filter", "some", "flatMap"]) {
    expect(visited((visit) => array[method](visit))).toEqual(indexes);
  }
  expect(visited((visit) => scan(array, visit))).toEqual(indexes);
  expect(array.reduceRight((all, _, index) => [index, ...all], [])).toEqual(indexes);
  expect([array.indexOf(array[FAR]), array.lastIndexOf("b"), array.indexOf(0)]).toEqual([FAR, 2, -1]);
  expect([array.includes(undefined), array.includes(undefined, -1), array.at(-1).id]).toEqual([true, false, 1]);
  expect([getIn(array, [FAR, "id"]), getIn(array, ["length"])]).toEqual([1, FAR + 1]);
  expect(contents(array.slice(3, -1))).toEqual({ length: FAR - 3, [5e7 - 3]: "a longer string" });
});

test("a callback meets the far elements that it adds, and not those that it deletes", () => {
  const array = stored([]);
  for (let step = 0; step < 40; step++) array[step * 1e8] = step;
  const seen: unknown[] = [];
  array.forEach((value, index) => {
    seen.push(value);
    if (value === 20 && delete array[index + 1e8]) Object.assign(array, { [index + 5e7]: "added", 7: "behind" });
  });
  expect(seen).toEqual(times(40, (step) => (step === 21 ? "added" : step)));
});

test.each<[string, (array: any) => unknown, number, number[]]>([
  ["push", (array) => array.push(array[2]), FAR + 2, [2, 5e7, FAR, FAR + 1]],
  ["pop", (array) => array.pop(), FAR, [2, 5e7]],
  ["shift", (array) => array.shift(), FAR, [1, 5e7 - 1, FAR - 1]],
  ["unshift", (array) => array.unshift(1), FAR + 2, [0, 3, 5e7 + 1, FAR + 1]],
  ["splice", (array) => array.splice(3, 1e9), 3e9 + 1, [2, 3e9]],
  ["reverse", (array) => array.reverse(), FAR + 1, [0, FAR - 5e7, FAR - 2]],
  ["sort", (array) => array.sort(), FAR + 1, [0, 1, 2]],
  ["fill", (array) => array.fill({}, 1e9, 1e9 + 2), FAR + 1, [2, 5e7, 1e9, 1e9 + 1, FAR]],
  ["copyWithin", (array) => array.copyWithin(1e9, 0), FAR + 1, [2, 5e7, 1e9 + 2, 1e9 + 5e7]],
  ["a shorter length", (array) => (array.length = 10), 10, [2]],
])("%s follows the elements, and can be undone", (_, change, length, indexes) => {
  const array = farApart();
  const undone = () => {
    change(array);
    throw new EvalError();
  };
  expectRefusal(array, () => transaction(array, undone), EvalError);
  change(array);
  expect([array.length, Object.keys(array)]).toEqual([length, [...indexes.map(String), "name"]]);
  verify(array);
});

test.each(["push", "unshift"])("%s refuses to pass the greatest length", (method) => {
  const array = farApart();
  array.length = 2 ** 32 - 1;
  expectRefusal(array, () => array[method](1), RangeError);
});

describe.each([1000, 2000])("an array of %d holes that is filled", (length) => {
  test.each<[string, (array: any) => unknown]>([
    ["in order", (array) => times(length, (index) => (array[index] = index))],
    ["in reverse", (array) => times(length, (step) => (array[length - 1 - step] = step))],
    ["by fill", (array) => array.fill(3)],
  ])("%s costs what a dense one does", (_, fill) => {
    const [array, expected] = [stored(new Array(length)), new Array(length)];
    [array, expected].forEach(fill);
    expectAlike(array, expected);
    expect(used(array)).toBe(used(stored(expected)));
    verify(array);
  });
});

test("a window that slides along an array costs by its elements", () => {
  const array: any = createObjectBuffer([], fixedSize(32 * KB));
  for (let index = 0; index < 5000; index++) {
    array[index] = index;
    delete array[index - 3];
  }
  expect(contents(array)).toEqual({ length: 5000, 4997: 4997, 4998: 4998, 4999: 4999 });
});

test("a sparse array that has filled its heap can be emptied", () => {
  const array: any = createObjectBuffer([], fixedSize(64 * KB));
  for (let step = 1; fits(() => (array[step * 1e6] = step)); step++);
  array.length = 0;
  expect(used(array)).toBe(used(createObjectBuffer([])));
});
