import * as errors from "../src/errors";

test("errors keep their names and codes", () => {
  const error = new errors.OutOfMemoryError("full");
  expect(error).toMatchObject({ name: "OutOfMemoryError", code: "ERR_OUT_OF_MEMORY", message: "full" });
  expect(error).toBeInstanceOf(errors.ObjectHeapError);
  expect(error).not.toBeInstanceOf(errors.DisposedError);
  expect(error.stack).toMatch(/^OutOfMemoryError: full/);
});
