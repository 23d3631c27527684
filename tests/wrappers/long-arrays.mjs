import assert from "node:assert/strict";
import { createObjectBuffer, toPlain, verify } from "objectheap";
import { times } from "../support/data.cjs";

/** As many arguments as a built-in takes on Node's default stack, and over half as many as would fill it. */
export function takeManyArguments(method, ...first) {
  const rows = times(100_000, (id) => (id % 1000 ? id : { id }));
  const [actual, expected] = [createObjectBuffer([1, , 3, 4]), [1, , 3, 4]];
  assert.deepEqual(actual[method](...first, ...rows), expected[method](...first, ...rows));
  assert.deepEqual(toPlain(actual), expected);
  return true;
}

/** It has several runs, ties across them, holes and undefined. */
export function sortInRuns(length = 280_000) {
  const expected = times(length, (index) => (index % 9001 ? `${(index * 7919) % 1000} ${index % 90}` : undefined));
  delete expected[5];
  const actual = createObjectBuffer(expected);
  for (const compare of [(a, b) => b.length - a.length, undefined]) {
    assert.deepEqual(toPlain(actual.sort(compare)), expected.sort(compare));
  }
  verify(actual);
  return true;
}

export function joinInPieces() {
  const expected = times(140_000, (index) => (index % 65_536 ? index : null));
  expected[70_000] = expected;
  const actual = createObjectBuffer(expected);
  for (const separator of [undefined, "", "--"]) assert.equal(actual.join(separator), expected.join(separator));
  return true;
}

/** Each end in turn, with values that must be copied in, at a length where storage grows ahead of them. */
export function growAtBothEnds() {
  const expected = times(140_000);
  const actual = createObjectBuffer(expected);
  for (const array of [actual, expected]) {
    array.unshift({ id: 1 }, "the second value");
    array.push(...times(60_000));
    for (let step = 0; step < 100_000; step++) array[array.length] = step;
  }
  assert.deepEqual(toPlain(actual), expected);
  verify(actual);
  return true;
}
