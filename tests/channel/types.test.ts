import { join } from "node:path";
import { typeErrors } from "../support/type-errors";

test("commands and replies are typed by the protocol, and wrong uses do not compile", () => {
  expect(typeErrors(join(__dirname, "support/inference.ts"))).toEqual([]);
});
