import { execFileSync } from "node:child_process";
import { join } from "node:path";

function linesOf(example: string): string[] {
  const file = join(__dirname, "../../playground/examples", example);
  const env = { ...process.env, FORCE_COLOR: "0" };
  return execFileSync(process.execPath, [file], { encoding: "utf8", env, timeout: 100_000 }).trimEnd().split("\n");
}

test("the piscina pool adds up each city's orders, and the main thread sees the totals", () => {
  const totals = [0, 0, 0, 0];
  for (let id = 0; id < 100_000; id++) totals[id % 4] += id % 100;
  expect(linesOf("piscina-pool.mjs")).toEqual([
    ...["Cork", "Kobe", "Lima", "Oslo"].map((city, index) => `${city}: ${totals[index]}`),
    "4 tasks wrote their totals into the document.",
  ]);
});

test("the transferred heap leaves its thread, and comes back sorted", () => {
  const scores = Array.from({ length: 10_000 }, (_, id) => (id * 7919) % 10_007);
  const best = [...scores].sort((a, b) => b - a).slice(0, 3);
  expect(linesOf("transfer-and-sort.mjs")).toEqual([
    "While the worker sorts, this thread has 0 bytes.",
    ...best.map((score) => `player ${scores.indexOf(score)}: ${score}`),
  ]);
});

test("workers that share the store load each key once", () => {
  expect(linesOf("store.mjs")).toEqual([
    "400 requests needed 10 loads.",
    "{ key: 'user:7', roles: Set(1) { 'reader' } }",
  ]);
});

test("the queue does the job of a killed worker once", () => {
  expect(linesOf("queue.mjs")).toEqual([
    "199 jobs are done. Killing the worker that has the last one.",
    "200 jobs found 17984 primes below 200000.",
  ]);
});
