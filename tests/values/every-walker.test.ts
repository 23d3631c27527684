import { KIND_NAMES } from "../../src/memory/blocks";
import { scenariosOf } from "../support/scenarios.cjs";
import { testScenarios } from "../support/suite";

test("the samples make every kind of block, so a new kind needs a new sample", async () => {
  const kinds = await scenariosOf(__dirname, "every-walker.mjs")("kindsOfBlocks");
  expect(KIND_NAMES.filter((name) => !kinds.includes(name))).toEqual([]);
});

describe("for every kind of value in every place", () => testScenarios(__dirname, "every-walker.mjs"));
