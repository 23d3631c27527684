import { join } from "node:path";
import { typeErrors } from "../support/type-errors";

test("the type of the values is inferred, and wrong uses do not compile", () => {
  expect(typeErrors(join(__dirname, "support/inference.ts"))).toEqual([]);
});
