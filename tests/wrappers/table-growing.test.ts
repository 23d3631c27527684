// A table's growth is made to pause wherever it can, and a second attachment plays the other threads meanwhile.
import assert from "node:assert/strict";
import { collect, createObjectBuffer, freeze, getUnderlyingArrayBuffer, loadObjectBuffer } from "../../src";
import { isWrapper, ReadOnlyError, toPlain, transaction, verify } from "../../src";
import { attachAnew, rootOf } from "../../src/api/attach";
import { hostOf } from "../../src/api/hosts";
import { Slices } from "../../src/reclaim/slices";
import { HUGE_TABLE } from "../../src/wrappers/table-growing";
import { times } from "../support/data.cjs";
import { copyOf, used } from "../support/heaps";

let mockInPause: (() => void) | undefined;

jest.mock("../../src/state/giving-way", () => {
  const ways = jest.requireActual("../../src/state/giving-way");
  return { ...ways, isAwaited: () => mockInPause !== undefined, giveWay: (heap) => ways.giveWay(heap, mockInPause) };
});

beforeAll(() => void jest.spyOn(Slices.prototype, "isOver").mockImplementation(() => mockInPause !== undefined));

/** It falls after the buckets are cleared and the first entries copied. */
const LATE_PAUSE = 12;

const fullMap = () => new Map(times(HUGE_TABLE, (key) => [key, key]));

/** Calls `add` on a table whose growth has `meanwhile` in one of its pauses. Gives the other attachment's root. */
function growBeside(value: object, add: (table: any) => unknown, meanwhile: (other: any) => unknown): any {
  const other: any = createObjectBuffer({ table: value }, { lockTimeout: 0 });
  const own: any = rootOf(attachAnew(hostOf(getUnderlyingArrayBuffer(other))));
  const { table } = own;
  let pauses = 0;
  const pause = (mockInPause = () => {
    if (++pauses !== LATE_PAUSE) return;
    mockInPause = undefined;
    meanwhile(other);
    mockInPause = pause;
  });
  try {
    add(table);
  } finally {
    mockInPause = undefined;
  }
  expect(pauses).toBeGreaterThanOrEqual(LATE_PAUSE);
  verify(other);
  return other;
}

const addKey = (map: any) => map.set("new", 1);

test.each<[string, (root: any) => unknown]>([
  ["reads under the lock", (root) => isWrapper(root) && transaction(root, () => root.table.has(7), { readOnly: true })],
  ["stores a number in a copied entry", (root) => root.table.set(0, -1)],
  ["deletes a copied entry", (root) => root.table.delete(0)],
  ["grows the table itself", (root) => root.table.set("other", 2)],
  ["clears the table", (root) => root.table.clear()],
  ["collects", (root) => isWrapper(root) && collect(root)],
])("a Map grows while another thread %s", (_, meanwhile) => {
  const expected = { table: fullMap() };
  meanwhile(expected);
  addKey(expected.table);
  const root = growBeside(fullMap(), addKey, meanwhile);
  assert.equal(JSON.stringify([...toPlain(root.table)]), JSON.stringify([...expected.table]));
});

test("the heap of a thread that dies in a pause is whole, and a collection frees the unfinished copy", () => {
  let left: any;
  growBeside(fullMap(), addKey, (root) => (left = loadObjectBuffer(copyOf(getUnderlyingArrayBuffer(root)))));
  verify(left);
  collect(left);
  verify(left);
  expect([left.table.size, used(left)]).toEqual([HUGE_TABLE, used(createObjectBuffer({ table: fullMap() }))]);
});

test("a heap that is frozen meanwhile refuses the write", () => {
  const root = growBeside(fullMap(), (map) => assert.throws(() => addKey(map), ReadOnlyError), freeze);
  expect(root.table.size).toBe(HUGE_TABLE);
});

test("a Set and a dictionary grow in slices too", () => {
  const keys = times(HUGE_TABLE, (key) => `k${key}`);
  const { table: set } = growBeside(new Set(keys), (members) => members.add("new"), verify);
  assert.equal([...toPlain(set)].join(), [...keys, "new"].join());
  const more = times(HUGE_TABLE / 4, (key) => `m${key}`);
  const addMore = (object: any) => more.forEach((key) => (object[key] = 1));
  const { table: object } = growBeside(Object.fromEntries(keys.map((key) => [key, 1])), addMore, verify);
  assert.equal(Object.keys(object).join(), [...keys, ...more].join());
});
