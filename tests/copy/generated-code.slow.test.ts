import { join } from "node:path";
import { runScenario } from "../support/scenarios.cjs";

describe.each([
  ["with generated code", [], true],
  ["where code generation is forbidden", ["--disallow-code-generation-from-strings"], false],
])("%s", (_name, flags, canGenerate) => {
  test("hot key lists with odd keys are copied in, read, scanned and copied out unchanged", async () => {
    expect(await runScenario(join(__dirname, "hot-shapes.mjs"), "readEveryWay", { flags })).toEqual({ canGenerate });
  });
});

test("the object model holds where code generation is forbidden", async () => {
  const options = { args: ["object", 100, 2], flags: ["--disallow-code-generation-from-strings"] };
  expect(await runScenario(join(__dirname, "../wrappers/models.mjs"), "checkModel", options)).toEqual([]);
});
