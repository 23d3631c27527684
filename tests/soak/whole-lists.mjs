// Runs the jest tests that usually try only a sample of their cases, with more of them.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";

const TESTS = join(import.meta.dirname, "..");

/** Makes each sample `factor` times as large. */
export function tryMoreCases(factor) {
  const files = readdirSync(TESTS, { recursive: true })
    .filter((file) => file.endsWith(".test.ts"))
    .filter((file) => readFileSync(join(TESTS, file), "utf8").includes('support/sampling"'));
  assert.notDeepEqual(files, []);
  const jest = createRequire(import.meta.url).resolve("jest/bin/jest");
  execFileSync(process.execPath, [jest, "--runTestsByPath", ...files.map((file) => join(TESTS, file))], {
    cwd: join(TESTS, ".."),
    env: { ...process.env, SAMPLE_FACTOR: String(factor) },
    stdio: "pipe",
  });
  return files;
}
