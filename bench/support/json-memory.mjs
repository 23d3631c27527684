// Reads a JSON file and writes it out again in one way, and prints the peak memory of this process after each.
import assert from "node:assert/strict";
import { createReadStream, readFileSync } from "node:fs";
import { parseChunked, stringifyChunked } from "@discoveryjs/json-ext";
import { freeze, getUnderlyingArrayBuffer } from "objectheap";
import { parseStream, stringifyStream } from "objectheap/json";
import { peakMemory } from "../../tests/support/peak-memory.mjs";

const [way, file] = process.argv.slice(2);
const [read, write] = {
  objectheap: [() => parseStream(createReadStream(file)), (root) => (freeze(root), stringifyStream(root))],
  "built-in": [() => JSON.parse(readFileSync(file, "utf8")), (value) => [JSON.stringify(value)]],
  "json-ext": [() => parseChunked(createReadStream(file)), stringifyChunked],
}[way];

const value = await read();
const reading = peakMemory();
let length = 0;
for await (const chunk of write(value)) length += chunk.length;
assert(length > value.length);
const heap = way === "objectheap" ? getUnderlyingArrayBuffer(value).byteLength : undefined;
console.log(JSON.stringify({ reading, writing: peakMemory(), heap }));
