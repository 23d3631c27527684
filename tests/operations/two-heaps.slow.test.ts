import { scenariosOf } from "../support/scenarios.cjs";

const run = scenariosOf(__dirname, "two-heaps.mjs");

describe("two threads that copy between two heaps in opposite directions do not deadlock", () => {
  test("when the value is a wrapper", () => run("copyBothWays", "wrapper", "wrapper"));
  test("when the value contains a wrapper", () => run("copyBothWays", "nested", "nested"));
  test("when one of them is in a transaction", () => run("copyBothWays", "wrapper", "transaction"));
});
