import { scenariosOf } from "../support/scenarios.cjs";

const run = scenariosOf(__dirname, "other-platforms.mjs");

test("without /proc, a holder's death is told by its descriptor", async () => {
  expect(await run("waitForHolder", "no /proc")).toEqual(["LockTimeoutError", "committed"]);
});

test("where a death cannot be told, the waiter times out and takes nothing over", async () => {
  expect(await run("waitForHolder", "no files")).toEqual(["LockTimeoutError", "LockTimeoutError"]);
});
