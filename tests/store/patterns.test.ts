import fc from "fast-check";
import { createStore } from "../../src/store";
import { ODD_KEYS, times } from "../support/data.cjs";

function storeWith(keys: string[], options = {}) {
  return createStore({ shards: 1, ...options }).setMany(keys.map((key) => [key, 1]));
}

function asRegExp(glob: string) {
  const parts = [...glob].map((c) => (c === "*" ? ".*" : c === "?" ? "." : `\\u{${c.codePointAt(0)!.toString(16)}}`));
  return new RegExp(`^${parts.join("")}$`, "su");
}

test("a glob matches what the RegExp for it does", () => {
  const text = (units: string[]) => fc.string({ unit: fc.constantFrom(...units), maxLength: 5 });
  const store = storeWith(fc.sample(text([..."aab.*?\\[\n😀"]), { numRuns: 600, seed: 1 }));
  let matches = 0;
  const property = fc.property(text([..."aab**??.\\[\n😀"]), fc.nat(70), (glob, padding) => {
    const start = "p".repeat(padding);
    const padded = storeWith(
      store
        .keys()
        .map((key) => start + key)
        .slice(0, 60),
    );
    matches += store.keys(glob).length;
    expect(store.keys(glob)).toEqual(store.keys(asRegExp(glob)));
    expect(padded.keys(start + glob)).toEqual(padded.keys(asRegExp(start + glob)));
    padded.close();
  });
  fc.assert(property, { seed: 2, numRuns: 200 });
  expect(matches).toBeGreaterThan(2000);
});

test("every other character of a glob is itself", () => {
  const keys = [...ODD_KEYS, ..."^$.+()[]{}|/-", "[ab]", "{a,b}", "a", "/a/", "\\d"].filter((key) => !/[*?]/.test(key));
  const store = storeWith(keys);
  for (const key of keys) expect(store.keys(key)).toEqual([key]);
});

test("a glob reads each character once, where going back would never end", () => {
  const key = "a".repeat(5000);
  const store = storeWith([key]);
  const glob = `${"*a".repeat(100)}*b`;
  const reads = jest.spyOn(String.prototype, "codePointAt");
  const found = store.keys(glob);
  const { length } = reads.mock.calls;
  reads.mockRestore();
  expect(found).toEqual([]);
  expect(length).toBeGreaterThanOrEqual(key.length);
  expect(length).toBeLessThanOrEqual(key.length + glob.length);
});

test("a global RegExp treats every key alike, and a predicate gets only the key", () => {
  const store = storeWith(["a1", "a2", "a3"]);
  expect(store.keys(/a/g)).toHaveLength(3);
  expect(store.keys((...given) => given.length === 1 && given[0] > "a1")).toEqual(["a2", "a3"]);
});

test("a predicate that throws deletes nothing", () => {
  const store = storeWith(times(50, String), { shards: 4 });
  let calls = 0;
  expect(() => store.deleteMatching(() => ++calls < 50 || JSON.parse(""))).toThrow(/JSON/);
  expect(store.size).toBe(50);
});

test.each([1, 3, 64])("%i split scans have each matching key once, in pages within the limit", (count) => {
  const store = storeWith(times(700, String), { shards: 5 });
  const found: string[] = [];
  for (let cursor of store.splitScan(count) as (string | undefined)[]) {
    while (cursor !== undefined) {
      const page = store.scan({ cursor, limit: 7, match: "*1*" });
      expect(page.keys.length).toBeLessThanOrEqual(7);
      found.push(...page.keys);
      ({ cursor } = page);
    }
  }
  expect(found.sort()).toEqual(
    times(700, String)
      .filter((key) => key.includes("1"))
      .sort(),
  );
});
