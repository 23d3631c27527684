import { scenariosOf } from "../support/scenarios.cjs";

const run = scenariosOf(__dirname, "deaths.mjs");

test.each(["function", "copy"])("a worker that is killed in the %s of an update leaves the old value", (where) =>
  run("killInUpdate", where),
);

test.each([{ shards: 2 }, { maxEntries: 200, shards: 4 }, { maxBytes: 2 ** 16 }])(
  "workers that are killed at random lose nothing that they committed, with %j",
  async (options) => expect(await run("killAtRandom", options, 8, 1)).toBeGreaterThan(1000),
);

test("what a dead worker left unfreed does not take the place of entries for good", async () => {
  const [afterADeath, withNone] = (await run("entriesAfterALeak")) as number[];
  expect(afterADeath).toBeGreaterThan(0.95 * withNone);
});
