// `npm start`: workers answer questions about a 20 MB document, once by sharing it and once by copying it.
// Read share.mjs and share-worker.mjs first. They are all that it takes to use objectheap.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { queries } from "./queries.mjs";

/** Each way has a process of its own, so that neither is charged for the other's memory. */
function measure(file) {
  return JSON.parse(execFileSync(process.execPath, [join(import.meta.dirname, "measure.mjs"), file]));
}

/** Prints rows as columns: the first to the left, the others to the right. */
function printTable(rows) {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => String(row[column]).length)));
  const pad = (cell, column) => String(cell)[column === 0 ? "padEnd" : "padStart"](widths[column]);
  for (const row of rows) console.log(`  ${row.map(pad).join("   ")}`);
}

const megabytes = (bytes) => `${(bytes / 1e6).toFixed(1)} MB`;
const milliseconds = (time) => `${Math.round(time)} ms`;

const shared = measure("./share.mjs");
const copied = measure("./copy.mjs");
assert.deepEqual(shared.answers, copied.answers, "objectheap and postMessage gave different answers");

console.log(
  `Data: @mdn/browser-compat-data ${shared.version}, by MDN's contributors (CC0), ${megabytes(shared.jsonBytes)} of JSON.`,
);
console.log(`${queries.length} workers each go through it, and answer one question about Chrome, Firefox and Safari.`);

queries.forEach(({ question, columns }, index) => {
  console.log(`\n${question}`);
  printTable([columns, ...shared.answers[index]]);
});

console.log("\nThe same job by postMessage gave the same answers. What each way cost:");
printTable([
  ["", "objectheap", "postMessage", "ratio"],
  ...[
    ["Main thread busy handing over", "handOverTime", milliseconds],
    ["Time to the last answer", "totalTime", milliseconds],
    ["Peak memory of the process", "peakMemory", megabytes],
  ].map(([label, key, format]) => [
    label,
    format(shared[key]),
    format(copied[key]),
    (shared[key] / copied[key]).toFixed(2),
  ]),
]);
console.log("\nThe times begin once the JSON is parsed. The memory includes parsing it.");
