import { createObjectBuffer, DisposedError, fromHandle, isWrapper, toHandle, transaction } from "../../src";
import { InvalidBufferError, UnsupportedOperationError, UnsupportedValueError } from "../../src";
import { connectStore, createKey, createStore, openStore } from "../../src/store";
import { mixture, ODD_KEYS, times } from "../support/data.cjs";
import { verifyStore } from "./support/verify";

const newStore = (options = {}) => createStore<any>({ shards: 4, ...options });

test("any string is a key of its own", () => {
  const keys = [
    ...ODD_KEYS,
    ...times(140, (length) => "\0".repeat(length + 2)),
    "\u0100",
    "\0\x01",
    "\x80",
    "k".repeat(1e5),
  ];
  const store = newStore().setMany(keys.map((key, index) => [key, index]));
  expect(store.getMany(keys)).toEqual(times(keys.length));
  expect(store.keys().sort()).toEqual([...keys].sort());
});

test("get gives a copy, and view the value itself", () => {
  const store = newStore().set("k", mixture());
  store.get("k").list.length = 0;
  expect([store.get("k"), isWrapper(store.get("k"))]).toEqual([mixture(), false]);
  store.view("k").list.length = 0;
  expect(store.get("k").list).toEqual([]);
});

test("a view or a handle never shows the value that replaced its own", () => {
  const store = newStore().set("k", { n: 1, text: "the first text" });
  const view = store.view("k");
  store.set("k", { n: 2, text: "the other text" });
  expect({ ...view }).toEqual({ n: 1, text: "the first text" });
  const second = store.view("k");
  const handle = toHandle(second);
  second[Symbol.dispose]();
  store.set("k", { n: 3, text: "the third text" });
  expect(() => fromHandle(handle)).toThrow(DisposedError);
});

test("objects read back right when one shape is read often, and another then takes its place", () => {
  const store = newStore({ shards: 1 });
  for (let round = 0; round < 6; round++) {
    for (let index = 0; index < 60; index++) {
      const value: any = { [`k${round}`]: index, text: `some text ${index}`, last: [null, -0, 5n, [index]][index % 4] };
      if (index % 10 === 9) value.last = value;
      expect(store.set("k", value).get("k")).toEqual(value);
    }
    delete store.set("k", { [`k${round}`]: 1, text: "", last: 2 }).view("k").text;
    expect(Object.keys(store.get("k"))).toEqual([`k${round}`, "last"]);
    store.view("k")[Symbol.dispose]();
    store.delete("k");
  }
});

test("keys that were given equal strings change apart", () => {
  const store = newStore({ shards: 1 }).set("a", "the same text").set("b", "the same text").set("the same text", 1);
  store.set("a", "another text!").set("c", "the same text");
  expect(store.getMany(["a", "b", "c", "the same text"])).toEqual([
    "another text!",
    "the same text",
    "the same text",
    1,
  ]);
});

test.each([1, 4])("views and wrappers are stored and compared as copies, in %i shards", async (shards) => {
  const store = newStore({ shards }).set("source", { list: [1] });
  const [view, other] = [store.view("source"), createObjectBuffer({ n: 1 })];
  store.set("whole", view).set("part", { ...view, other });
  await store.fetch("loaded", () => [view]);
  expect(store.compareAndSet("part", { list: view.list, other }, [view.list, view.list])).toBe(true);
  store.update("updated", () => [other]);
  view.list.push(2);
  other.n++;
  const copies = store.getMany(["whole", "part", "loaded", "updated"]);
  expect(copies).toEqual([{ list: [1] }, [[1], [1]], [{ list: [1] }], [{ n: 1 }]]);
  expect(copies[1][0]).toBe(copies[1][1]);
  verifyStore(store);
});

test("every method takes a key whose value can change", async () => {
  const store = newStore();
  const key = store.createKey("a");
  store.set(key, 1);
  key.value = "b";
  expect([store.has(key), store.insert(key, 2), store.swap(key, 3), store.increment(key)]).toEqual([false, true, 2, 4]);
  expect([store.compareAndSet(key, 4, 5), store.update(key, (n) => n + 1), store.touch(key)]).toEqual([true, 6, true]);
  expect([store.peek(key), store.view(key), await store.fetch(key, () => 0)]).toEqual([6, 6, 6]);
  expect([store.expire(key, Infinity), store.describe(key), store.delete(key)]).toEqual([true, {}, true]);
  expect(store.setMany([[key, 7]]).getMany([key, createKey("a")])).toEqual([7, 1]);
});

describe("bad input gets a clear error and changes nothing", () => {
  const KEY_METHODS = "get peek has view set insert swap compareAndSet update increment delete touch expire describe";
  const secondArgument = (name: string) => (name === "update" ? () => 1 : 1);
  type Case = [name: string, call: (store: any) => unknown, kind: new (...values: any[]) => Error, message: RegExp];
  const CASES: Case[] = [
    ...KEY_METHODS.split(" ").flatMap((name) =>
      [1, undefined, null, { value: "text" }, Symbol()].map((key): Case => [
        `${name} of ${String(key)}`,
        (s) => s[name](key, secondArgument(name)),
        TypeError,
        /key must be a string/,
      ]),
    ),
    ...[-1, NaN].flatMap((ttl): Case[] => [
      [`set with a ttl of ${ttl}`, (s) => s.set("text", 1, { ttl }), RangeError, /ttl must be zero or more/],
      [`setMany with a ttl of ${ttl}`, (s) => s.setMany([["text", 1]], { ttl }), RangeError, /ttl must/],
      [
        `swap with a staleAfter of ${ttl}`,
        (s) => s.swap("text", 1, { staleAfter: ttl }),
        RangeError,
        /staleAfter must/,
      ],
      [`expire in ${ttl}`, (s) => s.expire("text", ttl), RangeError, /ttl must/],
      [`fetch with a ttl of ${ttl}`, (s) => s.fetch("new", () => 1, { ttl }), RangeError, /ttl must/],
      [`a store's ttl of ${ttl}`, () => createStore({ ttl }), RangeError, /ttl must/],
    ]),
    ["a ttl as text", (s) => s.set("text", 1, { ttl: "5" }), TypeError, /ttl must be milliseconds/],
    ["a ttl in place of options", (s) => s.set("text", 1, 5), TypeError, /options of set/],
    [
      "a late bad key in setMany",
      (s) => s.setMany(new Map<unknown, number>().set("new", 1).set(2, 2)),
      TypeError,
      /key must/,
    ],
    ["a string for getMany", (s) => s.getMany("text"), TypeError, /iterable/],
    ["fetch of a number", (s) => s.fetch(1, () => 1), TypeError, /key must/],
    ["fetch with no loader", (s) => s.fetch("new"), TypeError, /needs a function/],
    ["increment of text", (s) => s.increment("text"), TypeError, /needs a number.*"text"/],
    ["increment by text", (s) => s.increment("number", "1"), TypeError, /adds a number/],
    ["increment by NaN", (s) => s.increment("number", NaN), RangeError, /NaN/],
    ["a function as a value", (s) => s.set("list", { a: [() => {}] }), UnsupportedValueError, /a\[0\]/],
    ["an update that throws", (s) => s.update("list", (list) => list.pop().x.y), TypeError, /undefined/],
    ["an async update", (s) => s.update("number", async () => 2), UnsupportedOperationError, /synchronous/],
    ["an update to a promise", (s) => s.update("number", () => Promise.resolve()), UnsupportedOperationError, /synchr/],
    ["a number as a pattern", (s) => s.deleteMatching(1), TypeError, /pattern must/],
    ["no pattern to delete", (s) => s.deleteMatching(), TypeError, /pattern must/],
    ["a made-up cursor", (s) => s.scan({ cursor: "9:0:1" }), RangeError, /no cursor/],
    ["a limit of 0", (s) => s.scan({ limit: 0 }), RangeError, /limit must/],
    ["no scans", (s) => s.splitScan(0), RangeError, /number of scans/],
    ["evicting -1", (s) => s.evict({ count: -1 }), RangeError, /count must/],
    ["sweeping without pause", (s) => s.startSweeper(0), RangeError, /interval must/],
    ["a number in a key", (s) => (s.createKey("a").value = 1), TypeError, /must be a string/],
    ["room for no entries", () => createStore({ maxEntries: 0 }), RangeError, /maxEntries must/],
    ["too few bytes", () => createStore({ maxBytes: 100 }), RangeError, /maxBytes must.*32,768/],
    ["more shards than entries", () => createStore({ maxEntries: 2, shards: 3 }), RangeError, /fewer shards/],
    ["a number as a name", () => connectStore(1 as any), TypeError, /name of a store/],
    ["text as onEvict", (s) => openStore(s.handle, { onEvict: "x" as any }), TypeError, /onEvict must/],
    ["the store as its handle", (s) => openStore(s), InvalidBufferError, /store itself/],
    ["half of a handle", (s) => openStore({ shards: s.handle.shards.slice(2) }), InvalidBufferError, /all of them/],
  ];
  // Each of these would take a second lock.
  const NESTED: Record<string, (store: any) => unknown> = {
    "set in update": (s) => s.update("number", () => s.set("new", 1)),
    "clear in update": (s) => s.update("number", () => s.clear()),
    "close in update": (s) => s.update("number", () => s.close()),
    "view in update": (s) => s.update("number", () => s.view("list").length),
    "a view from update": (s, view = s.view("list")) => s.update("number", () => ({ view })),
    "delete in a view's forEach": (s) => s.view("list").forEach(() => s.delete("text")),
    "set in a view's transaction": (s) => transaction(s.view("list"), () => void s.set("text", 1)),
    "get in a view's transaction": (s) => transaction(s.view("list"), () => void s.get("text")),
    "get in a getter": (s) => s.set("new", Object.defineProperty({}, "a", { enumerable: true, get: () => s.size })),
  };
  for (const [name, call] of Object.entries(NESTED)) CASES.push([name, call, UnsupportedOperationError, /update|view/]);

  const ENTRIES = { list: [1, 2], number: 1, text: "some text" };
  const store = newStore().setMany(Object.entries(ENTRIES));

  test.each(CASES)("%s", async (_, call, kind, message) => {
    const calling = (async () => call(store))();
    await expect(calling).rejects.toThrow(kind);
    await expect(calling).rejects.toThrow(message);
    expect(Object.fromEntries(store.keys().map((key) => [key, store.peek(key)]))).toEqual(ENTRIES);
    expect(store.describe("text")).toEqual({});
  });
});

test("update and a view's callbacks can read any key", () => {
  const store = newStore()
    .setMany(times(20, (index) => [`${index}`, index]))
    .set("keys", times(20, String));
  expect(store.view("keys").map((key) => store.get(key))).toEqual(times(20));
  expect(store.update("copy", () => [store.size, store.getMany(times(20, String))])).toEqual([21, times(20)]);
  expect(store.get("copy")).toEqual([21, times(20)]);
});

test("after close, every method throws and the entries stay for others", async () => {
  const store = newStore().set("k", [1]);
  const { handle } = store;
  const view = store.view("k");
  store.close();
  store.close();
  const ARGUMENTS = {
    getMany: [[]],
    setMany: [[]],
    update: ["k", () => 1],
    modify: ["k", () => 1],
    fetch: ["k", () => 1],
    splitScan: [1],
  };
  const names = Object.getOwnPropertyNames(Object.getPrototypeOf(store));
  expect(names.length).toBeGreaterThan(28);
  for (const name of names.filter((name) => !["constructor", "close", "createKey"].includes(name))) {
    const values = ARGUMENTS[name] ?? (/^(scan|evict|startSweeper)$/.test(name) ? [] : ["k", 1]);
    await expect((async () => store[name](...values))()).rejects.toThrow(/store was closed/);
  }
  expect(() => view.length).toThrow(DisposedError);
  expect(openStore(handle).get("k")).toEqual([1]);
});

test("onEvict hears why each entry went, and may use the store", () => {
  const heard: unknown[] = [];
  const onEvict = (key, value, reason) => heard.push([key, value, reason, store.has(key), store.delete("other")]);
  const store = newStore({ shards: 1, maxEntries: 2, onEvict });
  store.set("a", [1]).set("b", 2).set("c", 3).set("c", 4, { ttl: 0 });
  expect([store.sweep(), store.evict().size]).toEqual([1, 1]);
  store.set("d", 5).set("e", 6).delete("d");
  store.clear();
  expect(heard).toEqual([
    ["a", [1], "evicted", false, false],
    ["c", 4, "expired", false, false],
    ["b", 2, "evicted", false, false],
  ]);
});

test("compareAndSet ignores the named properties of an array, which are not stored", () => {
  const match = /b/.exec("abc");
  const store = createStore<any>().set("k", match);
  expect([store.compareAndSet("k", /c/.exec("abc"), 1), store.compareAndSet("k", match, 2)]).toEqual([false, true]);
});

describe("an update that returns nothing", () => {
  test("stores and returns the argument that it changed", () => {
    const store = newStore().set("user", { visits: 1 }, { ttl: 1e9 }).set("list", [1]).set("map", new Map());
    const lifetime = store.describe("user");
    expect(store.update("user", (user) => void user.visits++)).toEqual({ visits: 2 });
    store.update("list", (list = []) => void list.push(2));
    store.update("map", (map) => void map.set("a", 1));
    expect(store.getMany(["user", "list", "map"])).toEqual([{ visits: 2 }, [1, 2], new Map([["a", 1]])]);
    expect(store.describe("user")).toEqual(lifetime);
  });

  test("keeps the value when it finds nothing to change", () => {
    const store = newStore().set("user", { active: true });
    store.update("user", (user) => void (user.active = true));
    store.update("user", (user) => {
      if (user.active) return;
      user.active = true;
    });
    expect(store.get("user")).toEqual({ active: true });
  });

  test("stores undefined, with a warning, from a function that gives a value at other times", () => {
    const warn = jest.spyOn(process, "emitWarning").mockImplementation(() => {});
    const short = ({ left }) => (left > 1 ? { left: left - 1 } : undefined);
    function long({ left }) {
      if (left > 1) return { left: left - 1 };
    }
    for (const countDown of [short, long]) {
      const store = newStore().set("tries", { left: 2 });
      expect([store.update("tries", countDown), store.update("tries", countDown)]).toEqual([{ left: 1 }, undefined]);
      expect(store.get("tries")).toBeUndefined();
    }
    const warning = [expect.stringMatching(/store.update changed nothing.*store.modify/), "ObjectHeapWarning"];
    expect(warn.mock.calls).toEqual([warning, warning]);
    warn.mockRestore();
  });

  test("stores undefined where it has no object to change, or says so", () => {
    const warn = jest.spyOn(process, "emitWarning").mockImplementation(() => {});
    const store = newStore().set("number", 1).set("user", { visits: 1 });
    store.update("number", (number) => void number);
    store.update("user", () => undefined);
    expect([store.getMany(["number", "user"]), store.size]).toEqual([[undefined, undefined], 2]);
    warn.mockRestore();
  });
});
