import { scenariosOf } from "../support/scenarios.cjs";

const run = scenariosOf(__dirname, "releases-together.mjs");

describe("processes share a heap and a store, and repair them after each other's deaths", () => {
  test("with 0.1.0 and this build, in format 1", () => run("runMixedOffice", ["0.1.0"], 2, 1));
  test("with 0.2.0 and this build, in format 2", () => run("runMixedOffice", ["0.2.0"], 4, 1));
  test("with both earlier releases and this build", () => run("runMixedOffice", ["0.1.0", "0.2.0"], 6, 1));
});
