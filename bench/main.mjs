// npm run bench -- [suite] [row text]
// BENCH_ROW_SECONDS=0 keeps each row to three rounds, for a quicker run.
// Prints Markdown. A wrong result fails the run; a missed target does not, since timings depend on the machine.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";

const HEAD = `| Work | objectheap | Peer | Peer's figure | Ratio | Target | Result |
| --- | --: | --- | --: | --: | --: | --- |`;

const HEADLINE = "jobs";

const suites = readdirSync(import.meta.dirname)
  .filter((file) => file.endsWith(".mjs") && file !== "main.mjs" && file !== "harness.mjs")
  .map((file) => file.slice(0, -".mjs".length))
  .sort((a, b) => Number(b === HEADLINE) - Number(a === HEADLINE));

const [wanted = "all", ...words] = process.argv.slice(2);
if (wanted !== "all" && !suites.includes(wanted)) {
  console.error(`There is no suite "${wanted}". Choose from: ${["all", ...suites].join(", ")}.`);
  process.exit(1);
}

/** Runs a suite in a process of its own, so that no suite shapes the engine's code for another. Returns its lines. */
async function run(suite) {
  const child = spawn(process.execPath, ["--expose-gc", join(import.meta.dirname, `${suite}.mjs`)], {
    env: { ...process.env, BENCH_ROW: words.join(" ") },
    stdio: ["ignore", "pipe", "inherit"],
  });
  const closed = once(child, "close");
  const lines = [];
  for await (const line of createInterface(child.stdout)) {
    if (lines.push(line) === 1) console.log(`\n### ${suite}\n\n${HEAD}`);
    console.log(line);
  }
  const [code, signal] = await closed;
  if (code !== 0) {
    console.error(`The suite "${suite}" failed (${signal ?? `exit code ${code}`}).`);
    process.exitCode = 1;
  }
  return lines;
}

const machine = `${process.platform} ${process.arch}, ${availableParallelism()} cores of ${cpus()[0]?.model}`;
console.log(
  `Node ${process.versions.node}, ${machine}. Times are medians. A ratio is objectheap's figure / the peer's.`,
);

const lines = [];
for (const suite of wanted === "all" ? suites : [wanted]) lines.push(...(await run(suite)));

if (lines.length === 0) {
  console.error(`No row was measured${words.length > 0 ? ` whose name contains "${words.join(" ")}"` : ""}.`);
  process.exit(1);
}
const count = (result) => lines.filter((line) => line.endsWith(`| ${result} |`)).length;
const seconds = Math.round(process.uptime());
console.log(
  `\nTargets met: ${count("met")}. Missed: ${count("missed")}. Failed rows: ${count("FAILED")}. ${seconds} s.`,
);
