import { scenariosOf } from "../support/scenarios.cjs";
import { testScenarios } from "../support/suite";

const run = scenariosOf(__dirname, "damaged-files.mjs");

testScenarios(__dirname, "damaged-files.mjs");

describe.each(["heap", "store"])("a live %s is refused or sound", (kind) => {
  test.each([
    ["with pages of several moments", "mixPages", 400],
    ["with a flipped bit in its header", "flipBits", 1000],
  ])("%s", async (_title, scenario, count) => {
    const { opened, refused } = await run(scenario, kind, count, 1);
    expect(Math.min(opened, refused)).toBeGreaterThan(count / 20);
  });
});

test("a store that killed processes of three releases have left is never refused", () => run("reopenAfterKills", 6, 1));
