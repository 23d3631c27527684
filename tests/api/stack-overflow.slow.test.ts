import { scenariosOf } from "../support/scenarios.cjs";

const run = scenariosOf(__dirname, "stack-overflow.mjs");

describe("a write that overflows the stack changes nothing, and leaves the lock free", () => {
  test("in a recursion that never ends", () => run("overflow", "runaway"));
  test("when it is caught inside a transaction", () => run("overflow", "transaction"));
  test("when it is caught inside a forEach callback", () => run("overflow", "callback"));
});
