import { ReadOnlyError, transaction } from "../../src";
import { expectAlike, stored } from "../support/heaps";
import { methodsOf, outcome } from "../support/snapshot.cjs";

const CHANGES = /^(push|pop|shift|unshift|splice|fill|copyWithin|reverse|sort|set|add|delete|clear|getOrInsert.*)$/;
const TAKES_A_CALLBACK = /^(every|some|filter|find.*|flatMap|forEach|map|reduce.*|.*[sS]ort.*)$/;

function argumentsFor(method: string): unknown[] {
  if (TAKES_A_CALLBACK.test(method)) return [() => 0];
  if (method === "toLocaleString") return [];
  return /^(union|intersection|.*ifference|is.*)$/.test(method)
    ? [new Set([1, 9])]
    : [1, () => 2].slice(0, method.endsWith("Computed") ? 2 : 1);
}

describe.each<[string, any, () => any]>([
  ["an array", Array, () => [3, { a: 1 }, , [4]]],
  ["a sparse array", Array, () => Object.assign([3, { a: 1 }], { 1100: [4] })],
  ["a Map", Map, () => new Map([[2, { a: 1 }]])],
  ["a Set", Set, () => new Set([1, { a: 1 }])],
])("in a read-only transaction, %s", (_, type, make) => {
  const methods: string[] = methodsOf(type)
    .map(String)
    .filter((method) => method in type.prototype);
  const call = (subject, method: string) => {
    const result = subject[method](...argumentsFor(method));
    return typeof result?.next === "function" ? [...result] : result;
  };

  test("answers every method that reads", () => {
    for (const method of methods.filter((name) => !CHANGES.test(name))) {
      const subject = stored(make());
      const actual = outcome(() => transaction(subject, () => call(subject, method), { readOnly: true }));
      expectAlike([method, actual], [method, outcome(() => call(make(), method))]);
    }
  });

  test("refuses every method that changes it", () => {
    for (const method of methods.filter((name) => CHANGES.test(name))) {
      const subject = stored(make());
      expect(() => transaction(subject, () => call(subject, method), { readOnly: true })).toThrow(ReadOnlyError);
      expectAlike(subject, make());
    }
  });
});
