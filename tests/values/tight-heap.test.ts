import { createObjectBuffer, OutOfMemoryError, toPlain, transaction } from "../../src";
import { fixedSize, KB, MB, times } from "../support/data.cjs";
import { fits } from "../support/heaps";

describe("a write gets the room of an unreachable cycle", () => {
  const text = "y".repeat(58_000);

  function withGarbage(): any {
    const root: any = createObjectBuffer({ value: null }, fixedSize(64 * KB));
    const cycle: any = { text: "x".repeat(10_000) };
    root.value = cycle.self = cycle;
    root.value = null;
    return root;
  }

  test.each<[string, (root: any) => unknown]>([
    ["by assignment", (root) => (root.value = text)],
    ["by defineProperty", (root) => Object.defineProperty(root, "value", { value: text })],
    [
      "at a transaction's second try",
      (root) => times(2, () => fits(() => transaction(root, () => (root.value = text)))),
    ],
  ])("%s", (_, write) => {
    const root = withGarbage();
    write(root);
    expect(root.value).toBe(text);
  });
});

test.each<[string, (numbers: number[]) => unknown]>([
  ["sort", (numbers) => numbers.sort((a, b) => b - a)],
  ["fill", (numbers) => numbers.fill(0)],
])("%s of a shared array needs room to keep the old order, and gets that of garbage", (_, change) => {
  const plain = times(50_000);
  const root: any = createObjectBuffer({ numbers: plain, cycle: null }, fixedSize(MB));
  const cycle: any = { text: "x".repeat(400 * KB) };
  root.cycle = cycle.self = cycle;
  expect(() => change(root.numbers)).toThrow(OutOfMemoryError);
  expect(toPlain(root.numbers)).toEqual(plain);
  root.cycle = null;
  change(root.numbers);
  change(plain);
  expect(toPlain(root.numbers)).toEqual(plain);
});
