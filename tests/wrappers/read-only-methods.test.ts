import { scenariosOf } from "../support/scenarios.cjs";

test("threads in read-only transactions at once can call every method that reads, and none that writes", async () => {
  const counts = await scenariosOf(__dirname, "read-only-methods.mjs")("useAllTogether");
  expect(counts.map((count: number) => count > 150)).toEqual([true, true, true]);
});
