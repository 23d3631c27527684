// JSON into a heap and out again, on real documents of different kinds.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { createReadStream, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseChunked, stringifyChunked } from "@discoveryjs/json-ext";
import { parse, parseStream, stringify, stringifyStream } from "objectheap/json";
import { lazy, row, time } from "./harness.mjs";
import { documents } from "./support/documents.mjs";

const JSON_EXT = "@discoveryjs/json-ext";
const MB = 1e6;

const folder = mkdtempSync(join(tmpdir(), "objectheap-bench-"));
process.on("exit", () => rmSync(folder, { recursive: true }));

const decodeAndParse = (bytes) => JSON.parse(new TextDecoder().decode(bytes));
const digest = (text) => createHash("sha1").update(text).digest("hex");
const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

async function totalLength(chunks) {
  let length = 0;
  for await (const chunk of chunks) length += Buffer.byteLength(chunk);
  return length;
}

/** For each document, the ratio of `parse` to `JSON.parse` in each round. */
const ratios = new Map();

for (const { name, bytes } of documents) {
  const expected = lazy(() => digest(JSON.stringify(decodeAndParse(bytes()))));
  const isText = (text) => digest(text) === expected();
  const timeHeap = (run) => time(run, { check: (root) => isText(stringify(root)) });
  const timePlain = (run) => time(run, { check: (value) => isText(JSON.stringify(value)) });
  const file = lazy(() => (writeFileSync(join(folder, name), bytes()), join(folder, name)));

  async function timeJsonExt() {
    let isRight;
    const check = (value) => void (isRight = isText(JSON.stringify(value)));
    const figure = await time(() => parseChunked(createReadStream(file())), { check });
    return { name: isRight ? JSON_EXT : `${JSON_EXT}, with a wrong answer`, figure };
  }

  await row(`\`parse\` the bytes of the ${name}`, async () => {
    const ours = await timeHeap(() => parse(bytes()));
    const figure = await timePlain(() => decodeAndParse(bytes()));
    ratios.set(name, [...(ratios.get(name) ?? []), ours / figure]);
    return { ours, peers: [{ name: "decoding and JSON.parse", figure, atMost: 0.8 }] };
  });

  await row(`\`parseStream\` a file of the ${name}`, async () => ({
    ours: await timeHeap(() => parseStream(createReadStream(file()))),
    peers: [{ name: "parse", figure: await timeHeap(() => parse(bytes())), atMost: 1.2 }, await timeJsonExt()],
  }));

  await row(`\`stringify\` the ${name}`, async () => {
    const [root, plain] = [parse(bytes()), decodeAndParse(bytes())];
    // Both may return a string that is still in pieces, which its first use would join.
    const timeText = (run) => time(() => ((text) => (text.charCodeAt(0), text))(run()), { check: isText });
    return {
      ours: await timeText(() => stringify(root)),
      peers: [{ name: "JSON.stringify", figure: await timeText(() => JSON.stringify(plain)), atMost: 1.5 }],
    };
  });

  await row(`\`stringifyStream\` the ${name}`, async () => {
    const [root, plain] = [parse(bytes()), decodeAndParse(bytes())];
    const options = { expect: Buffer.byteLength(JSON.stringify(plain)) };
    return {
      ours: await time(() => totalLength(stringifyStream(root)), options),
      peers: [{ name: JSON_EXT, figure: await time(() => totalLength(stringifyChunked(plain)), options) }],
    };
  });
}

if (ratios.size === documents.length) {
  const mean = [...ratios.values()].reduce((product, rounds) => product * median(rounds), 1) ** (1 / ratios.size);
  const peers = [{ name: "decoding and JSON.parse", figure: 1, atMost: 0.6 }];
  await row("`parse` the bytes of the documents, geometric mean", () => ({ ours: mean, peers, unit: "times" }));
}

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
