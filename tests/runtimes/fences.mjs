// The thread tests on the path that ARM takes. They run in a copy of the project in which the fences are switched on.
import assert from "node:assert/strict";
import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { freshFolder } from "./support/folders.mjs";
import { ROOT, run } from "./support/runtimes.mjs";

const SWITCH = "NEEDS_FENCE = !keepsOrder()";

/** Returns how many files of `folder` had the switch. */
function switchOn(folder) {
  const files = readdirSync(folder, { recursive: true }).filter((name) => /\.(ts|c?js)$/.test(name));
  const found = files.map((name) => join(folder, name)).filter((file) => readFileSync(file, "utf8").includes(SWITCH));
  for (const file of found) writeFileSync(file, readFileSync(file, "utf8").replace(SWITCH, "NEEDS_FENCE = true"));
  return found.length;
}

/** Gives jest's report of the tests in `paths`. */
export async function testWithFences(...paths) {
  const copy = freshFolder();
  for (const name of ["src", "dist", "tests", "package.json", "tsconfig.json", "jest.config.mjs"]) {
    cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  }
  symlinkSync(join(ROOT, "node_modules"), join(copy, "node_modules"));
  // The source, and the ESM and the CommonJS build.
  assert.deepEqual([switchOn(join(copy, "src")), switchOn(join(copy, "dist"))], [1, 2], `"${SWITCH}" has moved.`);
  const jest = [process.execPath, "node_modules/jest/bin/jest.js", "--json", ...paths];
  return JSON.parse(await run(jest, { cwd: copy, timeout: 600_000 }));
}
