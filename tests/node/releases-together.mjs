// Processes of earlier releases and of this build work in one heap file and one store file, and are killed in turn.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import * as core from "objectheap";
import * as files from "objectheap/node";
import { times } from "../support/data.cjs";
import { seededRandom } from "../support/random.cjs";
import { until } from "../support/workers.cjs";
import { freshPath, startProcess } from "./support/processes.mjs";
import { loadRelease } from "./support/release.mjs";
import { awkwardValue, SHARDS, versionOfHeap, versionsOfShards } from "./support/versions.mjs";

const current = { ...core, ...files };
const ACCOUNTS = 8;
const FORMAT_OF_RELEASE = { "0.1.0": 1, "0.2.0": 2 };

function checkAwkward({ sparse, wide, error }) {
  const number = sparse[3000];
  assert.deepEqual([Object.keys(sparse), wide["key 149"], error.message], [["3000"], number, `number ${number}`]);
}

function checkBooks({ accounts, log, commits, awkward }) {
  assert.equal(
    accounts.reduce((sum, { balance }) => sum + balance, 0),
    0,
  );
  assert.deepEqual([...log.keys()], times(commits).slice(-50));
  checkAwkward(awkward);
}

/** Works until it is killed, with the release at `url` or else with this build. */
export async function clerk(url, heapPath, storePath, desk, seed) {
  const { mapObjectBuffer, mapStore, transaction, scope, toPlain, collect } = url ? await import(url) : current;
  const [state, store] = [mapObjectBuffer(heapPath), mapStore(storePath)];
  const { below } = seededRandom(seed);
  const { rounds } = state;
  const audit = () => checkBooks(toPlain(state));
  const transfer = () => {
    const number = state.commits++;
    const [from, to] = times(2, () => state.accounts[below(ACCOUNTS)]);
    from.balance -= number;
    state.log.set(number, { from, note: "n".repeat(below(2000)) }).delete(number - 50);
    if (below(10) === 0) state.awkward = awkwardValue(number);
    to.balance += number;
  };
  for (;;) {
    scope(() => {
      transaction(state, transfer);
      if (below(20) === 0) audit();
      if (below(20) === 0) transaction(state, audit, { readOnly: true });
      if (below(200) === 0) collect(state);
      store.increment("rounds");
      store.set(`key ${below(60)}`, awkwardValue(below(1000)));
      const key = `key ${below(60)}`;
      const found = store.get(key);
      if (found) checkAwkward(found);
      if (below(4) === 0) store.delete(key);
    });
    Atomics.add(rounds, desk, 1);
  }
}

/** The first of `releases` makes the files, which must keep its format. Each release has a clerk, and so has this build. */
export async function runMixedOffice(releases, kills, seed) {
  const builds = [...(await Promise.all(releases.map(loadRelease))), { url: null, released: current }];
  const desks = builds.length;
  const [heapPath, storePath] = times(2, freshPath);
  const accounts = times(ACCOUNTS, () => ({ balance: 0 }));
  const initialValue = {
    accounts,
    log: new Map(),
    commits: 0,
    awkward: awkwardValue(0),
    rounds: new Int32Array(desks),
  };
  builds[0].released.mapObjectBuffer(heapPath, { initialValue });
  builds[0].released.mapStore(storePath, { shards: SHARDS }).set("rounds", 0);
  const sides = builds.map(({ released }) => [
    released,
    released.mapObjectBuffer(heapPath),
    released.mapStore(storePath),
  ]);
  const { rounds } = sides[0][1];
  const { below } = seededRandom(seed);
  const hire = (desk) =>
    startProcess(import.meta.url, "clerk", [builds[desk].url, heapPath, storePath, desk, below(1e9)]);
  const clerks = times(desks, hire);

  for (let kill = 0; kill < kills; kill++) {
    const targets = [...rounds].map((count) => count + 30);
    const haveWorked = until(() => targets.every((target, desk) => Atomics.load(rounds, desk) >= target));
    await Promise.race([haveWorked, ...clerks.map(({ result }) => result)]);
    await sleep(below(20));
    await clerks[kill % desks].kill();
    if (kill + 1 < kills) clerks[kill % desks] = hire(kill % desks);
  }
  await Promise.all(clerks.map(({ kill }) => kill()));

  const finished = rounds.reduce((sum, count) => sum + count);
  // Each clerk may have died between a commit and its count.
  const deaths = kills + desks - 1;
  for (const [{ toPlain, verify }, state, store] of sides) {
    checkBooks(toPlain(state));
    for (const count of [state.commits, store.get("rounds")])
      assert.ok(count >= finished && count <= finished + deaths);
    verify(state);
    for (const key of [...store.keys()].filter((name) => name !== "rounds")) verify(store.view(key));
  }
  const format = FORMAT_OF_RELEASE[releases[0]];
  assert.deepEqual(
    [versionOfHeap(heapPath), ...versionsOfShards(storePath)],
    times(1 + SHARDS, () => format),
  );
  return { kills, rounds: finished };
}
