import { join } from "node:path";
import { MB } from "../support/data.cjs";
import { runScenario } from "../support/scenarios.cjs";

const file = join(__dirname, "lazy-threads.mjs");

test("beside a busy writer each piece is a committed state, and in a transaction all are one state", async () => {
  expect(await runScenario(file, "readBesideWriter", { args: [1000] })).toBeGreaterThanOrEqual(30);
});

test("it reads the same where generated code is forbidden", async () => {
  const flags = ["--disallow-code-generation-from-strings"];
  expect(await runScenario(file, "readWithoutGeneratedCode", { flags })).toBe(true);
});

test("scan and toLazy name a class that the thread has not registered, however many keys its instance has", async () => {
  expect(await runScenario(file, "readUnregistered")).toEqual(Array(4).fill(expect.stringContaining('"Point"')));
});

test("a thread keeps little a while after reading many records, long arrays, long texts or many shapes", async () => {
  const { records, picked, lines, texts, shapes } = await runScenario(file, "measureKept", { flags: ["--expose-gc"] });
  expect(Math.max(records, picked)).toBeLessThan(4 * MB);
  expect(Math.max(lines, texts)).toBeLessThan(8e6);
  expect(shapes).toBeLessThan(10 * MB);
});

test("passes over more data than the thread could hold end, in one lazy copy or in many", async () => {
  const one = (2000 * 1999) / 2;
  const sums = await runScenario(file, "passInSmallHeap", { flags: ["--max-old-space-size=64"] });
  expect(sums).toEqual([150 * one, 150 * one, 150 * one, 20 * one]);
});

test("such a pass ends wherever the bytes are: in keys, BigInts, RegExps, Errors, instances or parts", async () => {
  const counts = await runScenario(file, "passOverBulkyRows", { flags: ["--max-old-space-size=64"] });
  expect(counts).toEqual(Array(7).fill(10_000));
});

test("a lazy copy lets go of values with several parents once they are freed, even within a task", async () => {
  const sum = await runScenario(file, "followChangesInSmallHeap", { flags: ["--max-old-space-size=48"] });
  expect(sum).toBe((200_000 * 199_999) / 2);
});
