// Makes jest tests of the scenarios in a module.
import { join } from "node:path";
import { exportsOf } from "./exports.cjs";
import { runScenario } from "./scenarios.cjs";

/**
 * Makes a test of each exported function with no parameters and a doc comment, which becomes the test's name.
 * nothing-unused.test.ts fails for an export that is no test and that nothing else uses.
 */
export function testScenarios(folder: string, file: string) {
  const path = join(folder, file);
  const scenarios = exportsOf(path).filter(({ title }) => title !== undefined);
  if (scenarios.length === 0) throw new Error(`${path} has no scenario.`);
  for (const { name, title } of scenarios) test(title, () => runScenario(path, name));
}
