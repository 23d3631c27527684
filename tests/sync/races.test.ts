import { scenariosOf } from "../support/scenarios.cjs";

const run = scenariosOf(__dirname, "races.mjs");

describe("while another thread writes", () => {
  test("a reader that also deletes sees a whole value or none, and its wrappers stay true", () =>
    run("overwrittenValuesAreWhole"));
  test("a subtree that is moved in a transaction is in exactly one place, and is not copied", () =>
    run("subtreeIsInOnePlace"));
  test("each method call and each scan is atomic", () => run("singleCallsAreAtomic"));
  test("writes that are undone are never seen", () => run("undoneWritesAreNeverSeen"));
  test("keys are found while their table is rehashed", () => run("keysAreFoundDuringRehash"));
  test("the space of 100,000 dropped wrappers returns with no call", () => run("droppedWrappersReturnTheirSpace"));
});

test("four writers lose no write", () => run("noWriteIsLost"));

test("a write that is followed by a signal is seen in 100,000 of 100,000 rounds", async () => {
  expect(await run("signalledWritesAreSeen", 100_000)).toBe(100_000);
});
