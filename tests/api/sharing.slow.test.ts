import { scenariosOf } from "../support/scenarios.cjs";

const run = scenariosOf(__dirname, "with-workers.mjs");

test("a worker sees every kind of value, and the same memory figures", () => run("everyKindIsSeen"));
test("a Map of 50,000 records is stored with no size given, and in sizeOf(value)", () => run("largeMap"));
test("old wrappers read old and new data after a worker grows 64 KB to 50 MB", () => run("growthIsSeen"));
test("every key of a Map is visited once when each is deleted on the way", () => run("eachKeyIsVisitedOnce"));
test("an iterator keeps its place when a worker compacts the Map", () => run("iteratorKeepsItsPlace"));
test("the key names of 10,000 records pushed one at a time are stored once", () => run("keyNamesAreStoredOnce"));
test.each(["object", "map"])("memory levels off when 30 keys of one %s come and go 10,000 times", (kind) =>
  run("memoryLevelsOff", kind),
);
test("a worker reads the bytes of a 4-byte ArrayBuffer", () => run("smallArrayBuffer"));
test("threads share the bytes of a typed array", () => run("viewsAreShared"));
test("freeze reaches threads that attached before and after it", () => run("freezeReachesEveryThread"));
test("handles go to a worker and back", () => run("handlesCrossThreads"));
test("the ESM and CommonJS builds share a heap in one thread", () => run("bothBuildsInOneThread"));
