import { scenariosOf } from "../support/scenarios.cjs";

const run = scenariosOf(__dirname, "letting-go.mjs");

describe("frames that are replaced while others read them, with no scope", () => {
  test.each<[string, object]>([
    ["a worker", {}],
    ["a worker that is never idle", { isBusy: true }],
    ["three workers, when each frame is a cycle", { readers: 3, isCycle: true }],
    ["a worker, when they are written in transactions", { inTransactions: true }],
    ["the writer itself", { readers: 0 }],
    ["another process", { inFile: true }],
  ])("never fill a small heap that is read by %s", async (_name, options) => {
    const { slowestWrite } = await run("replaceFrames", { frameSize: 2, maxSize: 32, rounds: 36, ...options });
    // A writer gives up on a promise of room after 3 s, so a write this slow means that a reader broke its promise.
    expect(slowestWrite).toBeLessThan(3000);
  });

  test("never fill a store whose views a worker reads", () => run("replaceFramesInStore", 36));

  test.each([1, 0])("do not swell a heap that may grow, with %i workers", async (readers) => {
    expect((await run("replaceFrames", { frameSize: 10, rounds: 30, readers })).size).toBeLessThan(256);
  });
});

test("an idle reader lets go for a write that needs the room", () => run("idleReaderLetsGo"));

describe("refusals stay quick", () => {
  test.each([false, true])("beside a reader that still uses the value (blocked: %s)", async (isBlocked) => {
    expect(await run("readerKeepsWhatItUses", isBlocked)).toBeLessThanOrEqual(2);
  });

  test.each([false, true])("in a program with much other data (dropping other wrappers: %s)", async (drops) => {
    expect(await run("refuseBesideOtherData", drops)).toBeLessThanOrEqual(6);
  });
});

describe("a heap that is closed while another thread has its lock", () => {
  test("keeps no memory and no timer", async () => expect(await run("oneHeapForEachJob")).toBe(0));
  test("leaves its holds to be dropped", () => run("closingBesideTheLockFreesLater"));
});
