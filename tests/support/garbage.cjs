const { setTimeout: sleep } = require("node:timers/promises");
const { setFlagsFromString } = require("node:v8");
const { runInNewContext } = require("node:vm");

let collector;

/** Runs the engine's garbage collector, then `beforeFinalizers`, and lets finalizers run. */
async function collectGarbage(beforeFinalizers) {
  if (!collector) {
    setFlagsFromString("--expose-gc");
    collector = runInNewContext("gc");
  }
  await sleep(5);
  collector();
  beforeFinalizers?.();
  await sleep(5);
}

/** Collects garbage until `condition` holds. */
async function collectGarbageUntil(condition) {
  for (let round = 0; !condition(); round++) {
    if (round === 200) throw new Error(`Still false after ${round} garbage collections: ${condition}`);
    await collectGarbage();
  }
}

module.exports = { collectGarbage, collectGarbageUntil };
