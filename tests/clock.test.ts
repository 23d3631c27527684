import { setTimeout as sleep } from "node:timers/promises";
import type * as Library from "../src";
import { testScenarios } from "./support/suite";

afterEach(() => jest.useRealTimers());

describe.each(["before", "after"])("with timers that are made fake %s the import,", (when) => {
  let library: typeof Library;
  beforeEach(async () => {
    if (when === "before") jest.useFakeTimers();
    await jest.isolateModulesAsync(async () => void (library = await import("../src")));
    jest.useFakeTimers();
  });

  test("waits time out in real time", async () => {
    const state = library.createObjectBuffer({});
    expect(library.waitFor(state, () => false, { timeout: 5 })).toBeUndefined();
    expect(await library.waitForAsync(state, () => false, { timeout: 5 })).toBeUndefined();
  });

  test("advancing the timers ends a long wait", async () => {
    const waiting = library.waitForAsync(library.createObjectBuffer({}), () => false, { timeout: 1e7 });
    await jest.advanceTimersByTimeAsync(1e7 + 10);
    expect(await waiting).toBeUndefined();
  });

  test("a commit is heard, then and after the timers are real again", async () => {
    const state = library.createObjectBuffer({ n: 0 });
    const heard: number[] = [];
    const stop = library.watch(state).subscribe(({ n }) => heard.push(n));
    for (const n of [1, 2]) {
      state.n = n;
      if (n === 2) jest.useRealTimers();
      while (heard.length < n) await sleep(1);
    }
    stop();
    expect(heard).toEqual([1, 2]);
  });
});

testScenarios(__dirname, "mock-timers.mjs");
