import { scenariosOf } from "../support/scenarios.cjs";

const run = scenariosOf(__dirname, "model.mjs");

test.each([
  [{}, 2000],
  [{ shards: 3, ttl: 500 }, 600],
  [{ maxEntries: 1 }, 4],
  [{ maxEntries: 7, ttl: 100 }, 20],
  [{ maxEntries: 200 }, 500],
  [{ maxEntries: 150, maxBytes: 2 ** 20 }, 400],
])("a store with %j and %i keys answers as a Map does, and evicts the same entries", async (options, keyCount) => {
  expect(await run("compareWithMap", options, keyCount, keyCount)).toBeGreaterThan(0);
});
