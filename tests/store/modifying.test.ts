import { readFileSync } from "node:fs";
import { runInThisContext } from "node:vm";
import { parse } from "acorn";
import { createObjectBuffer, registerClass, UnsupportedOperationError, UnsupportedValueError } from "../../src";
import { createStore } from "../../src/store";
import { neverGivesValue } from "../../src/store/operations/update-guessing";
import { times } from "../support/data.cjs";
import { verifyStore } from "./support/verify";

const newStore = (options = {}) => createStore<any>({ shards: 1, ...options });

describe("modify", () => {
  test("stores and returns the copy, whatever the function returns, and keeps the lifetime", () => {
    const store = newStore().set("user", { visits: 1 }, { ttl: 1e9, staleAfter: 1e8 });
    const lifetime = store.describe("user");
    expect(store.modify("user", (user) => user.visits++)).toEqual({ visits: 2 });
    expect(store.modify("user", () => ({ other: true }))).toEqual({ visits: 2 });
    store.modify("user", () => undefined, { initial: { visits: 0 } }).visits = 9;
    expect([store.get("user"), store.describe("user")]).toEqual([{ visits: 2 }, lifetime]);
  });

  test("with no initial value, leaves an absent or expired key alone, and evicts nothing", () => {
    const store = newStore({ maxEntries: 2 }).set("a", 1).set("expired", {}, { ttl: 0 });
    const change = jest.fn();
    expect(store.modify("expired", change)).toBeUndefined();
    expect(store.set("b", 2).modify("absent", change, { initial: undefined })).toBeUndefined();
    expect([change.mock.calls, store.keys().sort()]).toEqual([[], ["a", "b"]]);
  });

  test("gives an absent key a deep copy of the initial value, and the store's ttl", () => {
    class Tally {
      count = 0;
      add() {
        this.count++;
      }
    }
    registerClass("Tally", Tally);
    const store = newStore({ ttl: 1e9 }).set("other", [1]);
    const state = createObjectBuffer({ list: [1] });
    const make = (list, view) => ({ bytes: Uint8Array.of(0), map: new Map(), tally: new Tally(), list, view });
    const initial = make(state.list, store.view("other"));
    const change = ({ bytes, map, tally, list, view }) => [
      bytes[0]++,
      map.set(1, 2),
      tally.add(),
      list.pop(),
      view.pop(),
    ];
    const expected = make([1], [1]);
    change(expected);
    for (const key of times(300, String)) expect(store.modify(key, change, { initial })).toEqual(expected);
    expect(store.get("299")).toStrictEqual(expected);
    expect(store.describe("0")!.expiresAt).toBeGreaterThan(Date.now());
    expect(initial).toEqual(make([1], [1]));
    verifyStore(store);
  });

  test("bears an initial value whose getter uses modify, and one that is large", () => {
    const store = newStore();
    const initial = {
      first: times(20_000),
      get second() {
        return store.modify("inner", (list) => list.push(2), { initial: [1] });
      },
    };
    expect(store.modify("outer", () => {}, { initial })).toEqual({ first: times(20_000), second: [1, 2] });
  });

  test.each([1, "text", null, undefined, 1n])("refuses the value %p, and names update", (value) => {
    const store = newStore().set("k", value);
    const change = jest.fn();
    const refusal = expect.objectContaining({ name: "TypeError", message: expect.stringMatching(/Use update/) });
    expect(() => store.modify("k", change, { initial: {} })).toThrow(refusal);
    if (value !== undefined) expect(() => store.modify("absent", change, { initial: value })).toThrow(refusal);
    expect([change.mock.calls, store.get("k"), store.keys()]).toEqual([[], value, ["k"]]);
  });

  test("changes nothing when it throws", () => {
    const store = newStore().set("k", { n: 1 }).set("other", []);
    const view = store.view("other");
    const failures: [(value: any) => any, any][] = [
      [(value) => (value.n++, JSON.parse("")), /JSON/],
      [(value) => (value.n = () => {}), UnsupportedValueError],
      [(value) => (value.n = view), /modify cannot store a view/],
      [(value) => (value.n++, store.delete("other")), UnsupportedOperationError],
      [async (value) => value.n++, /modify needs a synchronous function/],
      [(value) => Promise.resolve(value.n++), /modify needs a synchronous function/],
      [5 as never, /modify needs a function/],
    ];
    for (const [change, error] of failures) {
      for (const key of ["k", "absent"]) expect(() => store.modify(key, change, { initial: { n: 1 } })).toThrow(error);
    }
    expect([store.get("k"), store.size]).toEqual([{ n: 1 }, 2]);
  });
});

describe("an update whose function changes nothing and gives undefined", () => {
  /** The value afterwards, and the warnings. The source is compiled as it stands, past TypeScript. */
  function outcomeOf(source: string) {
    const warn = jest.spyOn(process, "emitWarning").mockImplementation(() => {});
    const store = newStore().set("k", { a: 4, list: [1], s: "" });
    store.update("k", runInThisContext(`{ function tidy() {} (${source}) }`));
    const warnings = warn.mock.calls.map(([message]) => message);
    warn.mockRestore();
    return [store.get("k"), warnings];
  }

  test.each([
    "(u) => { u.list.forEach((x) => { return x; }); }",
    "(u) => { function inner() { return 1; } const f = function () { return 2; }, g = () => { return 3; }; }",
    "(u) => { const o = { m() { return 1; }, get g() { return 2; }, return: 3 }; o.return + 1; }",
    "(u) => { const o = { return(x) { return x; } }; class A { m() { return 1; } } }",
    "(u) => { // return x }\n /* return y\n ) */ }",
    `(u) => { "return x }"; 'it\\'s return y'; }`,
    "(u) => { `return x ${`return ${{ a: '`' }.a} }`} return \\` y`; }",
    "(u) => { /return x[/'}]/.test(u.s); if (u.a) /'/.test(u.s); u.a / 2 + (u.a) / '/'; }",
    "(u) => { if (u.a) return\n u.a++; }",
    "(u) => { if (u.a) return /* early */; if (u.b) { return } }",
    "(u) => { if (u.a) return void tidy(u); }",
    "(u = { f: () => { return 1; } }) => {}",
    "(u = tidy()) => void tidy(u)",
    "(...rest) => {}",
    "function () { tidy(arguments[0]); }",
    "({ tidy(u) { const returned = u; } }).tidy",
    "u=>{u.a||(u.a=1)}",
    "() => {}",
  ])("keeps the value if the function never returns one: %s", (source) => {
    expect(outcomeOf(source)).toEqual([{ a: 4, list: [1], s: "" }, []]);
  });

  test.each([
    "(u) => tidy(u)",
    "(u = {}) => tidy(u)",
    "(u = tidy()) => tidy(u)",
    "(...rest) => tidy(...rest)",
    "tidy.bind(null)",
    "new Proxy(() => {}, {})",
    "() => undefined",
    "u=>void 0===u?{}:void 0",
    "(u) => void tidy(u) || u.b",
    "(u) => { return tidy(u); }",
    "(u) => { if (u.b) { return(u) } }",
    "(u) => { if (u.b) return/x/; }",
    "(u) => { if (u.b) return`x`; }",
    "(u) => { if (u.b) return void tidy(u), u; }",
    "(u) => { for (;;) { try { switch (u.a) { case 1: { return 1; } } } catch (e) {} break; } }",
    "(u) => { try {} catch (e) { return 1; } }",
    "(u) => { u.a / 2; if (u.b) return 1; u.a / 2; }",
    "(u) => { 'http://'; if (u.b) return 1; }",
  ])("stores undefined, with a warning that names modify, if it may: %s", (source) => {
    expect(outcomeOf(source)).toEqual([undefined, [expect.stringContaining("store.modify")]]);
  });
});

test("the guess agrees with a parser on every function of a minified library", () => {
  const source = readFileSync(require.resolve("prettier/plugins/markdown"), "utf8");
  const isFunction = (node) => node.type.includes("Function");
  const childrenOf = (node): any[] =>
    Object.values<any>(node)
      .flat()
      .filter((child) => child?.type);
  const isValue = (node) => node !== null && (node.operator !== "void" || node.argument.raw === "0");
  const returnsValue = (node) =>
    node.type === "ReturnStatement" ? isValue(node.argument) : !isFunction(node) && childrenOf(node).some(returnsValue);
  const nodes = [parse(source, { ecmaVersion: "latest" })] as any[];
  for (const node of nodes) nodes.push(...childrenOf(node));
  const functions = nodes.filter((node) => isFunction(node) && node.end - node.start < 5000);
  const textOf = ({ start, end }) => source.slice(start, end);
  const givesValue = ({ expression, body }) => (expression ? isValue(body) : returnsValue(body));
  expect(functions.length).toBeGreaterThan(300);
  expect(functions.filter((node) => neverGivesValue(textOf(node)) === givesValue(node)).map(textOf)).toEqual([]);
});
