// The list of soaks.

/** In a soak's arguments, stands for a seed that differs in each round. */
export const SEED = Symbol("seed");

/** In a soak's arguments, stands for the length of the whole soak, which is then one round. */
export class Seconds {
  constructor(least, full) {
    Object.assign(this, { least, full });
  }
}

/** In a soak's arguments, stands for the amount of work in a round: `full`, or a smaller multiple of `least`. */
export class Size {
  constructor(least, full) {
    Object.assign(this, { least, full });
  }
}

const size = (least, full) => new Size(least, full);
const each = (names, entryOf) => Object.fromEntries(names.map(entryOf));

/** For each name: a module under tests/, its export, and the arguments. Exactly one of those is a Size or Seconds. */
export const SOAKS = {
  ...each(["object", "array", "sparse array", "map", "set", "date"], (type) => [
    `model-${type}`,
    ["wrappers/models.mjs", "checkModel", type, size(100, 20_000), SEED],
  ]),
  ...each(["vanilla", "shared"], (kind) => [
    `damage-${kind}`,
    ["verify/damage.mjs", "damageAtRandom", kind, size(200, 50_000), SEED],
  ]),
  "random-graphs": ["copy/random-graphs.mjs", "checkGraphs", size(200, 50_000), SEED],
  "model-snapshots": ["waiting/snapshot-model.mjs", "checkSnapshots", size(10, 3000), SEED],
  ...each(["object", "array", "map", "set", "graphs"], (type) => [
    `drafts-${type}`,
    ["copy/reloading.mjs", "checkWithDrafts", type, size(100, 10_000), SEED],
  ]),
  "killed-loaders": ["copy/reloading.mjs", "killLoaders", false, size(4, 2000), SEED],
  "killed-loaders-in-file": ["copy/reloading.mjs", "killLoaders", true, size(2, 600), SEED],
  "tight-reloads": ["copy/reloading.mjs", "reloadInTightHeap", size(40, 20_000), SEED],
  "deep-objects": ["copy/large-values.mjs", "deepChain", "objects", size(1e5, 1e6)],
  "deep-ring": ["copy/large-values.mjs", "deepChain", "ring", size(1e5, 1e6)],
  "huge-bigint": ["copy/large-values.mjs", "hugeBigInt", size(2 ** 23, 2 ** 29)],
  "ever-new-keys": ["state/ever-new-keys.mjs", "growthOfOwnMemory", size(750, 100_000)],
  "every-case": ["soak/whole-lists.mjs", "tryMoreCases", size(1, 10_000)],
  "long-sort": ["wrappers/long-arrays.mjs", "sortInRuns", size(140_000, 1_400_000)],
  "json-large-values": ["json/fuzzing.mjs", "largeValues", true, size(1, 1)],
  "json-texts": ["json/fuzzing.mjs", "validTexts", size(50, 20_000), SEED],
  "json-lines": ["json/fuzzing.mjs", "lines", size(50, 20_000), SEED],
  "json-numbers": ["json/fuzzing.mjs", "numbers", size(20, 2000), SEED],
  "json-damage": ["json/fuzzing.mjs", "damagedTexts", size(300, 100_000), SEED],
  "json-gigabyte": ["soak/json.mjs", "hugeDocument", size(1e7, 1e9)],
  "huge-map": ["soak/limits.mjs", "hugeMap", size(200_000, 2 ** 24 + 100_000)],
  "huge-heap": ["soak/limits.mjs", "hugeHeap", size(200 * 2 ** 20, 2200 * 2 ** 20)],
  "many-stores": ["memory/limits.mjs", "makeMany", "store", size(100, 2100)],
  "many-strings": ["memory/limits.mjs", "freeMany", size(1e6, 80e6), false],
  "many-strings-in-a-cycle": ["memory/limits.mjs", "freeMany", size(1e6, 80e6), true],
  "huge-file": ["node/huge-files.mjs", "hugeFile", size(1, 23)],
  "huge-store-file": ["node/huge-files.mjs", "hugeStoreFile", size(100, 2100)],
  "huge-store": ["store/huge.mjs", "hugeStore", size(100, 4300)],
  "store-kills": [
    "store/deaths.mjs",
    "killAtRandom",
    { maxEntries: 300, maxBytes: 2 ** 18, shards: 2 },
    size(2, 1000),
    SEED,
  ],
  "stopped-anywhere": ["operations/stopped-anywhere.mjs", "stopAnywhere", size(1, 100_000), SEED],
  "stopped-drafts": ["operations/stopped-anywhere.mjs", "stopInDrafts", size(2, 100_000), SEED],
  "many-wrappers": ["operations/stale-state.mjs", "throwAfterManyWrappers", size(100_000, 2 ** 24 + 1000)],
  "mixed-threads": ["operations/mixed-threads.mjs", "runMixed", size(5, 1000), SEED],
  bank: ["operations/bank.mjs", "runBank", size(5, 10_000), SEED],
  ...each(["heap", "store"], (kind) => [
    `mixed-pages-${kind}`,
    ["node/damaged-files.mjs", "mixPages", kind, size(200, 10_000), SEED],
  ]),
  ...each(["heap", "store"], (kind) => [
    `header-bits-${kind}`,
    ["node/damaged-files.mjs", "flipBits", kind, size(500, 90_000), SEED],
  ]),
  "store-file-kills": ["node/damaged-files.mjs", "reopenAfterKills", size(3, 300), SEED],
  "bank-in-file": ["node/deaths.mjs", "runBankOfProcesses", size(5, 1000), SEED],
  "releases-together": ["node/releases-together.mjs", "runMixedOffice", ["0.1.0", "0.2.0"], size(3, 300), SEED],
  "short-lived-workers": ["sync/turnover.mjs", "shortLivedWorkers", size(100, 2000)],
  "lazy-beside-writer": ["reading/lazy-threads.mjs", "readBesideWriter", size(1000, 300_000)],
  service: ["soak/service.mjs", "runService", new Seconds(5, 20 * 60), SEED],
};

/** Node's flags, for the soaks that need some. */
export const FLAGS = {
  "json-gigabyte": ["--max-old-space-size=256"],
  "huge-bigint": ["--max-old-space-size=512"],
  "many-strings": ["--max-old-space-size=512"],
  "many-strings-in-a-cycle": ["--max-old-space-size=512"],
};
