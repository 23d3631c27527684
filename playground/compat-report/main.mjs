// `npm start`: workers answer questions about a 20 MB document, first by sharing it, and then in two ways that copy it.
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
  for (const row of rows) console.log(`  ${row.map(pad).join("   ")}`.trimEnd());
}

const megabytes = (bytes) => `${(bytes / 1e6).toFixed(1)} MB`;
const milliseconds = (time) => `${Math.round(time)} ms`;
const ratio = (ours, theirs) => `${(ours / theirs).toFixed(2)} ×`;

const shared = measure("./share.mjs");
const others = { postMessage: measure("./copy.mjs"), "each worker parses": measure("./parse.mjs") };
for (const [name, { answers }] of Object.entries(others)) {
  assert.deepEqual(shared.answers, answers, `"objectheap" and "${name}" gave different answers`);
}

console.log(
  `Data: @mdn/browser-compat-data ${shared.version}, by MDN's contributors (CC0), ${megabytes(shared.jsonBytes)} of JSON.`,
);
console.log(`${queries.length} workers each go through it, and answer one question about Chrome, Firefox and Safari.`);

queries.forEach(({ question, columns }, index) => {
  console.log(`\n${question}`);
  printTable([columns, ...shared.answers[index]]);
});

console.log(
  "\nTwo ways without objectheap gave the same answers. What each way cost, from the file to the last answer:",
);
printTable([
  ["", "Time", "Peak memory", "objectheap's time", "objectheap's memory"],
  ["objectheap", milliseconds(shared.time), megabytes(shared.memory), "", ""],
  ...Object.entries(others).map(([name, { time, memory }]) => [
    name,
    milliseconds(time),
    megabytes(memory),
    ratio(shared.time, time),
    ratio(shared.memory, memory),
  ]),
]);
