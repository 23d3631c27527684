// Runs share.mjs or copy.mjs, and prints the answers and their cost as JSON.
import { readFileSync, statSync } from "node:fs";
import { createRequire } from "node:module";

const { answerAll } = await import(process.argv[2]);
const file = createRequire(import.meta.url).resolve("@mdn/browser-compat-data");
const data = JSON.parse(readFileSync(file, "utf8"));

const start = performance.now();
const pending = answerAll(data);
const handOverTime = performance.now() - start;
const answers = await pending;
const totalTime = performance.now() - start;

const peakMemory = process.resourceUsage().maxRSS * 1024;
const about = { version: data.__meta.version, jsonBytes: statSync(file).size };
console.log(JSON.stringify({ ...about, answers, handOverTime, totalTime, peakMemory }));
