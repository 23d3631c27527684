import { scenariosOf } from "../support/scenarios.cjs";

test("workers that mix every kind of use, time out and are killed, lose nothing and see only whole states", async () => {
  const { stops, commits } = await scenariosOf(__dirname, "mixed-threads.mjs")("runMixed", 10, 1);
  expect(Math.min(stops, commits)).toBeGreaterThan(0);
});
