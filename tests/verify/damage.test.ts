import { scenariosOf } from "../support/scenarios.cjs";

describe.each(["vanilla", "shared"])("damage to a %s heap is reported or harmless, and never hangs", (kind) => {
  const run = scenariosOf(__dirname, "damage.mjs");

  test("at random places", async () => {
    expect(await run("damageAtRandom", kind, 2000, 1)).toBeGreaterThan(500);
  });

  test("at each word of its start", async () => {
    expect(await run("damageEachWord", kind, 256)).toBeGreaterThan(8);
  });
});
