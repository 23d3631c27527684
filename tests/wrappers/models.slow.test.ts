import { scenariosOf } from "../support/scenarios.cjs";

const run = scenariosOf(__dirname, "models.mjs");

test.each([
  ["object", 200],
  ["array", 600],
  ["sparse array", 120],
  ["map", 300],
  ["set", 300],
  ["date", 200],
])("random operations on a wrapped %s match the built-in, and every method is among them", async (type, runs) => {
  const neverRun = await run("checkModel", type, runs, 1);
  expect(neverRun).toEqual([]);
});
