import { scenariosOf } from "../support/scenarios.cjs";

const run = scenariosOf(__dirname, "long-arrays.mjs");

test.each([[["push"]], [["unshift"]], [["concat"]], [["splice", 1, 2]], [["toSpliced", -3, 1]]])(
  "%j takes 100,000 arguments",
  async (call) => expect(await run("takeManyArguments", ...call)).toBe(true),
);

test.each(["sortInRuns", "joinInPieces", "growAtBothEnds"])("a long array matches the built-in: %s", async (name) => {
  expect(await run(name)).toBe(true);
});
