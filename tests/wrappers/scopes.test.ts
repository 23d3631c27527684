import { runInNewContext } from "node:vm";
import { createObjectBuffer, DisposedError, scope } from "../../src";
import { scenariosOf } from "../support/scenarios.cjs";

const run = scenariosOf(__dirname, "scopes.mjs");

class Box {
  constructor(readonly value: unknown) {}
}

function nest(value: unknown, depth: number): unknown {
  let nested = value;
  for (let level = 0; level < depth; level++) nested = { nested };
  return nested;
}

function inCycle(value: unknown): unknown {
  const ring: unknown[] = [];
  ring.push(ring, { ring, value });
  return ring;
}

describe("a scope's result", () => {
  test.each<[string, (wrapper: object) => unknown]>([
    ["an array", (w) => [1, w]],
    ["a sparse array", (w) => Object.assign([], { 4e9: w })],
    ["a named property of an array", (w) => Object.assign([], { w })],
    ["an object", (w) => ({ job: w })],
    ["a symbol key", (w) => ({ [Symbol()]: w })],
    ["a Map's key", (w) => new Map([[w, 1]])],
    ["a Map's value", (w) => new Map([[1, w]])],
    ["a Set of another realm", (w) => runInNewContext("new Set([w])", { w })],
    ["an instance", (w) => new Box(w)],
    ["an Error's cause", (w) => new Error("", { cause: w })],
    ["a cycle", inCycle],
    ["100,000 levels", (w) => nest(w, 100_000)],
    ["someone's Proxy", (w) => new Proxy(w, {})],
  ])("keeps a wrapper in %s, and no other", (_name, hold) => {
    const state = createObjectBuffer({ kept: { n: 1 }, other: { n: 2 } });
    let kept: any, other: any;
    scope(() => {
      ({ kept, other } = state);
      return hold(kept) as object;
    });
    expect(kept.n).toBe(1);
    expect(() => other.n).toThrow(DisposedError);
  });

  test("of filter can be used, until the scope around it ends", () => {
    const state = createObjectBuffer({ list: [{ n: 1 }, { n: 2 }, { n: 3 }] });
    let odd: { n: number }[] = [];
    scope(() => {
      odd = scope(() => state.list.filter(({ n }) => n % 2 === 1));
      expect(odd.map(({ n }) => n)).toEqual([1, 3]);
    });
    expect(() => odd[0].n).toThrow(DisposedError);
  });

  test("has no getter run, and may hold a revoked Proxy", () => {
    const state = createObjectBuffer({ job: { n: 1 } });
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    const get = jest.fn();
    const { job } = scope(() => Object.defineProperty({ job: state.job, proxy }, "lazy", { get, enumerable: true }));
    expect([job.n, get.mock.calls.length]).toEqual([1, 0]);
  });
});

describe("a scope whose script is stopped", () => {
  test("is closed by the next task, and later wrappers stay usable", () => run("stoppedScopeIsClosed"));
  test("does not disturb the scope around it", () => run("scopeAroundAStoppedOne"));
  test.each([true, false])("leaves the tables sound wherever that is (shared: %s)", (shared) =>
    run("stoppedAnywhere", shared),
  );
});

test("a transaction keeps nothing for the wrappers that its scopes have disposed", async () => {
  expect(await run("manyScopesInATransaction")).toBeLessThan(1);
});
