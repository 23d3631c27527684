// Stops a script at each point of each kind of write. The write must be whole or absent, what the thread writes next
// must be kept, and by its next task another thread must be able to take the lock.
import assert from "node:assert/strict";
import { once } from "node:events";
import { register } from "node:module";
import { setImmediate as nextTask } from "node:timers/promises";
import { inspect, isDeepStrictEqual } from "node:util";
import { isMainThread } from "node:worker_threads";
import { setAllowance } from "../support/allowance.cjs";
import { times } from "../support/data.cjs";
import { seededRandom } from "../support/random.cjs";
import { inWorker, startWorker } from "../support/workers.cjs";
import { countPoints, stopAt } from "./support/stopping.mjs";

if (isMainThread) register("./support/stop-points.mjs", import.meta.url);
const { contentsAt, PRELUDES, runPrelude, subjectOf, WRITES } = await import("./support/stopped-writes.mjs");

/** Subjects that the other thread is shown at once. */
const BATCH = 50;

/** What surrounds and follows the script. `stop` runs it. */
const SEQUELS = {
  "nothing more in the task": (_subject, stop) => stop(),
  ...Object.fromEntries(
    [0, 1, 2].map((first) => [
      `later writes, from number ${first}`,
      ({ laterWrites }, stop) => [stop, ...laterWrites.slice(first)].forEach((step) => step()),
    ]),
  ),
  "reads, and then a write": ({ contents, laterWrites }, stop) =>
    [stop, contents, laterWrites[1]].forEach((step) => step()),
  "writes that are undone": ({ undoWrites }, stop) => (stop(), undoWrites()),
  "a second stop": ({ writeNothing }, stop, random) => (stop(), random && stopAt(1 + random.below(300), writeNothing)),
  "a transaction around it": ({ around = (action) => action(), laterWrites }, stop) =>
    around(() => [laterWrites[0], stop, laterWrites[2]].forEach((step) => step())),
};

export async function witness(port) {
  for (;;) {
    const [addresses] = await once(port, "message");
    const look = (address) => {
      try {
        return address && contentsAt(address);
      } catch (error) {
        return error;
      }
    };
    port.postMessage(addresses.map(look));
  }
}

export { runPrelude };

async function prepare(name, shared) {
  const subject = subjectOf(name, shared);
  if (name in PRELUDES) await inWorker(import.meta.url, "runPrelude", name, subject.address);
  return subject;
}

/** The contents after the sequel with no write, and with the whole write. */
function endsOf(name, sequel) {
  const ends = [false, true].map(async (doesWrite) => {
    const subject = await prepare(name);
    SEQUELS[sequel](subject, () => doesWrite && subject.write());
    const contents = subject.contents();
    subject.close();
    return contents;
  });
  return Promise.all(ends);
}

/** A store commits its evictions one by one, so each key is judged alone. A heap's write is all under one key. */
function checkWholeOrAbsent(contents, ends) {
  if (contents instanceof Error) throw contents;
  for (const key of Object.keys(Object.assign({}, contents, ...ends))) {
    if (ends.some((end) => isDeepStrictEqual(contents[key], end[key]))) continue;
    assert.fail(`${key} is neither as before nor as after: ${inspect(contents[key], { depth: 3, breakLength: 200 })}`);
  }
}

async function checkBatch(port, batch, failures) {
  port.postMessage(batch.map(({ subject }) => subject.address));
  const [seen] = await once(port, "message");
  for (const [index, { subject, ends, title, error }] of batch.entries()) {
    try {
      if (error !== undefined) throw error;
      if (subject.address !== undefined) checkWholeOrAbsent(seen[index], ends);
      const contents = subject.contents();
      checkWholeOrAbsent(contents, subject.address === undefined ? ends : [seen[index]]);
      subject.write();
      subject.check();
      subject.close();
    } catch (error) {
      failures.push(`${title}: ${error.stack ?? String(error)}`);
    }
  }
}

/** Stops each `[write, sequel]` of `pairs` at the points that `choose` picks, given how many the write has. */
async function stopEach(pairs, choose, random) {
  const { port1, port2 } = new MessageChannel();
  const other = startWorker(import.meta.url, "witness", [port2], [port2]);
  const batch = [];
  const failures = [];
  let stops = 0;
  for (const [name, sequel] of pairs) {
    const ends = await endsOf(name, sequel);
    const counted = await prepare(name);
    let points = 0;
    SEQUELS[sequel](counted, () => (points = countPoints(counted.write)));
    counted.close();
    for (const point of choose(points, name)) {
      const subject = await prepare(name, random.below(8) > 0);
      const kind = subject.address === undefined ? "unshared" : "shared";
      const trial = { subject, ends, title: `${name}, ${kind}, stopped at ${point} of ${points}, with ${sequel}` };
      try {
        SEQUELS[sequel](subject, () => (stops += stopAt(point, subject.write)), random);
      } catch (error) {
        trial.error = error;
      }
      await nextTask();
      if (batch.push(trial) === BATCH) await checkBatch(port1, batch.splice(0), failures);
    }
  }
  await checkBatch(port1, batch, failures);
  await other.kill();
  assert.equal(failures.length, 0, `${failures.length} of ${stops} stops failed.\n${failures.slice(0, 10).join("\n")}`);
  return { stops };
}

const withEachSequel = (names) => names.flatMap((name) => Object.keys(SEQUELS).map((sequel) => [name, sequel]));

/** As `stopAnywhere`, for the writes that store an object, with each built in a draft. */
export function stopInDrafts(samples, seed) {
  setAllowance(0);
  return stopAnywhere(
    samples,
    seed,
    "replaced|^push|no room|getter|another heap|^a transaction$|set over|set of a view",
  );
}

/** Tries `samples` points of each write with each sequel, or with null all of them. `only` picks writes by name. */
export function stopAnywhere(samples, seed, only = "") {
  const random = seededRandom(seed);
  const choose = (points) => {
    const count = Math.min(points, samples ?? points);
    return times(count, (index) => 1 + Math.floor(((index + random.fraction()) * points) / count));
  };
  return stopEach(withEachSequel(WRITES.filter((name) => name.match(only))), choose, random);
}

/** Tries the first points after a prelude, where the lock is taken. Each needs a worker, so there is one sequel. */
export function stopWhileTakingTheLock(name, count) {
  return stopEach([[name, "later writes, from number 0"]], () => times(count, (index) => index + 1), seededRandom(1));
}
