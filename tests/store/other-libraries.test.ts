import { scenariosOf } from "../support/scenarios.cjs";

test("each row of the manual's table for other libraries does what theirs does", () =>
  scenariosOf(__dirname, "other-libraries.mjs")("runRows"));
