import { scenariosOf } from "../support/scenarios.cjs";

const run = scenariosOf(__dirname, "models.mjs");

test.each([
  ["object", 300],
  ["array", 1500],
  ["sparse array", 200],
  ["map", 400],
  ["set", 400],
  ["date", 200],
])("random operations on a wrapped %s match the built-in, and every method is among them", async (type, runs) => {
  const neverRun = await run("checkModel", type, runs, 1);
  expect(neverRun).toEqual([]);
});
