// The bank in a mapped file, with staff that run on different runtimes.
import assert from "node:assert/strict";
import { bankInFiles } from "../node/deaths.mjs";
import { startWith } from "../node/support/processes.mjs";
import { runBank } from "../operations/bank.mjs";

/** Hires from each of `runtimes` in turn. Each must have had a death while the others worked. */
export async function runMixedBank(runtimes, kills, seed) {
  const victims = [];
  let hired = 0;
  const start = (...scenario) => {
    const runtime = runtimes[hired++ % runtimes.length];
    const { result, kill } = startWith(runtime, ...scenario);
    return { result, kill: () => (victims.push(runtime), kill()) };
  };
  const stalls = await runBank(kills, seed, bankInFiles(start));
  assert.equal(new Set(victims.slice(0, kills)).size, runtimes.length);
  return stalls;
}
