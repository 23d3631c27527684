// `npm start`: workers answer questions about a 20 MB document, first by sharing it, and then in two ways that copy it.
// Read share.mjs and share-worker.mjs first. They are all that it takes to use objectheap.
// In a second act, reload.mjs, the workers keep answering while the document is replaced.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { queries } from "./queries.mjs";

/** Each way has a process of its own, so that neither is charged for the other's memory. */
function measure(script, way) {
  return JSON.parse(execFileSync(process.execPath, [join(import.meta.dirname, script), way]));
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

const answer = (way) => measure("measure.mjs", way);
const shared = answer("./share.mjs");
const others = { postMessage: answer("./copy.mjs"), "each worker parses": answer("./parse.mjs") };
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

const reloading = ["objectheap", ...Object.keys(others)].map((name) => ({ name, ...measure("reload.mjs", name) }));
for (const { name, answers } of reloading) {
  assert.deepEqual(answers, reloading[0].answers, `"objectheap" and "${name}" gave different answers while reloading`);
}

console.log(
  `\nNow 3 workers each answer a request every millisecond, while the data is replaced ${reloading[0].reloads} times:`,
);
printTable([
  ["", "Longest wait", "Peak memory"],
  ...reloading.map(({ name, wait, memory }) => [name, milliseconds(wait), megabytes(memory)]),
]);
