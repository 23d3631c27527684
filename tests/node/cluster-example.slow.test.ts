import { execFileSync } from "node:child_process";
import { join } from "node:path";

test("the processes of the cluster example compute an answer once, and keep it when its maker is killed", () => {
  const main = join(__dirname, "../../playground/cluster/main.mjs");
  const output = execFileSync(process.execPath, [main], { encoding: "utf8", timeout: 60_000 });
  const all = (label: string) =>
    Array.from(output.matchAll(new RegExp(`${label} +([\\d, ]*\\d)`, "g")), ([, text]) => text);
  const [killed] = all("kill -9");
  expect(all("up to 10000000:")).toEqual(["664579", "664579"]);
  expect(all("computations:")).toEqual(["1", "1"]);
  expect(all("computed by:")).toEqual([killed, killed]);
  const [before, after] = all("served by:").map((list) => list.split(", "));
  expect(before.length).toBeGreaterThan(1);
  expect(after).not.toContain(killed);
});
