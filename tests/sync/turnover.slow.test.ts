import { scenariosOf } from "../support/scenarios.cjs";

const run = scenariosOf(__dirname, "turnover.mjs");

describe("a million create-and-unlink rounds, half of them cycles, fit in 4 MB", () => {
  test("under scope, in a loop that never yields", () => run("roundsUnderScope", 1_000_000));
  test("with no disposal, in a program that yields", () => run("roundsWithoutDisposal", 1_000_000));
});

test("256 workers are attached at once", () => run("manyThreadsAtOnce", 256));
test("more workers than seats exit without closing, and leave used memory flat", () => run("shortLivedWorkers", 400));
test("a piscina pool that is sent the buffer with 10,000 tasks leaves used memory flat", () =>
  run("poolOfTasks", 10_000));
