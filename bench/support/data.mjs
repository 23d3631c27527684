import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { lazy } from "../harness.mjs";

export const list = (length, make) => Array.from({ length }, (_, i) => make(i));

export function record(i) {
  return {
    id: i,
    name: `user ${i}`,
    email: `u${i}@example.com`,
    score: i * 1.5,
    active: i % 2 === 0,
    tags: ["a", `b${i % 10}`],
    pos: { x: i, y: -i },
  };
}

/** Numbers in [0, 1), the same in every run (the Lehmer generator of Park and Miller). */
export function seededRandom() {
  let state = 1;
  return () => (state = (state * 48_271) % 0x7fffffff) / 0x7fffffff;
}

/** Both data sets come from `JSON.parse`, as a program's large data does, so their strings are flat. */
function dataSet(name, readJson, deepPath) {
  const json = lazy(readJson);
  return { name, json, value: lazy(() => JSON.parse(json())), deepPath };
}

export const records = dataSet("100,000 records", () => JSON.stringify(list(100_000, record)), [76_543, "pos", "x"]);

/** MDN's browser compatibility data (CC0). */
export const compatData = dataSet(
  "compatibility data",
  () => JSON.stringify(JSON.parse(readFileSync(createRequire(import.meta.url).resolve("@mdn/browser-compat-data")))),
  ["javascript", "builtins", "SharedArrayBuffer", "grow", "__compat", "support", "firefox", "version_added"],
);

export const dataSets = [records, compatData];
