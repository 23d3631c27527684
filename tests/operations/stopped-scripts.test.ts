import { join } from "node:path";
import { runScenario, scenariosOf } from "../support/scenarios.cjs";

const run = scenariosOf(__dirname, "stopped-scripts.mjs");

describe("a write after a stopped transaction is kept, and a transaction that throws is undone whole", () => {
  test.each([
    "a clock that stands still",
    "a clock rounded to 0.1 ms",
    "a clock rounded to 2 ms",
    "a clock that counts its readings",
    "a clock that is a thousand times too slow",
    "a subclass in place of Error",
    "stack traces turned off for good",
    "no arguments on Function.prototype",
    "a minified build",
  ])("with %s", (setting) => run("inSetting", setting));

  test.each(["--frozen-intrinsics", "--disallow-code-generation-from-strings"])("under %s", (flag) =>
    runScenario(join(__dirname, "stopped-scripts.mjs"), "inSetting", { args: ["nothing changed"], flags: [flag] }),
  );
});

test("a stop is noticed in a long transaction, and inside one", () => run("longTransactionIsStillWatched"));
test("the first write after a stopped callback ends its operation", () => run("stoppedCallbacks"));
test("the first write after a stop in the library's own code lets the lock go", () => run("stoppedLoopsOfWrites"));
test("a stop while a timer is set or cancelled leaves the thread's timers working", () =>
  run("stoppedWhileSettingTimers"));
test("a write throws where the engine does not tell", () => run("throwsWhereNothingTells"));

test("a deep recursion in a transaction does not walk the stack at each level", async () => {
  const walks = await run("walksInADeepRecursion");
  expect(walks).toBeGreaterThan(10);
  expect(walks).toBeLessThan(150);
});
