import { scenariosOf } from "../support/scenarios.cjs";

describe.each(["vanilla", "shared"])("damage to a %s heap is reported or harmless, and never hangs", (kind) => {
  const run = scenariosOf(__dirname, "damage.mjs");

  test("at random places", async () => {
    expect(await run("damageAtRandom", kind, 600, 1)).toBeGreaterThan(150);
  });

  test("at each word of its start", async () => {
    expect(await run("damageEachWord", kind, 128)).toBeGreaterThan(8);
  });
});

test("damage to each word of instances, whole errors, large shapes and sparse arrays is reported or harmless", async () => {
  expect(await scenariosOf(__dirname, "damage.mjs")("damageNewForms")).toBeGreaterThan(500);
});
