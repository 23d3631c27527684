// Parses a file once, and prints the processor time in nanoseconds, with that of the compiler's threads.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { parse, stringify } from "objectheap/json";

const [way, file] = process.argv.slice(2);
const bytes = readFileSync(file);
const builtIn = () => JSON.parse(new TextDecoder().decode(bytes));

const before = process.cpuUsage();
const value = way === "objectheap" ? parse(bytes) : builtIn();
const { user, system } = process.cpuUsage(before);

if (way === "objectheap") assert(stringify(value) === JSON.stringify(builtIn()));
console.log(1000 * (user + system));
