import {
  createObjectBuffer,
  isWrapper,
  memoryStats,
  OutOfMemoryError,
  registerClass,
  scope,
  sizeOf,
  toPlain,
  transaction,
  verify,
} from "../../src";
import { Box, registerAll, Vector } from "../support/classes.cjs";
import { fixedSize, KB, record, times, wideObject } from "../support/data.cjs";
import { expectAlike, expectRefusal, fits, used } from "../support/heaps";
import { sampleOf } from "../support/sampling";
import { snapshot } from "../support/snapshot.cjs";

registerAll({ registerClass });

const codedError = () => Object.assign(new Error("failed"), { stack: "", code: [7] });
const text = (label) => `${label} `.repeat(12);
const makeData = () => ({
  object: { a: text("a"), b: record(0), c: 3 },
  wide: wideObject(130),
  list: [1, text("two"), record(3), 4],
  map: new Map(times(8, (key) => [key, text(key)])),
  set: new Set(times(8)),
});
const payload = () => {
  const value: any = { rows: times(2, record), map: new Map([[text("k"), new Set([2n ** 99n])]]), at: new Date(0) };
  return (value.self = value);
};
const atomically = (data, action) => (isWrapper(data) ? transaction(data, action) : action());

const CRUMBS = 2000;

/**
 * A heap of `contents` with no room left. Its last 24 KB are small strings, so that `freeOneCrumb` gives room back in
 * small steps. `shift` moves those steps by some bytes.
 */
function fullHeap(contents, shift = 0) {
  const initial = { ...contents, ballast: null, crumbs: times(CRUMBS, () => null) };
  const root = createObjectBuffer<any>(initial, fixedSize(sizeOf(initial) + 64 * KB));
  const { crumbs } = root;
  root.ballast = "x".repeat(memoryStats(root).available - 24 * KB + shift);
  let count = 0;
  while (count < CRUMBS && fits(() => (crumbs[count] = String(count).padStart(8)))) count++;
  expect(count).toBeLessThan(CRUMBS);
  const freeOneCrumb = () => {
    expect(count).toBeGreaterThan(0);
    crumbs[--count] = null;
  };
  return { root, freeOneCrumb };
}

test.each<[string, (data: any) => unknown]>([
  ["replacing a field", (data) => (data.object.b = payload())],
  ["adding a key", (data) => (data.object[text("new")] = payload())],
  ["adding a key to a large object", (data) => (data.wide[text("new")] = payload())],
  ["storing a large object", (data) => (data.object.a = wideObject(70, "other"))],
  ["storing a second large object with the same keys", (data) => (data.object.a = wideObject(130))],
  ["storing instances and errors", (data) => (data.object.a = [new Vector(), new Box([text("in")]), codedError()])],
  ["push", (data) => data.list.push(payload(), ...times(20, text))],
  ["unshift", (data) => data.list.unshift(payload(), ...times(20))],
  ["splice", (data) => data.list.splice(1, 2, payload(), ...times(20, text))],
  ["fill", (data) => data.list.fill(payload(), 1)],
  ["a write past the end", (data) => (data.list[100] = payload())],
  ["a longer length", (data) => (data.list.length = 200)],
  ["a named property of an array", (data) => (data.list.label = payload())],
  ["Map#set of a new key", (data) => data.map.set(record(9), payload())],
  ["Map#set of an old key", (data) => data.map.set(3, payload())],
  ["Set#add", (data) => data.set.add(payload())],
  [
    "a transaction of many writes",
    (data) =>
      atomically(data, () => {
        data.list.reverse().pop();
        delete data.object.a;
        data.map.clear();
        times(20, (key) => data.map.set(text(key), key) && data.set.add(-key));
      }),
  ],
])("running out of memory at each allocation of %s changes nothing", (_name, write) => {
  const expected = makeData();
  const contents = JSON.stringify(snapshot(expected));
  write(expected);
  for (const shift of sampleOf([0, 8, 16], 1)) {
    const { root, freeOneCrumb } = fullHeap({ data: makeData() }, shift);
    const { data } = root;
    let failures = 0;
    for (let before = used(root); !fits(() => write(data)); before = used(root)) {
      failures++;
      expect(used(root)).toBe(before);
      expect(JSON.stringify(snapshot(toPlain(data)))).toBe(contents);
      verify(root);
      freeOneCrumb();
    }
    expect(failures).toBeGreaterThan(0);
    expectAlike(data, expected);
    verify(root);
  }
});

test.each<[string, (data: any) => unknown]>([
  ["deleting a key", (data) => delete data.object.a],
  ["deleting every key of a large object", (data) => Object.keys(data.wide).map((key) => delete data.wide[key])],
  ["overwriting with null", (data) => (data.object = null)],
  ["deleting an element", (data) => delete data.list[1]],
  ["pop and shift", (data) => [data.list.pop(), data.list.shift(), data.list.shift(), data.list.pop()]],
  ["splice", (data) => data.list.splice(1, 2)],
  ["a shorter length", (data) => (data.list.length = 1)],
  ["Map#delete", (data) => times(8, (key) => data.map.delete(key))],
  ["Set#delete", (data) => times(8, (key) => data.set.delete(key))],
  ["clear", (data) => [data.map.clear(), data.set.clear()]],
])("%s works in a full heap", (_name, remove) => {
  const { root } = fullHeap({ data: makeData(), twin: makeData() });
  const expected = makeData();
  expectAlike(remove(root.data), remove(expected));
  expectAlike(root.data, expected);
  expectAlike(root.twin, makeData());
  verify(root);
});

test("a large array is cut at the front in a full heap", () => {
  const { root } = fullHeap({ list: times(5000, text) });
  expect(root.list.splice(1, 10)).toEqual(times(11, text).slice(1));
  root.list.length = 0;
  verify(root);
});

test("a full heap collects a cycle to make room", () => {
  const ring: unknown[] = ["r".repeat(8 * KB)];
  ring.push(ring);
  const { root } = fullHeap({ ring });
  root.ring = null;
  expect(fits(() => (root.ring = "y".repeat(4 * KB)))).toBe(true);
  verify(root);
});

test("a 1,000-item object does not fit a nearly full heap, and a small write then does", () => {
  const root = createObjectBuffer<any>({ ballast: null, value: record(1) }, fixedSize(64 * KB));
  root.ballast = "x".repeat(memoryStats(root).available - 2 * KB);
  expectRefusal(root, () => (root.value = wideObject(1000)), OutOfMemoryError);
  root.value = { small: true };
  expect(root.value.small).toBe(true);
});

test("the error names scope when wrappers hold the memory", () => {
  const root = createObjectBuffer<any>({ item: null }, fixedSize(64 * KB));
  const held: unknown[] = [];
  const churn = () => times(10_000, (id) => ((root.item = record(id)), held.push(root.item)));
  expect(churn).toThrow(/scope/);
});

test("freed neighbours merge into room for one large value", () => {
  const root = createObjectBuffer<any>({ list: [] }, fixedSize(256 * KB));
  scope(() => {
    for (let id = 0; fits(() => root.list.push(text(id))); id++);
  });
  root.list = null;
  expect(fits(() => (root.list = "x".repeat(128 * KB)))).toBe(true);
});
