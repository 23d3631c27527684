// `npm run test:runtimes`: the suites on Bun, Deno and the newest Node, under permissions, and with ARM's fences.
import assert from "node:assert/strict";
import { join } from "node:path";
import { before, describe, it } from "node:test";
import { testWithFences } from "./fences.mjs";
import { describeDenoPermissions, describeNodePermissions } from "./permissions.mjs";
import { freshFolder } from "./support/folders.mjs";
import { BUN, DENO, install, NEWEST_NODE, run, runOn, VERSIONS } from "./support/runtimes.mjs";

const DENO_WITH_ALL = [...DENO, "--allow-all"];

/** A scenario is a module under tests/, its export, and the arguments. */
const each = (file, names) => names.split(" ").map((name) => [file, name]);

const EVERYWHERE = [
  ...each("runtimes/holders.mjs", "slowHolder deadHolder terminatedWhileBusy"),
  ...each("runtimes/reading.mjs", "lazyInWorker printing json readersOverlap waitAndWatch"),
  ...each("waiting/wait-for.mjs", "results sleeping unshared processes"),
  ...each("waiting/watch.mjs", "listening betweenTasks processes"),
  ...["a minified build", "a subclass in place of Error"].map((it) => [
    "operations/stopped-scripts.mjs",
    "inSetting",
    it,
  ]),
  ...each("operations/stopped-scripts.mjs", "longTransactionIsStillWatched stoppedCallbacks"),
  ["runtimes/ports.mjs", "openAndClosed"],
  ...each("sync/locking.mjs", "waitersTimeOut asyncWaitLeavesThreadFree abortEndsTheWait exitIsRepaired"),
  ["sync/races.mjs", "noWriteIsLost"],
  ["store/model.mjs", "compareWithMap", { shards: 3, ttl: 500 }, 600, 1],
  ["store/model.mjs", "compareWithMap", { maxEntries: 150, maxBytes: 2 ** 20 }, 400, 1],
  ...each("store/threads.mjs", "increments sharedOrder atomicChanges crossedViews crossedUpdates"),
  ...each("store/fetching.mjs", "oneLoader stale failing"),
  ...each("store/names.mjs", "inherited connecting"),
  ...each("node/snapshots.mjs", "kinds changedHeaps settings secrets fileItself whileWriting order permissions"),
  ...each("node/old-files.mjs", "heaps stores"),
  ...each("node/mapping.mjs", "newFile counter creatingAtOnce growth readOnly readOnlyViews writeProtected closing"),
  ...each("node/stores.mjs", "roundTrip bounds opening"),
  ["node/deaths.mjs", "afterRestart"],
  ["node/deaths.mjs", "runBankOfProcesses", 3, 1],
];

/** Deno cannot stop a worker that is busy or blocked. */
const WITH_KILLED_WORKERS = [
  ...["read", "write", "transactionAsync"].map((use) => ["sync/locking.mjs", "deathIsRepaired", use]),
  ["sync/locking.mjs", "holdsEndWithTheirThread", "killed"],
  ["operations/bank.mjs", "runBank", 10, 1],
  ["store/deaths.mjs", "killInUpdate", "copy"],
  ["store/deaths.mjs", "killAtRandom", { maxEntries: 200, shards: 4 }, 4, 1],
  ["store/fetching.mjs", "takingOver"],
  ["waiting/queue.mjs", "kills"],
  ["waiting/watch.mjs", "busyWriter"],
  ...each("node/deaths.mjs", "takingOver terminatedAnywhere smallMappingsEnd"),
];

/** These also take the path of a file to map. */
const IN_FILES = [
  ...each("runtimes/holders.mjs", "slowHolder deadHolder terminatedWhileBusy"),
  ...each("runtimes/reading.mjs", "lazyInWorker readersOverlap waitAndWatch"),
];

const THREAD_TESTS = ["tests/sync", "tests/operations", "tests/waiting", "tests/store/threads"];

before(install);

for (const [runtime, command, scenarios] of [
  ["Bun", BUN, [...EVERYWHERE, ...WITH_KILLED_WORKERS]],
  ["Deno", DENO_WITH_ALL, EVERYWHERE],
]) {
  describe(runtime, { concurrency: 2 }, () => {
    for (const [type, runs] of Object.entries({ object: 300, array: 1500, map: 400, set: 400, date: 200 })) {
      it(`a wrapped ${type} matches the built-in`, async () =>
        assert.deepEqual(await runOn(command, ["wrappers/models.mjs", "checkModel", type, runs, 1]), []));
    }
    for (const scenario of scenarios) {
      it(`${scenario[0]}: ${scenario[1]}(${JSON.stringify(scenario.slice(2)).slice(1, -1)})`, () =>
        runOn(command, scenario));
    }
    for (const scenario of IN_FILES) {
      it(`${scenario[1]} in a file`, () => runOn(command, [...scenario, join(freshFolder(), "heap")]));
    }
  });
}

describe("together", () => {
  for (const [runtime, command] of Object.entries({ Node: NEWEST_NODE, Bun: BUN, Deno: DENO_WITH_ALL })) {
    it(`a program ends by itself on ${runtime}`, async () =>
      assert.equal(await run([...command, "tests/runtimes/one-thread.mjs"]), "2\n"));

    it(`two threads share a heap and a store on ${runtime}, and a terminated holder is recovered`, async () => {
      assert.equal(await run([...command, "tests/runtimes/two-threads.mjs"]), "counted 40000\n");
    });
  }

  it("a heap and a store lose nothing as their files grow under processes of every runtime", async () => {
    const folder = freshFolder();
    const commands = [[process.execPath], BUN, DENO_WITH_ALL, NEWEST_NODE];
    await Promise.all([
      ...commands.map((command, index) =>
        runOn(command, ["runtimes/files.mjs", "grow", folder, index, commands.length]),
      ),
      runOn(BUN, ["runtimes/files.mjs", "follow", folder]),
    ]);
    await runOn([process.execPath], ["runtimes/files.mjs", "checkGrown", folder]);
  });
});

describeDenoPermissions();
describeNodePermissions();

describe("jest's suites", () => {
  it(`the wrappers behave as the built-ins of Node ${VERSIONS.node}`, async (context) => {
    const report = JSON.parse(await run([...NEWEST_NODE, "node_modules/jest/bin/jest.js", "--json", "tests/wrappers"]));
    const titles = report.testResults.flatMap((file) => file.assertionResults.map((test) => test.title));
    for (const method of ["union", "getOrInsert"]) {
      assert.ok(
        titles.some((title) => title.startsWith(`${method} `)),
        `${method} was not tested.`,
      );
    }
    assert.equal(report.numPassedTests, report.numTotalTests, "Some tests were skipped.");
    context.diagnostic(`${report.numPassedTests} jest tests passed.`);
  });

  it("the thread tests pass with the fences on", async (context) => {
    const { numPassedTests, numTotalTests } = await testWithFences(...THREAD_TESTS);
    assert.ok(numPassedTests > 0);
    assert.equal(numPassedTests, numTotalTests, "Some tests were skipped.");
    context.diagnostic(`${numPassedTests} jest tests passed.`);
  });
});
