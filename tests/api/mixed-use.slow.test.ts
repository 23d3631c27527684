import { scenariosOf } from "../support/scenarios.cjs";

const run = scenariosOf(__dirname, "mixed-use.mjs");

test("random programs of undone transactions, scopes, handles and scans in full heaps match the built-ins", async () => {
  const { changes, undone, full } = await run("runPrograms", 1, 20, 300);
  expect(Math.min(changes, undone, full)).toBeGreaterThan(100);
});
