// Small runs of what the slow tier runs at length, so that `npm test` meets each kind of trouble.
import { join } from "node:path";
import { runScenario } from "./support/scenarios.cjs";

const run = (file: string, name: string, ...args: unknown[]) => runScenario(join(__dirname, file), name, { args });

describe("deaths", () => {
  test("a bank of workers loses nothing", () => run("operations/bank.mjs", "runBank", 4, 1));
  test("a bank of processes in a mapped file loses nothing", () => run("node/deaths.mjs", "runBankOfProcesses", 2, 1));
  test("a store loses nothing", () => run("store/deaths.mjs", "killAtRandom", { maxEntries: 200, shards: 2 }, 1, 1));
  test("a reader undoes a dead writer's change", () => run("sync/locking.mjs", "deathIsRepaired", "read"));
  test("a file's lock passes on only when its owner is dead", () => run("node/deaths.mjs", "takingOver"));
});

describe("waits", () => {
  test("a wait for the lock times out", () => run("sync/locking.mjs", "waitersTimeOut"));
  test("an asynchronous wait leaves the thread free", () => run("sync/locking.mjs", "asyncWaitLeavesThreadFree"));
  test("readers share the lock", () => run("operations/read-only.mjs", "areInsideAtOnce", "threads"));
  test("waitFor wakes for a commit", () => run("waiting/wait-for.mjs", "sleeping"));
  test("watch tells its listeners", () => run("waiting/watch.mjs", "listening"));
  test("threads of a store lose no increment", () => run("store/threads.mjs", "increments"));
});

describe("files", () => {
  test("a saved heap comes back", () => run("node/snapshots.mjs", "kinds"));
  test("a saved store comes back", () => run("node/stores.mjs", "roundTrip"));
  test("damage is reported or harmless", () => run("verify/damage.mjs", "damageAtRandom", "shared", 100, 1));
});

describe("random operations match the built-ins", () => {
  test.each(["object", "array", "map", "set"])("on a wrapped %s", (type) =>
    run("wrappers/models.mjs", "checkModel", type, 30, 3),
  );
  test("on a store", () => run("store/model.mjs", "compareWithMap", { maxEntries: 7, ttl: 100 }, 20, 3, 3000));
  test("on JSON", () => run("json/fuzzing.mjs", "validTexts", 20, 3));
});
