/**
 * What a suite needs. Every other module directly in this folder is a suite, which main.mjs runs in a process of its
 * own. Workers, data and other helpers go in a subfolder.
 *
 *   await row("parse a message", async () => ({
 *     ours: await time(() => Message.decode(bytes), { expect: message }),
 *     peers: [{ name: "JSON", figure: await time(() => JSON.parse(text), { expect: message }), timesFaster: 2 }],
 *   }));
 */
import assert from "node:assert/strict";
import { setImmediate as nextTask } from "node:timers/promises";
import { measure } from "mitata";

const wantedText = (process.env.BENCH_ROW ?? "").toLowerCase();

const FEWEST_ROUNDS = 3;
const MOST_ROUNDS = 7;
/** Milliseconds after which a row stops at its next odd number of rounds. */
const ROW_TIME = 1000 * Number(process.env.BENCH_ROW_SECONDS ?? 8);

/** Each unit's steps, largest first. */
const UNITS = {
  ns: { s: 1e9, ms: 1e6, µs: 1e3, ns: 1 },
  bytes: { GB: 1e9, MB: 1e6, kB: 1e3, B: 1 },
  "per second": { "M/s": 1e6, "k/s": 1e3, "/s": 1 },
  times: { "×": 1 },
  "%": { "%": 1 },
};

/** Lets finalizers run, and collects garbage, so that one measurement does not pay for another. */
export async function settle() {
  await nextTask();
  globalThis.gc();
  await nextTask();
}

/**
 * The median time of `run`, in nanoseconds. `run` may be async. Its result is kept, so that the engine cannot drop the
 * work, and the last one must pass `expect` or `check`.
 *
 * @param {(input: any) => any} run
 * @param {object} options
 * @param {any} [options.expect] What `run` returns, compared deeply.
 * @param {(result: any, input: any) => unknown} [options.check] Instead of `expect`: throws, or returns false, if wrong.
 * @param {() => any} [options.setup] Makes the input of each call, untimed. Garbage is then collected before each call.
 * @param {number} [options.per] How many operations one call does. The time is divided by it.
 * @param {number} [options.samples] The least number of timed calls.
 * @param {number} [options.budget] The least time to spend in timed calls, in milliseconds. None with `setup`.
 */
export async function time(run, options) {
  const { setup, per = 1, samples = 3, budget = setup ? 0 : 80 } = options;
  const check = "expect" in options ? (result) => assert.deepEqual(result, options.expect) : options.check;
  assert(check, "time() needs `expect` or `check`: a figure for a wrong result is worth nothing");

  let input, result;
  async function prepare() {
    input = result = undefined;
    input = await setup();
    await settle();
    return input;
  }
  function* withSetup() {
    yield { 0: prepare, bench: (fresh) => (result = run(fresh)) };
  }

  await settle();
  const limits = { min_samples: samples, min_cpu_time: budget * 1e6 };
  // Without the threshold, mitata would call `setup` for a batch of thousands at once.
  const { p50 } = await (setup
    ? measure(withSetup, { ...limits, warmup_threshold: -1 })
    : measure(() => (result = run()), limits));
  assert.notEqual(await check(await result, input), false, "the result is wrong");
  return p50 / per;
}

/** Makes `create` run once, and only if a row asks for its result. */
export function lazy(create) {
  let made;
  return () => (made ??= { value: create() }).value;
}

/**
 * @typedef {object} Peer
 * @property {string} name
 * @property {number | string} figure In the row's unit, or the reason why there is none.
 * @property {number} [atMost] A target: ours / the peer's is no more than this.
 * @property {number} [atLeast] A target: ours / the peer's is no less than this.
 * @property {number} [timesFaster] A target for times: the peer's / ours is no less than this.
 */

const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

/**
 * Measures one row, unless it is filtered out, and prints a line for each peer. An error fails the run, but later rows
 * are still measured. A machine's speed drifts, so a row is measured in several rounds, and its ratio is the median of
 * those within a round.
 *
 * @param {string} name
 * @param {() => Promise<{ ours: number, peers: Peer[], unit?: "ns" | "bytes" | "per second" | "times" | "%" }>} compare
 * @param {object} [options]
 * @param {number} [options.rounds] An odd number of rounds, for a row that is too slow for the usual ones.
 */
export async function row(name, compare, { rounds: fixed } = {}) {
  if (!name.toLowerCase().includes(wantedText)) return;
  try {
    const rounds = [];
    const start = performance.now();
    const hasTime = () => rounds.length < MOST_ROUNDS && performance.now() - start < ROW_TIME;
    const wantsMore = () => rounds.length < FEWEST_ROUNDS || rounds.length % 2 === 0 || hasTime();
    while (fixed === undefined ? wantsMore() : rounds.length < fixed) rounds.push(await compare());
    const [{ peers, unit = "ns" }] = rounds;
    const ours = median(rounds.map((round) => round.ours));
    assert(Number.isFinite(ours), `${ours} is no figure`);
    peers.forEach((peer, index) => {
      const figures = rounds.map((round) => round.peers[index].figure);
      const excuse = figures.find((figure) => typeof figure === "string");
      const ratio = median(rounds.map((round, turn) => round.ours / figures[turn]));
      const first = index === 0 ? [name, format(ours, unit)] : ["", ""];
      const rest = excuse ? [excuse, "", "", ""] : [format(median(figures), unit), ...judge(ratio, peer)];
      print([...first, peer.name, ...rest]);
    });
  } catch (error) {
    print([name, "", "", "", "", "", "FAILED"]);
    console.error(error);
    process.exitCode = 1;
  }
}

function judge(ratio, { atMost, atLeast, timesFaster }) {
  const verdict = (met) => (met ? "met" : "missed");
  if (timesFaster !== undefined) {
    return [`${round(1 / ratio)} × faster`, `≥ ${timesFaster} ×`, verdict(1 / ratio >= timesFaster)];
  }
  if (atMost !== undefined) return [`${round(ratio)} ×`, `≤ ${atMost} ×`, verdict(ratio <= atMost)];
  if (atLeast !== undefined) return [`${round(ratio)} ×`, `≥ ${atLeast} ×`, verdict(ratio >= atLeast)];
  return [`${round(ratio)} ×`, "", ""];
}

function format(figure, unit) {
  const steps = Object.entries(UNITS[unit]);
  const [symbol, size] = steps.find(([, size]) => figure >= size) ?? steps.at(-1);
  return `${round(figure / size)} ${symbol}`;
}

function round(number) {
  return number.toLocaleString("en", { maximumSignificantDigits: 3 });
}

function print(cells) {
  console.log(`| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`);
}
