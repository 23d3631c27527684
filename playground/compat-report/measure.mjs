// Runs share.mjs, copy.mjs or parse.mjs, and prints the answers and their cost as JSON.
import { readFileSync, statSync } from "node:fs";
import { createRequire } from "node:module";

const file = createRequire(import.meta.url).resolve("@mdn/browser-compat-data");

const start = performance.now();
const { answerAll } = await import(process.argv[2]);
const answers = await answerAll(file);
const time = performance.now() - start;
const memory = process.resourceUsage().maxRSS * 1024;

const { version } = JSON.parse(readFileSync(file, "utf8")).__meta;
console.log(JSON.stringify({ version, jsonBytes: statSync(file).size, answers, time, memory }));
