import { readFileSync } from "node:fs";
import { join } from "node:path";
import { runScenario } from "./scenarios.cjs";

/** Makes a test of each export with no parameters and a doc comment of one line, which becomes the test's name. */
export function testScenarios(folder: string, file: string) {
  const path = join(folder, file);
  const scenarios = readFileSync(path, "utf8").matchAll(/^\/\*\* (.+) \*\/\nexport (?:async )?function (\w+)\(\)/gm);
  for (const [, title, name] of scenarios) test(title, () => runScenario(path, name));
}
