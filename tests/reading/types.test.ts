import { join } from "node:path";
import { typeErrors } from "../support/type-errors";

test("the type that toLazy gives is read-only at any depth", () => {
  expect(typeErrors(join(__dirname, "inference.ts"))).toEqual([]);
});
