import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import {
  createObjectBuffer,
  getUnderlyingArrayBuffer,
  loadObjectBuffer,
  registerClass,
  toPlain,
  unstable_replaceUnderlyingArrayBuffer,
  watch,
} from "objectheap";
import { seededRandom } from "../support/random.cjs";

class Point {
  x = 0;
}
registerClass("Point", Point);
registerClass("URL", URL, { encode: (url) => url.href, decode: (href) => new URL(href) });

function watched(value) {
  const state = createObjectBuffer(value);
  return [state, watch(state).getSnapshot];
}

function randomValue(random, depth) {
  const some = () => Array.from({ length: random.below(4) }, () => randomValue(random, depth - 1));
  const leaves = [
    () => random.pick([0, -0, NaN, 1, "a", "", null, undefined, true, 5n]),
    () => new Date(random.below(2)),
    () => Uint8Array.of(random.below(2)),
    () => random.pick([/a/, /a/g]),
    () => new URL(`https://example.com/${random.below(2)}`),
  ];
  const containers = [
    some,
    () => Object.fromEntries(some().map((part, index) => [["a", "__proto__", "c"][index], part])),
    () => new Map(some().map((part, index) => [index === 2 ? { index } : index, part])),
    () => new Set(some()),
    () => Object.assign(new Point(), { x: randomValue(random, depth - 1) }),
  ];
  return random.pick(depth > 0 ? [...containers, ...containers, ...leaves] : leaves)();
}

/** Text that is the same for two trees only if all their contents are, in the same order. */
function print(value) {
  if (typeof value !== "object" || value === null) return `${typeof value} ${Object.is(value, -0) ? "-0" : value}`;
  if (value instanceof URL || value instanceof RegExp) return String(value);
  if (value instanceof Date) return `Date ${value.getTime()}`;
  const parts = value instanceof Map || value instanceof Set ? [...value] : Object.entries(value).flat();
  return `${value.constructor.name}(${parts.map(print)})`;
}

/** a snapshot equals toPlain, and is new only where its contents are */
export function model() {
  const random = seededRandom(16);
  const [state, getSnapshot] = watched({ a: 0, b: 0, c: 0 });
  let kept = 0;
  for (let round = 0; round < 3000; round++) {
    const before = getSnapshot();
    const printed = print(before);
    const key = random.pick(["a", "b", "c"]);
    state[key] = random.below(4) === 0 ? toPlain(state[key]) : randomValue(random, random.below(4));
    const after = getSnapshot();
    assert.equal(print(after), print(toPlain(state)));
    assert.equal(print(before), printed);
    assert.equal(after === before, print(after) === printed);
    for (const key in after) assert.equal(Object.is(after[key], before[key]), print(after[key]) === print(before[key]));
    if (after === before) kept++;
  }
  assert.ok(kept > 500 && kept < 2500);
}

/** elements that move stay the same objects, and equal ones stay distinct */
export function moves() {
  const item = (id) => ({ id, tags: [] });
  const [state, getSnapshot] = watched({ list: [1, 2, 2, 3].map(item), byName: new Map([["a", item(1)]]) });
  const before = getSnapshot();
  state.list.reverse().unshift(item(4));
  state.list[1].id = 30;
  state.byName.set("b", item(1));
  const after = getSnapshot();
  assert.deepEqual(after.list.map((element) => before.list.indexOf(element)).sort(), [-1, -1, 0, 1, 2]);
  assert.equal(after.byName.get("a"), before.byName.get("a"));
  assert.notEqual(after.byName.get("b"), after.byName.get("a"));
  state.list[4].id = 10;
  assert.equal(getSnapshot().list[4].tags, before.list[0].tags);
}

/** cycles and shared values are kept, at any depth */
export function graphs() {
  const ring = { number: 0 };
  ring.next = { next: ring };
  let chain = { number: 0 };
  const last = chain;
  for (let link = 0; link < 50_000; link++) chain = { chain };
  const [state, getSnapshot] = watched({ ring, chain, last, other: 0 });
  const first = getSnapshot();
  state.other++;
  assert.ok(getSnapshot().ring === first.ring && getSnapshot().chain === first.chain);
  state.ring.number++;
  state.last.number++;
  const second = getSnapshot();
  assert.equal(second.ring.next.next, second.ring);
  assert.equal(first.ring.next.next.number, 0);
  let end = second.chain;
  while (end.chain) end = end.chain;
  assert.ok(end === second.last && end.number === 1);
}

/** a snapshot cannot be changed, can be posted, and freezes nothing of the caller's */
export function frozen() {
  const value = { list: [[1]], map: new Map([[1, {}]]), set: new Set([1]), date: new Date(0), error: new Error("e") };
  const state = createObjectBuffer(value);
  const own = { label: [] };
  const snapshot = watch(state, () => ({ ...state, own })).getSnapshot();
  const { list, map, set, date, error } = snapshot;
  const changes = [
    () => (snapshot.list = 1),
    () => list[0].push(1),
    () => map.clear(),
    () => (map.get(1).a = 1),
    () => set.add(2),
    () => date.setTime(1),
    () => (error.code = 1),
  ];
  for (const change of changes) assert.throws(change, TypeError);
  assert.ok(isDeepStrictEqual(structuredClone(snapshot), { ...value, own }));
  own.label.push(1);
}

/** equal elements that change places change nothing, and one that moves to another parent stays the same object */
export function changingPlaces() {
  const [state, getSnapshot] = watched({ todo: [{ n: 1 }, { n: 1 }, { n: 1 }], done: [], rest: [[], [], [], []] });
  const first = getSnapshot();
  state.todo.reverse();
  assert.equal(getSnapshot(), first);
  state.done.push(state.todo.pop());
  assert.equal(getSnapshot().done[0], first.todo[2]);
}

/** the elements of a new array are known again by their contents, wherever they stand */
export function replacedAndMoved() {
  const rows = Array.from({ length: 500 }, (_, id) => ({ id, name: `the row ${id}`, tags: [id] }));
  const state = createObjectBuffer({ rows });
  const watches = [watch(state, () => state.rows), watch(state, () => state.rows.map(({ id }) => ({ id })))];
  const befores = watches.map(({ getSnapshot }) => getSnapshot());
  state.rows = [{ id: -1 }, ...rows.toReversed()];
  watches.forEach(({ getSnapshot }, index) => {
    assert.ok(getSnapshot().every((row) => row.id === -1 || row === befores[index][row.id]));
  });
}

/** a value at the address of a freed one is told from it */
export function reusedAddresses() {
  const values = [
    (n) => `a long string ${n}`,
    (n) => `${n} is a long string`,
    (n) => ({ [`the key ${n}`]: 0 }),
    (n) => Uint8Array.of(1, 2, 3, 4, n).buffer,
    (n) => 2n ** 70n + BigInt(n),
    (n) => [`${"ω".repeat(9)}${n}`],
  ];
  for (const valueOf of values) {
    const [state, getSnapshot] = watched({ holder: { value: valueOf(0) }, rest: Array.from({ length: 30 }, () => []) });
    for (let n = 1; n < 9; n++) {
      getSnapshot();
      state.holder.value = 0;
      state.holder.value = valueOf(n);
      assert.deepEqual(getSnapshot().holder.value, valueOf(n));
    }
  }
}

/** an object whose shape takes the address of its last one has the new keys */
export function reusedShapes() {
  const [state, getSnapshot] = watched({ object: { k0: 0 }, rest: Array.from({ length: 30 }, () => []) });
  for (let n = 1; n < 9; n++) {
    getSnapshot();
    delete state.object[`k${n - 1}`];
    state.object[`k${n}`] = 0;
    assert.deepEqual(getSnapshot().object, { [`k${n}`]: 0 });
  }
}

/** a copy of the buffer that has gone its own way is not taken for the original */
export function replacedBuffer() {
  const state = createObjectBuffer({ object: {}, rest: Array.from({ length: 30 }, () => []) }, { shared: false });
  const copy = loadObjectBuffer(getUnderlyingArrayBuffer(state).slice(0));
  const { getSnapshot } = watch(state);
  state.object.a = copy.object.b = 0;
  assert.deepEqual(getSnapshot().object, { a: 0 });
  unstable_replaceUnderlyingArrayBuffer(state, getUnderlyingArrayBuffer(copy).slice(0));
  assert.deepEqual(getSnapshot().object, { b: 0 });
}

/** a number's sign, a typed array's bytes and a class that is registered again all show */
export function smallDifferences() {
  const [state, getSnapshot] = watched({
    zero: [0],
    bytes: new Uint8Array(5),
    point: new Point(),
    rest: [[], [], [], [], []],
  });
  getSnapshot();
  state.bytes[4] = 1;
  state.zero[0] = -0;
  assert.deepEqual([getSnapshot().zero, getSnapshot().bytes[4]], [[-0], 1]);
  class Reloaded {}
  registerClass("Point", Reloaded);
  state.zero[0] = 0;
  assert.ok(getSnapshot().point instanceof Reloaded);
}
