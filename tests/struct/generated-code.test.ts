import { execFileSync } from "node:child_process";
import { join } from "node:path";

const run = (...flags) =>
  JSON.parse(
    execFileSync(process.execPath, [...flags, join(__dirname, "support/transcript.mjs")], {
      encoding: "utf8",
      maxBuffer: 1e8,
    }),
  );

test("where generated code is forbidden, every result and every error is the same", () => {
  const fast = run();
  const slow = run("--disallow-code-generation-from-strings");
  expect([fast.generates, slow.generates]).toEqual([true, false]);
  expect(fast.lines.length).toBeGreaterThan(800);
  expect(slow.lines).toEqual(fast.lines);
});
