// Whole jobs on shared data, against what a worker pays without objectheap: a clone, and then the job on the clone.
import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import { runInNewContext } from "node:vm";
import { toLazy, toPlain } from "objectheap";
import { lazy, row, settle } from "./harness.mjs";
import { list } from "./support/data.mjs";
import { onlyHeap } from "./support/heaps.mjs";
import { jobCount, jobs } from "./support/jobs.mjs";
import { rowOfMeans } from "./support/means.mjs";
import { warmUp } from "./support/warm-up.mjs";
import { unshared } from "./support/work.mjs";

/** Milliseconds after which the rival is stopped. Its figure is then less than it would have been. */
const RIVAL_PATIENCE = 2000;
const RIVAL_BYTES = 200e6;

// The rival reads `navigator` as it loads, which Node 20 lacks.
globalThis.navigator ??= {};
const { SharedJsonBuffer } = await import("multithreading");

warmUp();

/** A method's source is no expression, so it is compiled again inside an object. */
const compileAfresh = (method) => Object.values(unshared(`{${method}}`))[0];

/** One call, in nanoseconds. A job is long, and a program mostly runs it once. */
async function timeOnce(run, check) {
  await settle();
  const start = performance.now();
  const answer = run();
  const elapsed = performance.now() - start;
  check(answer);
  return elapsed * 1e6;
}

async function rivalPeer(run, expected) {
  const peer = { name: "SharedJsonBuffer", atMost: 1 };
  try {
    const limited = () => runInNewContext("run()", { run }, { timeout: RIVAL_PATIENCE });
    // It takes the key "toJSON", which real data has, for its own.
    const check = (answer) => isDeepStrictEqual(answer, expected) || (peer.name += ", with a wrong answer");
    const figure = await timeOnce(limited, check);
    return { ...peer, figure };
  } catch (error) {
    if (error.code !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw error;
    return { ...peer, name: `${peer.name}, stopped unfinished`, figure: RIVAL_PATIENCE * 1e6 };
  }
}

const ratios = [];

for (const { name, data, styles, forJson = (value) => value, fromJson = (value) => value } of jobs) {
  const plain = lazy(data);
  const root = lazy(() => onlyHeap(plain()));
  const rivalBuffer = lazy(() => {
    const buffer = new SharedArrayBuffer(RIVAL_BYTES);
    new SharedJsonBuffer(forJson(plain()), buffer);
    return buffer;
  });

  for (const [style, job] of Object.entries(styles)) {
    const [onPlain, onCopy, onLazy, onWrappers, onRival] = list(5, () => compileAfresh(job));
    const expected = lazy(() => job(plain()));
    const check = (answer) => assert.deepEqual(answer, expected());
    // These two are several times slower, and are run once.
    const slowPeers = lazy(async () => {
      const [wrapper, buffer] = [root(), rivalBuffer()];
      return [
        { name: "wrappers", figure: await timeOnce(() => onWrappers(wrapper), check) },
        await rivalPeer(() => onRival(fromJson(new SharedJsonBuffer(null, buffer))), expected()),
      ];
    });
    const rounds = [];
    const compare = async () => {
      const [value, wrapper] = [plain(), root()];
      const ours = await timeOnce(() => onLazy(toLazy(wrapper)), check);
      const peers = [
        { name: "clone and run", figure: await timeOnce(() => onPlain(structuredClone(value)), check), atMost: 0.5 },
        { name: "toPlain and run", figure: await timeOnce(() => onCopy(toPlain(wrapper)), check), atMost: 1.6 },
      ];
      rounds.push(peers.map(({ figure }) => ours / figure));
      return { ours, peers: [...peers, ...(await slowPeers())] };
    };
    await row(`${name}, ${style}`, compare, { rounds: 3 });
    if (rounds.length > 0) ratios.push(rounds);
  }
}

await rowOfMeans("the geometric mean of the jobs", jobCount, ratios, {
  "clone and run": 0.25,
  "toPlain and run": 0.85,
});
