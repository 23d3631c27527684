import { scenariosOf } from "../support/scenarios.cjs";

const run = scenariosOf(__dirname, "privacy.mjs");

describe("nothing internal reaches", () => {
  test("a Proxy or an heir", () => run("nothingShowsToProxies"));
  test("reflection on wrappers, iterators and errors", async () => {
    expect(await run("nothingShowsToReflection")).toBeGreaterThan(100);
  });
  test("user code inside a read", () => run("nothingShowsInsideReads"));
});
