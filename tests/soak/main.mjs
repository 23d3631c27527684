// Runs the long tests of soaks.mjs.
import { parseArgs } from "node:util";
import { runIsolated } from "./isolation.mjs";
import { fillTime } from "./rounds.mjs";
import { FLAGS, Seconds, SEED, Size, SOAKS } from "./soaks.mjs";

const USAGE = `npm run soak -- [--seconds N] [--seed N] [words]

Runs the soaks whose names contain one of the words, or all of them. Each runs once, at its full size.
With --seconds, each runs rounds of growing size for about that long, and always its least round.

The names: ${Object.keys(SOAKS).join(", ")}.`;

/** In seconds: how long a round may go on past the soak's time before it counts as hung. */
const [PATIENCE, PATIENCE_AT_FULL_SIZE] = [10 * 60, 3 * 3600];

function readCommandLine() {
  const options = { seconds: { type: "string" }, seed: { type: "string", default: "2" } };
  const { values, positionals: words } = parseArgs({ options, allowPositionals: true });
  const [seconds, seed] = [values.seconds, values.seed].map((text) => (text === undefined ? text : Number(text)));
  if (seconds !== undefined && !(seconds > 0 && seconds <= 1e6))
    throw new Error("--seconds takes a number above 0, up to a million.");
  if (!Number.isInteger(seed)) throw new Error("--seed takes an integer.");
  const all = Object.keys(SOAKS);
  const unknown = words.find((word) => !all.some((name) => name.includes(word)));
  if (unknown !== undefined) throw new Error(`No soak matches "${unknown}".`);
  return {
    seconds,
    seed,
    names: all.filter((name) => words.length === 0 || words.some((word) => name.includes(word))),
  };
}

/** Throws if a round fails. Gives whether a round had the full size. */
async function runSoak(name, { seconds, seed }, interruption) {
  const [file, entry, ...pattern] = SOAKS[name];
  const amount = pattern.find((arg) => arg instanceof Size || arg instanceof Seconds);
  const patience = seconds === undefined ? PATIENCE_AT_FULL_SIZE : Math.ceil(seconds) + PATIENCE;
  const runRound = async (size) => {
    const args = pattern.map((arg) => (arg === amount ? size : arg === SEED ? seed++ : arg));
    const startedAt = performance.now();
    process.stdout.write(`  ${entry}(${JSON.stringify(args).slice(1, -1)}) `);
    const hang = new AbortController();
    const timer = setTimeout(() => hang.abort(new Error(`It did not end in ${patience} s.`)), patience * 1000);
    const options = { flags: FLAGS[name], signal: AbortSignal.any([interruption, hang.signal]) };
    const result = await runIsolated(file, entry, args, options).finally(() => clearTimeout(timer));
    console.log(`passed in ${((performance.now() - startedAt) / 1000).toFixed(1)} s: ${result}`);
    return size;
  };
  let largest;
  if (seconds === undefined) largest = await runRound(amount.full);
  else if (amount instanceof Seconds) largest = await runRound(Math.max(seconds, amount.least));
  else largest = Math.max(...(await fillTime(amount, seconds, runRound)));
  return largest >= amount.full;
}

let settings;
try {
  settings = readCommandLine();
} catch (error) {
  console.error(`${error.message}\n\n${USAGE}`);
  process.exit(2);
}

const interruption = new AbortController();
for (const name of ["SIGINT", "SIGTERM", "SIGHUP"]) {
  process.on(name, () => interruption.abort(new Error(`It was stopped by ${name}.`)));
}

const [passed, failed, short] = [[], [], []];
for (const name of settings.names) {
  if (interruption.signal.aborted) break;
  console.log(name);
  try {
    if (!(await runSoak(name, settings, interruption.signal))) short.push(name);
    passed.push(name);
  } catch (error) {
    console.log(`FAILED. ${error.message}`);
    failed.push(name);
  }
}
if (short.length > 0) console.log(`These did not reach their full size in that time: ${short.join(", ")}.`);
if (failed.length > 0) console.log(`These failed: ${failed.join(", ")}.`);
const skipped = settings.names.length - passed.length - failed.length;
console.log(`Soaks: ${passed.length} passed, ${failed.length} failed, ${skipped} skipped`);
process.exitCode = failed.length + skipped > 0 ? 1 : 0;
