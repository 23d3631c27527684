import { scenariosOf } from "../support/scenarios.cjs";

test("a bank keeps every commit and its total while its tellers and auditors are killed 60 times", () =>
  scenariosOf(__dirname, "bank.mjs")("runBank", 60, 1));
