import { createObjectBuffer, OutOfMemoryError } from "../../src";

test("a size of 4 GiB gives a heap, or an OutOfMemoryError where the engine's typed arrays are too short", () => {
  let outcome: unknown;
  try {
    outcome = createObjectBuffer({ works: true }, { size: 2 ** 32 }).works;
  } catch (error) {
    outcome = error instanceof OutOfMemoryError || error;
  }
  expect(outcome).toBe(true);
});
