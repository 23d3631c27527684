import { scenariosOf } from "../support/scenarios.cjs";

const run = scenariosOf(__dirname, "locking.mjs");

describe("waiting for the lock", () => {
  test("ends with LockTimeoutError after timeout or lockTimeout", () => run("waitersTimeOut"));
  test("leaves the thread free under transactionAsync", () => run("asyncWaitLeavesThreadFree"));
  test("ends on abort, and the next waiter goes on", () => run("abortEndsTheWait"));
  test.each(["asleep", "busy"])("never takes a holder that is %s for dead", (manner) =>
    run("slowHolderIsLeftAlone", manner),
  );
  test.each(["sync", "async"])("passes to the second %s waiter when the first is killed at the release", (manner) =>
    run("secondWaiterGetsTheLock", manner),
  );
});

describe("in 1,000 rounds of others that never pause", () => {
  test.each([
    ["a reader gets turns against a writer", "read", "longWrite", 1],
    ["a long copy gets turns against a writer", "copy", "longWrite", 1],
    ["a writer gets turns against a writer", "write", "longWrite", 1],
    ["a writer gets turns against three readers", "write", "longRead", 3],
  ])("%s", async (_name, work, hogWork, hogCount) => {
    expect(await run("turnsAgainstHogs", work, hogWork, hogCount)).toBeGreaterThan(20);
  });
});

describe("the half-made change of a thread that dies is undone", () => {
  test.each(["read", "write", "transaction", "transactionAsync", "load", "freeze"])("by the next %s", (use) =>
    run("deathIsRepaired", use),
  );
  test("after process.exit in the worker", () => run("exitIsRepaired"));
  test.each(["sync", "async"])("by a %s waiter while the parent is blocked", (manner) =>
    run("deathIsNoticedWhileParentIsBlocked", manner),
  );
});

test.each(["returns", "throws", "killed"])("a worker's wrappers hold their values until it ends (%s)", (ending) =>
  run("holdsEndWithTheirThread", ending),
);
test("other threads go on after one closes the heap", () => run("othersGoOnAfterClose"));
