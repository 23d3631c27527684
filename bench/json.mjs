// JSON into a heap and out again, on real documents of different kinds.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { createReadStream, existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseChunked, stringifyChunked } from "@discoveryjs/json-ext";
import { createObjectBuffer, scope, toPlain } from "objectheap";
import { parse, parseStream, stringify, stringifyStream } from "objectheap/json";
import { lazy, row, time } from "./harness.mjs";
import { documents } from "./support/documents.mjs";

const JSON_EXT = "@discoveryjs/json-ext";
const MB = 1e6;

const folder = mkdtempSync(join(tmpdir(), "objectheap-bench-"));
process.on("exit", () => rmSync(folder, { recursive: true }));

function decodeAndParse(bytes, lines) {
  const text = new TextDecoder().decode(bytes);
  return lines
    ? text
        .trimEnd()
        .split("\n")
        .map((line) => JSON.parse(line))
    : JSON.parse(text);
}

const digest = (text) => createHash("sha1").update(text).digest("hex");
const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

async function totalLength(chunks) {
  let length = 0;
  for await (const chunk of chunks) length += Buffer.byteLength(chunk);
  return length;
}

/** For each document, the ratio of `parse` to `JSON.parse` in each round. */
const ratios = new Map();

/** A row for each of thirteen documents must fit in the suite's two minutes. */
const BRIEFLY = { rounds: 3 };
const BUILT_IN = "decoding and JSON.parse";

for (const { name, bytes, lines = false } of documents) {
  const builtIn = () => decodeAndParse(bytes(), lines);
  const expected = lazy(() => digest(JSON.stringify(builtIn())));
  const isText = (text) => digest(text) === expected();
  const timeHeap = (run) => time(run, { check: (root) => isText(stringify(root)) });
  const timePlain = (run) => time(run, { check: (value) => isText(JSON.stringify(value)) });

  async function compareParsing() {
    const ours = await timeHeap(() => parse(bytes(), { lines }));
    const figure = await timePlain(builtIn);
    ratios.set(name, [...(ratios.get(name) ?? []), ours / figure]);
    return { ours, peers: [{ name: BUILT_IN, figure, atMost: 1.3 }] };
  }
  await row(`\`parse\` the bytes of the ${name}`, compareParsing, BRIEFLY);

  async function comparePrinting() {
    const [root, plain] = [parse(bytes(), { lines }), builtIn()];
    // Both may return a string that is still in pieces, which its first use would join.
    const timeText = (run) => time(() => ((text) => (text.charCodeAt(0), text))(run()), { check: isText });
    return {
      ours: await timeText(() => stringify(root)),
      peers: [{ name: "JSON.stringify", figure: await timeText(() => JSON.stringify(plain)), atMost: 1.5 }],
    };
  }
  await row(`\`stringify\` the ${name}`, comparePrinting, BRIEFLY);
}

if (ratios.size === documents.length) {
  const mean = [...ratios.values()].reduce((product, rounds) => product * median(rounds), 1) ** (1 / ratios.size);
  const peers = [{ name: BUILT_IN, figure: 1, atMost: 0.75 }];
  await row("`parse` the bytes of the documents, geometric mean", () => ({ ours: mean, peers, unit: "times" }));
}

function fileOf(name) {
  const file = join(folder, name);
  if (!existsSync(file)) writeFileSync(file, documents.find((document) => document.name === name).bytes());
  return file;
}

for (const [name, atMost] of [["compatibility data", 1.6], ["city records", 1.6], ["GeoJSON"], ["lock file"]]) {
  const script = join(import.meta.dirname, "support/json-first-parse.mjs");
  const measure = (way) => Number(execFileSync(process.execPath, [script, way, fileOf(name)]));
  await row(`a process's first \`parse\` of the ${name}, in processor time`, () => ({
    ours: measure("objectheap"),
    peers: [{ name: BUILT_IN, figure: measure("built-in"), atMost }],
  }));
}

const valueAt = (index) => [index * 37, `the text of field ${index}`, index / 7, true][index % 4];
const small = JSON.stringify(Object.fromEntries(Array.from({ length: 20 }, (_, at) => [`field${at}`, valueAt(at)])));

// A document that is let go at once takes its shape and keys with it, so the next must store them again.
for (const [fate, use] of [
  ["to replace the last", (into) => (into.last = parse(small, { into }))],
  ["to be read and let go", (into) => scope(() => ({ field19: parse(small, { into }).field19 }))],
]) {
  await row(`\`parse\` a document of 20 fields with \`into\`, ${fate}`, async () => {
    const into = createObjectBuffer({ last: {} });
    const check = ({ field19 }) => field19 === valueAt(19);
    return {
      ours: await time(() => use(into), { check }),
      peers: [
        { name: "JSON.parse", figure: await time(() => JSON.parse(small), { check }), atMost: 4 },
        { name: "a new heap for each", figure: await time(() => parse(small), { check, budget: 20 }) },
      ],
    };
  });
}

const cities = lazy(() => decodeAndParse(documents[0].bytes()));

async function compareStreamingIn() {
  const open = () => createReadStream(fileOf("city records"));
  const options = { check: (rows) => assert.deepEqual(toPlain(rows.at(-1)), cities().at(-1)) };
  return {
    ours: await time(() => parseStream(open()), options),
    peers: [
      { name: "parse", figure: await time(() => parse(documents[0].bytes()), options), atMost: 1.2 },
      { name: JSON_EXT, figure: await time(() => parseChunked(open()), options) },
    ],
  };
}
await row("`parseStream` a file of the city records", compareStreamingIn, BRIEFLY);

async function compareStreamingOut() {
  const root = parse(documents[0].bytes());
  const options = { expect: Buffer.byteLength(JSON.stringify(cities())) };
  return {
    ours: await time(() => totalLength(stringifyStream(root)), options),
    peers: [{ name: JSON_EXT, figure: await time(() => totalLength(stringifyChunked(cities())), options) }],
  };
}
await row("`stringifyStream` the city records", compareStreamingOut, BRIEFLY);

const inFrance = ({ country }) => country === "FR";
await row(
  "`stringify` a reply that holds the result of `filter`",
  async () => {
    const [ours, plain] = [parse(documents[0].bytes()), cities()].map((rows) => ({ rows: rows.filter(inFrance) }));
    const options = { expect: JSON.stringify(plain) };
    return {
      ours: await time(() => stringify(ours), options),
      peers: [
        { name: "JSON.stringify of plain data", figure: await time(() => JSON.stringify(plain), options) },
        { name: "toPlain and JSON.stringify", figure: await time(() => JSON.stringify(toPlain(ours)), options) },
      ],
    };
  },
  BRIEFLY,
);

/** The peak memory of each way, in a process of its own, with a file of ten copies of the city records. */
const peaks = lazy(() => {
  const file = join(folder, "large");
  writeFileSync(file, `[${Array(10).fill(documents[0].bytes())}]`);
  const script = join(import.meta.dirname, "support/json-memory.mjs");
  const measure = (way) => JSON.parse(execFileSync(process.execPath, [script, way, file]));
  return { ours: measure("objectheap"), builtIn: measure("built-in"), jsonExt: measure("json-ext") };
});

for (const [stage, work] of [
  ["reading", "streaming in"],
  ["writing", "streaming in, and out of the frozen heap"],
]) {
  const compare = () => ({
    ours: peaks().ours[stage],
    unit: "bytes",
    peers: [
      { name: "the heap plus 100 MB", figure: peaks().ours.heap + 100 * MB, atMost: 1 },
      { name: "JSON.parse and JSON.stringify", figure: peaks().builtIn[stage] },
      { name: JSON_EXT, figure: peaks().jsonExt[stage] },
    ],
  });
  await row(`peak memory of a process, ${work}, for ten copies of the city records`, compare, { rounds: 1 });
}
