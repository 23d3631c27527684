import { scenariosOf } from "../support/scenarios.cjs";

test("the build inlines numeric constants, and changes no result", () =>
  scenariosOf(__dirname, "inlining.mjs")("sameResults"));
