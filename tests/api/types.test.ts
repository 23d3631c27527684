import { join } from "node:path";
import { typeErrors } from "../support/type-errors";

test("types are inferred from the value, and wrong uses do not compile", () => {
  expect(typeErrors(join(__dirname, "inference.ts"))).toEqual([]);
});
