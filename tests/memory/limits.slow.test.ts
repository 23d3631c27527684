import { readFileSync } from "node:fs";
import { join } from "node:path";
import { runScenario } from "../support/scenarios.cjs";

const run = (name: string, args: unknown[], flags: string[] = []) =>
  runScenario(join(__dirname, "limits.mjs"), name, { args, flags });

const SMALL_ENGINE_HEAP = ["--max-old-space-size=24"];

test("each of 33,000 heaps in one task is made or clearly refused", async () => {
  const { made } = await run("makeMany", ["heap", 33_000]);
  expect(made).toBeGreaterThan(20_000);
}, 120_000);

// With no limit on mappings, or a higher one, none of these heaps need be refused.
const hasUsualLimit = process.platform === "linux" && +readFileSync("/proc/sys/vm/max_map_count", "utf8") < 66_000;

(hasUsualLimit ? test : test.skip)(
  "the error for too many parsed heaps advises into, which still works",
  async () => expect(await run("parseTooMany", [33_000])).toMatch(/mappings.*use the into option/),
  120_000,
);

test("inspectHeap lists more blocks than the engine has room for", async () => {
  expect(await run("inspectMany", [1_100_000], SMALL_ENGINE_HEAP)).toBeGreaterThanOrEqual(1_100_000);
}, 120_000);

test("the collector frees more blocks than the engine has room to list", async () => {
  expect(await run("freeMany", [3_000_000, true], SMALL_ENGINE_HEAP)).toBe(3_000_000);
}, 120_000);
