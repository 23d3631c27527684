import { scenariosOf } from "../support/scenarios.cjs";

test("what a thread keeps of ever new keys is bounded in bytes, for all its heaps and shards", () =>
  scenariosOf(__dirname, "ever-new-keys.mjs")("growthOfOwnMemory", 3000));
