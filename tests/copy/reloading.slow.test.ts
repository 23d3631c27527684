import { scenariosOf } from "../support/scenarios.cjs";
import { testScenarios } from "../support/suite";

const run = scenariosOf(__dirname, "reloading.mjs");

testScenarios(__dirname, "reloading.mjs");

test.each(["object", "array", "map", "set", "graphs"])(
  "the model of %s holds with every value built in a draft",
  (type) => run("checkWithDrafts", type, 60, 1),
);
