import { scenariosOf } from "../support/scenarios.cjs";

const run = scenariosOf(__dirname, "full-heap.mjs");

test("idle workers that first read a full heap keep what they read, and nothing else", () =>
  run("deleteBesideIdleReaders", 12));
