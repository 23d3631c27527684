import { scenariosOf } from "../support/scenarios.cjs";

// Node's own errors and its `assert` are of another realm than jest's tests.
test("an Error keeps its built-in class and its own data properties", () =>
  scenariosOf(__dirname, "whole-errors.mjs")("checkErrors"));
