import { scenariosOf } from "../support/scenarios.cjs";

const run = scenariosOf(__dirname, "stale-state.mjs");

test("a store is refused inside a transaction on a view that came by a handle", () =>
  run("storeInsideAHandlesTransaction"));
test("a transaction that made many wrappers in scopes is undone, with the user's error", () =>
  run("throwAfterManyWrappers", 100_000));

describe("after a vm time-out in the middle of a change", () => {
  test.each(["same task", "next task"])("it is undone, and writes from the %s on reach the file", (when) =>
    run("writesAfterATimeOutReachTheFile", when),
  );
  test("a wrapper of what it made is ended, though the task made it weak first", () => run("wrapperOfAStoppedChange"));
  test("a new heap that is copied from it at once is whole, and lacks the change", () => run("copyAfterAStop"));
  test("another thread gets the lock, though this one never uses the heap again", () => run("lockIsFreeByTheNextTask"));
  test("two threads that each go on to the heap that the other was stopped in do not wait for each other", () =>
    run("stoppedInOppositeHeaps"));
});
