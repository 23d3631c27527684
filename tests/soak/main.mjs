// The long tests. `npm run soak -- bank map` runs those whose names contain one of the words. SEED picks other random runs.
import { fileURLToPath } from "node:url";
import { runScenario } from "../support/scenarios.cjs";

const HOUR = 3_600_000;
const seed = Number(process.env.SEED ?? 2);

/** Node's flags, for the soaks that need some. */
const FLAGS = {
  "json-gigabyte": ["--max-old-space-size=256"],
  "huge-bigint": ["--max-old-space-size=512"],
  "many-strings": ["--max-old-space-size=512"],
  "many-strings-in-a-cycle": ["--max-old-space-size=512"],
};

/** For each name: the module, its export and the arguments. */
const SOAKS = {
  ...Object.fromEntries(
    ["object", "array", "sparse array", "map", "set", "date"].map((type) => [
      `model-${type}`,
      ["../wrappers/models.mjs", "checkModel", type, 20_000, seed],
    ]),
  ),
  ...Object.fromEntries(
    ["vanilla", "shared"].map((kind) => [
      `damage-${kind}`,
      ["../verify/damage.mjs", "damageAtRandom", kind, 50_000, seed],
    ]),
  ),
  "random-graphs": ["../copy/random-graphs.mjs", "checkGraphs", 50_000, seed],
  "deep-objects": ["../copy/large-values.mjs", "deepChain", "objects", 1e6],
  "deep-ring": ["../copy/large-values.mjs", "deepChain", "ring", 1e6],
  "huge-bigint": ["../copy/large-values.mjs", "hugeBigInt", 2 ** 29],
  "ever-new-keys": ["../state/ever-new-keys.mjs", "growthOfOwnMemory", 100_000],
  "every-case": ["whole-lists.mjs", "tryEveryCase", "memory/cut-off", "reclaim/slices", "values/full-heap"],
  "long-sort": ["../wrappers/long-arrays.mjs", "sortInRuns", 1_400_000],
  "json-fuzz": ["../json/fuzzing.mjs", "everything", 20_000, seed],
  "json-gigabyte": ["json.mjs", "hugeDocument"],
  "huge-map": ["limits.mjs", "hugeMap"],
  "huge-heap": ["limits.mjs", "hugeHeap"],
  "many-stores": ["../memory/limits.mjs", "makeMany", "store", 2100],
  "many-strings": ["../memory/limits.mjs", "freeMany", 80e6, false],
  "many-strings-in-a-cycle": ["../memory/limits.mjs", "freeMany", 80e6, true],
  "huge-file": ["../node/huge-files.mjs", "hugeFile"],
  "huge-store-file": ["../node/huge-files.mjs", "hugeStoreFile"],
  "bank-in-file": ["../node/deaths.mjs", "runBankOfProcesses", 1000, seed],
  "huge-store": ["../store/huge.mjs", "hugeStore"],
  "store-kills": ["../store/deaths.mjs", "killAtRandom", { maxEntries: 300, maxBytes: 2 ** 18, shards: 2 }, 1000, seed],
  "stopped-anywhere": ["../operations/stopped-anywhere.mjs", "stopAnywhere", null, seed],
  "many-wrappers": ["../operations/stale-state.mjs", "throwAfterManyWrappers", 2 ** 24 + 1000],
  "mixed-threads": ["../operations/mixed-threads.mjs", "runMixed", 1000, seed],
  bank: ["../operations/bank.mjs", "runBank", 10_000, seed],
  "short-lived-workers": ["../sync/turnover.mjs", "shortLivedWorkers", 2000],
  "lazy-beside-writer": ["../reading/lazy-threads.mjs", "readBesideWriter", 300_000],
  "service-minute": ["service.mjs", "runService", 60, seed],
  service: ["service.mjs", "runService", 20 * 60, seed],
};

const words = process.argv.slice(2);
const chosen = Object.entries(SOAKS).filter(
  ([name]) => words.length === 0 || words.some((word) => name.includes(word)),
);
if (chosen.length === 0) {
  console.error(`No soak matches "${words.join(" ")}". The names are: ${Object.keys(SOAKS).join(", ")}.`);
  process.exitCode = 2;
}

for (const [name, [file, entry, ...args]] of chosen) {
  console.log(`${name} (seed ${seed})`);
  const startedAt = Date.now();
  try {
    const result = await runScenario(fileURLToPath(new URL(file, import.meta.url)), entry, {
      args,
      flags: FLAGS[name],
      timeout: 3 * HOUR,
    });
    console.log(`  passed in ${Math.round((Date.now() - startedAt) / 1000)} s: ${JSON.stringify(result)}`);
  } catch (error) {
    console.error(`  FAILED: ${error.message}`);
    process.exitCode = 1;
  }
}
