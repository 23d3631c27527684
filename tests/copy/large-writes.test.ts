import * as library from "../../src";
import { LOCK } from "../../src/memory/header";
import { CLEAN, LOCKED } from "../../src/sync/version";
import { withAllowance } from "../support/allowance.cjs";
import { newForms, registerAll } from "../support/classes.cjs";
import { fixedSize, KB, MB, mixture, record, times, wideObject } from "../support/data.cjs";
import { expectAlike, expectRefusal, used } from "../support/heaps";

const { collect, createObjectBuffer, getUnderlyingArrayBuffer } = library;
const { inspectHeap, scope, toPlain, toWrapper, transaction, verify } = library;

registerAll(library);

const rows = (count = 1000) => times(count, record);

/** Who has the lock of a heap, as another thread would find it. */
function lockOf(wrapper: object): string {
  const word = new Int32Array(getUnderlyingArrayBuffer(wrapper))[LOCK];
  return word & LOCKED ? (word & CLEAN ? "open to readers" : "taken") : "free";
}

/** An object whose getter notes the state of the lock. */
function spy(wrapper: object, seen: string[]) {
  return {
    get lock() {
      return seen.push(lockOf(wrapper));
    },
  };
}

const start = (): any => createObjectBuffer({ data: null, n: 0, list: [1, 2], map: new Map(), set: new Set() });

test.each<[string, (state: any, value: unknown) => unknown]>([
  ["an assignment", (state, value) => ((state.data = value), state.data)],
  ["an element", (state, value) => ((state.list[1] = value), state.list[1])],
  ["push", (state, value) => state.list.at(state.list.push(value) - 1)],
  ["push of several", (state, value) => (state.list.push("first", value), state.list[3])],
  ["unshift", (state, value) => (state.list.unshift(value), state.list[0])],
  ["splice", (state, value) => (state.list.splice(1, 1, value), state.list[1])],
  ["fill", (state, value) => state.list.fill(value)[1]],
  ["a Map's value", (state, value) => state.map.set("a key that is long", value).get("a key that is long")],
  ["a Map's key", (state, value) => [...state.map.set(value, 1).keys()][0]],
  ["a Set's member", (state, value) => [...state.set.add(value)][0]],
  ["Object.assign", (state, value) => Object.assign(state, { data: value }).data],
  ["toWrapper", toWrapper as never],
])("%s builds a large value with the lock free, and runs each getter once", (_, store) => {
  const state = start();
  const seen: string[] = [];
  const stored = store(state, [spy(state, seen), rows(), spy(state, seen)]);
  expect(seen).toEqual(["free", "free"]);
  expect(toPlain(stored)).toEqual([{ lock: 1 }, rows(), { lock: 2 }]);
  verify(state);
});

test.each<[string, () => unknown]>([
  ["a dictionary", () => ({ inner: wideObject(10_000) })],
  ["a Map", () => new Map(times(3000, (key) => [key, key]))],
  ["numbers", () => times(40_000)],
  ["a text", () => "ж".repeat(1.1 * MB)],
  ["bytes", () => new Uint8Array(1.1 * MB).fill(7)],
  ["a value of another heap", () => createObjectBuffer(rows())],
  ["a lazy copy", () => library.toLazy(createObjectBuffer(rows(10_000)))],
])("%s makes a value large, also at the end of a loop of small writes", (_, make) => {
  const state = start();
  const large = make();
  for (const smallWrites of [0, 50]) {
    times(smallWrites, (id) => (state.data = { id }));
    const seen: string[] = [];
    state.data = [large, spy(state, seen)];
    expect(seen).toEqual(["free"]);
  }
  expect(JSON.stringify(toPlain(state.data[0]))).toBe(JSON.stringify(toPlain(large)));
  verify(state);
});

test("a small value is copied in under the lock, with cycles too", () => {
  const state = start();
  const seen: string[] = [];
  state.data = [mixture(), spy(state, seen)];
  expect(seen).toEqual(["taken"]);
});

test("a getter's first use of the heap takes the lock, and readers go on until a getter writes", () => {
  const state = start();
  const seen: string[] = [];
  const using = (use: () => unknown) => Object.defineProperty({}, "n", { enumerable: true, get: use });
  const look = () => spy(state, seen);
  state.data = [rows(), look(), using(() => state.n), look(), using(() => ++state.n), look()];
  expect([...seen, lockOf(state)]).toEqual(["free", "open to readers", "taken", "free"]);
  verify(state);
});

test("in a transaction, readers go on until its first change", () => {
  const state = start();
  const seen: string[] = [];
  // The second of two objects with the same many keys changes the form of the first, which is older.
  state.n = wideObject(200);
  transaction(state, () => {
    state.data = [rows(), spy(state, seen), wideObject(200), spy(state, seen)];
    seen.push(lockOf(state));
    state.data = [rows(), spy(state, seen)];
  });
  expect(seen).toEqual(["open to readers", "open to readers", "taken", "taken"]);
  verify(state);
});

test.each([
  ["every kind of container", mixture],
  ["every form of format 2", newForms],
  [
    "leaves",
    () => [/a+/giu, new Error("e", { cause: [1] }), new Float64Array([1.5]), new ArrayBuffer(3), -(7n ** 40n)],
  ],
  ["objects with the same many keys", () => times(3, () => wideObject(140))],
])("%s reads back the same, however the heap's gaps cut it, and frees every byte", (_, make) => {
  const state = start();
  const expected = createObjectBuffer(times(30, make));
  state.list = times(60, (index) => new ArrayBuffer(index % 2 ? 8 : 5 * KB + 200 * index));
  scope(() => times(30, (index) => (state.list[2 * index] = null)));
  const before = used(state);
  for (const value of [times(30, make), expected]) {
    withAllowance(0, () => (state.data = value));
    verify(state);
    expectAlike(toPlain(state).data, toPlain(expected));
    state.data = null;
    collect(state);
    expect(used(state)).toBe(before);
  }
});

test("the heap's own values are linked, not copied, and are found as keys", () => {
  const state = start();
  state.list = [{ id: 1 }, new Uint8Array(4)];
  const [own, bytes] = state.list;
  const key = { id: 2 };
  state.data = { rows: rows(), own, bytes, key, map: new Map().set(own, "own").set(key, "new") };
  expect(state.data.own).toBe(own);
  expect(state.data.bytes).toBe(bytes);
  expect([state.data.map.get(own), state.data.map.get(state.data.key)]).toEqual(["own", "new"]);
  verify(state);
});

test("wrappers of another heap keep what they share, and what was deleted there stays behind", () => {
  const other: any = createObjectBuffer({ rows: rows(), wide: [wideObject(200), wideObject(200)], map: new Map() });
  other.map
    .set(other.rows[3], 1)
    .set(2n ** 70n, 2)
    .set("a key that is long", 3)
    .set("gone", 4)
    .delete("gone");
  delete other.wide[1]["key 7"];
  const state = start();
  state.data = { one: other.rows[3], all: other };
  const { one, all } = state.data;
  expect(all.rows[3]).toBe(one);
  expect([one, 2n ** 70n, "a key that is long", "gone"].map((key) => all.map.get(key))).toEqual([1, 2, 3, undefined]);
  expect([all.wide[0]["key 7"], all.wide[1]["key 7"], all.wide[1]["key 8"]]).toEqual([7, undefined, 8]);
  verify(state);
});

test("large values of one form share their shapes, and a long text that is stored again shares its block", () => {
  const state = start();
  const count = (kind: string) => inspectHeap(state).filter((block) => block.kind === kind).length;
  state.list.push(rows());
  const shapes = count("shape");
  times(3, () => state.list.push(rows()));
  expect(count("shape")).toBe(shapes);
  const text = "x".repeat(2 * MB);
  times(3, () => state.list.push(text));
  expect(used(state)).toBeLessThan(4 * MB);
});

test.each([
  ["is most of each value", 800 * KB, 4 * MB],
  ["is a small part of each value, in a heap with no room for it twice", 100 * KB, 780 * KB],
])("large values share a long text that %s", (_, length, room) => {
  const text = "ж".repeat(length / 2);
  const value = { text, numbers: times(40_000) };
  const state: any = createObjectBuffer({ first: null, second: null }, fixedSize(room));
  state.first = value;
  const before = used(state);
  state.second = value;
  expect(used(state)).toBeLessThan(2 * before - length / 2);
  state.first = null;
  expect(state.second.text === text).toBe(true);
  verify(state);
});

test("objects with the same thousands of keys come to share them, though each is built in a draft", () => {
  const state = start();
  const growths = times(4, () => -used(state) + (state.list.push(wideObject(9000)), used(state)));
  expect(Math.max(...growths.slice(2))).toBeLessThan(9 * 9000);
  expect(state.list.slice(2).map((object) => object["key 8999"])).toEqual([8999, 8999, 8999, 8999]);
  verify(state);
});

test("one text as a Map's key and as its value has two references", () => {
  const state = start();
  const text = "x".repeat(2 * MB);
  state.map.set(text, text);
  verify(state);
  expect(state.map.get(text) === text).toBe(true);
});

test("nothing of one heap's value reaches the next heap that the thread writes to", () => {
  const [first, second] = [start(), start()];
  first.data = times(3000, (index) => [`${"SECRET".repeat(9)}${index}`]);
  second.data = times(3000, (index) => [[], `${index} is a text`, {}, times(200)]).slice(0, 300);
  expect(Buffer.from(getUnderlyingArrayBuffer(second)).includes("CRET")).toBe(false);
});

describe("a large write that fails changes nothing", () => {
  test("at a value that cannot be stored, whose path it gives", () => {
    const state = start();
    expectRefusal(state, () => state.list.push(0, { rows: [...rows(), { f() {} }] }), "at [3].rows[1000].f");
  });

  test("in a full heap", () => {
    const state: any = createObjectBuffer({ data: rows(800) }, fixedSize(256 * KB));
    expectRefusal(state, () => (state.data = rows(900)), library.OutOfMemoryError);
    expectRefusal(state, () => (state.data = rows(3000)), library.OutOfMemoryError);
  });

  test("and undoes what its getters wrote, even if one swallows errors", () => {
    const state = start();
    const writer = {
      get id() {
        try {
          state.list.push(++state.n);
        } catch {
          return "swallowed";
        }
        return state.n;
      },
    };
    expectRefusal(state, () => (state.data = [rows(), writer, Symbol()]), library.UnsupportedValueError);
    state.data = [rows(), writer];
    expect([state.n, state.list.length, state.data[1].id]).toEqual([1, 3, 1]);
  });
});

test("large writes leave nothing behind that splits an empty heap", () => {
  const state: any = createObjectBuffer({ first: new Uint8Array(3 * MB), second: null }, fixedSize(8 * MB));
  state.second = new Uint8Array(2 * MB);
  state.first = state.second = null;
  state.first = new Uint8Array(8 * MB - KB);
  expect(inspectHeap(state).filter(({ kind }) => kind === "holds")).toEqual([]);
});

test("a value that fits only in the heap's small gaps is stored all the same", () => {
  const state: any = createObjectBuffer(
    { data: null, list: times(800, () => new ArrayBuffer(KB)) },
    fixedSize(850 * KB),
  );
  scope(() => times(400, (index) => (state.list[2 * index] = null)));
  state.data = times(40, () => rows(30));
  expect(toPlain(state.data)).toEqual(times(40, () => rows(30)));
  verify(state);
});
