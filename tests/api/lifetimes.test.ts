import { inspect } from "node:util";
import {
  closeObjectBuffer,
  collect,
  createObjectBuffer,
  DisposedError,
  disposeWrapperObject,
  fromHandle,
  getUnderlyingArrayBuffer,
  loadObjectBuffer,
  scope,
  toHandle,
  toPlain,
  verify,
} from "../../src";
import { mixture, record, times } from "../support/data.cjs";
import { expectAlike, expectRefusal, stored, used } from "../support/heaps";
import { scenariosOf } from "../support/scenarios.cjs";

describe.each<[string, unknown, ((wrapper: any) => unknown)[]]>([
  ["object", { a: 1 }, [(w) => w.a, (w) => (w.a = 2), (w) => "a" in w, (w) => delete w.a, Object.keys]],
  ["array", [1], [(w) => w[0], (w) => w.length, (w) => w.push(1), (w) => [...w]]],
  ["Map", new Map([[1, 2]]), [(w) => w.size, (w) => w.get(1), (w) => w.set(1, 1), (w) => [...w]]],
  ["Set", new Set([1]), [(w) => w.size, (w) => w.has(1), (w) => w.add(2), (w) => w.forEach(() => {})]],
  ["Date", new Date(1), [(w) => w.getTime(), (w) => w.setTime(2)]],
])("a disposed %s", (_name, value, uses) => {
  test.each<[string, (wrapper: any) => void]>([
    ["disposeWrapperObject", disposeWrapperObject],
    ["Symbol.dispose", (wrapper) => wrapper[Symbol.dispose]()],
  ])("throws on every use after %s, and its value stays", (_way, dispose) => {
    const root = stored({ value });
    const wrapper = root.value;
    dispose(wrapper);
    dispose(wrapper);
    for (const use of [...uses, toPlain, toHandle, (w) => (root.other = w), (w) => (root.other = [w])]) {
      expectRefusal(root, () => use(wrapper), DisposedError);
    }
    expect(root.value === wrapper).toBe(false);
    expectAlike(root.value, value);
    expect(() => inspect(wrapper)).not.toThrow();
  });

  test("frees an unlinked value at once", () => {
    const root = stored({ value: null });
    const before = used(root);
    root.value = value;
    const wrapper = root.value;
    root.value = null;
    expect(used(root)).toBeGreaterThan(before);
    disposeWrapperObject(wrapper);
    expect(used(root)).toBe(before);
  });

  test("can be found again by a handle while its value is linked", () => {
    const root = stored({ value });
    const handle = structuredClone(toHandle(root.value));
    expect(fromHandle(handle)).toBe(root.value);
    disposeWrapperObject(root.value);
    expectAlike(fromHandle(handle), value);
  });
});

test("an iterator of a disposed wrapper throws", () => {
  for (const wrapper of [[1, 2], new Set([1, 2]), new Map([[1, 2]])].map(stored)) {
    const iterator = wrapper.values();
    disposeWrapperObject(wrapper);
    expect(() => iterator.next()).toThrow(DisposedError);
  }
});

test("a disposed root can be loaded again, and its children go on", () => {
  const root = createObjectBuffer({ child: { a: 1 } });
  const { child } = root;
  disposeWrapperObject(root);
  expect(() => root.child).toThrow(DisposedError);
  expect(loadObjectBuffer<any>(getUnderlyingArrayBuffer(child)).child).toBe(child);
});

describe("scope", () => {
  test("disposes the wrappers first made inside it, in every heap", () => {
    const [root, second] = times(2, () => stored({ old: { n: 1 }, fresh: { n: 2 } }));
    const { old } = root;
    const seen: any[] = [];
    expect(scope(() => seen.push(root.old, root.fresh, second.fresh))).toBe(3);
    expect(old.n).toBe(1);
    expect(() => seen[1].n).toThrow(DisposedError);
    expect(() => seen[2].n).toThrow(DisposedError);
    expect(root.fresh.n).toBe(2);
  });

  test("hands a returned wrapper to the scope around it", () => {
    const root = stored({ a: { n: 1 }, b: { n: 2 } });
    let inner;
    const kept = scope(() => {
      inner = scope(() => root.a);
      expect(inner.n).toBe(1);
      return root.b;
    });
    expect(kept.n).toBe(2);
    expect(() => inner.n).toThrow(DisposedError);
  });

  test("disposes when its function throws, and undoes nothing", () => {
    const root = stored({ a: { n: 1 } });
    let inner;
    const fail = () => {
      (inner = root.a).n = 2;
      throw new EvalError();
    };
    expect(() => scope(fail)).toThrow(EvalError);
    expect(() => inner.n).toThrow(DisposedError);
    expect(root.a.n).toBe(2);
  });

  test("leaves views alone", () => {
    const root = stored({ view: new Uint8Array(64).fill(7) });
    const [view] = scope(() => [root.view]);
    root.view = null;
    collect(root);
    root.others = times(50, () => new Uint8Array(64).fill(1));
    expect([...view]).toEqual(times(64, () => 7));
  });
});

test("closeObjectBuffer disposes this heap's wrappers, frees what they held, and allows a new load", () => {
  const root = createObjectBuffer<any>({ kept: 1, item: null });
  const other = stored({ a: 1 });
  const buffer = getUnderlyingArrayBuffer(root);
  const before = used(root);
  root.item = record(1);
  const { item } = root;
  root.item = null;
  closeObjectBuffer(item);
  expect(() => root.kept).toThrow(DisposedError);
  expect(() => item.id).toThrow(DisposedError);
  const again = loadObjectBuffer<any>(buffer);
  expect([again.kept, other.a, used(again)]).toEqual([1, 1, before]);
  expect(() => root.kept).toThrow(DisposedError);
  verify(again);
});

test("a heap can be closed and loaded any number of times", () => {
  const buffer = getUnderlyingArrayBuffer(createObjectBuffer({ count: 0 }));
  for (let round = 0; round < 2000; round++) {
    const root = loadObjectBuffer<any>(buffer);
    expect(root.count++).toBe(round);
    closeObjectBuffer(root);
  }
});

test("collect frees a cycle once no wrapper holds it, and returns the bytes", () => {
  const root = stored({ ring: null });
  const before = used(root);
  root.ring = mixture();
  const { ring } = root;
  root.ring = null;
  expect(collect(root)).toBe(0);
  scope(() => expectAlike(ring, mixture()));
  disposeWrapperObject(ring);
  const withGarbage = used(root);
  expect(collect(root)).toBe(withGarbage - before);
  expect(used(root)).toBe(before);
  verify(root);
});

test("a handle does not keep its value alive, nor lead to the value that took its place", () => {
  const root = stored({ item: null });
  const before = used(root);
  const handles = times(300, (id) => {
    root.item = record(id);
    const handle = scope(() => toHandle(root.item));
    root.item = null;
    return handle;
  });
  expect(used(root)).toBe(before);
  root.item = record(300);
  toHandle(root.item);
  for (const handle of handles) expect(() => fromHandle(handle)).toThrow(DisposedError);
});

test.each([undefined, null, 1, {}])("fromHandle says that %p is no handle", (input: any) => {
  expect(() => fromHandle(input)).toThrow(/handle/i);
});

describe("after garbage collection", () => {
  const run = scenariosOf(__dirname, "garbage.mjs");

  test("a few wrappers that are kept from a large batch keep their own values, and no others", () =>
    run("keptAmongDropped"));
  test("a dropped wrapper lets go, and a kept one keeps its identity", () => run("droppedWrappersLetGo"));
  test("a wrapper made while its forerunner awaits finalizing keeps its value", () => run("successorSurvives"));
  test("an iterator keeps its collection alive", () => run("iteratorHolds"));
  test.each(["view", "subarray"])("the bytes of a %s are kept while it can be reached, then freed", (kind) =>
    run("viewHolds", kind),
  );
  test("a view keeps its bytes after the heap is closed", () => run("viewOutlivesClose"));
  test("a heap that nothing refers to is itself collected", () => run("heapIsCollected"));
});
