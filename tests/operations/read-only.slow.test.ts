import { scenariosOf } from "../support/scenarios.cjs";

const run = scenariosOf(__dirname, "read-only.mjs");

describe.each(["threads", "processes"])("%s in read-only transactions", (place) => {
  test("are inside at once, scan and filter there, and keep writers out", () => run("areInsideAtOnce", place));
  test("harm nobody by dying, and leave the living their state", () => run("deadReaderHarmsNobody", place));
});

describe("a read-only transaction", () => {
  test.each([true, false])("refuses every write (shared: %s)", (shared) => run("writesAreRefused", shared));
  test("nests either way, and leaves other heaps writable", () => run("nesting"));
  test("on a view may read the store, and not change it", () => run("onAView"));
  test.each(["commits", "dies"])("waits for a writer that %s, or gives up", (end) => run("waitingForAWriter", end));
  test("gives wrappers that keep their values afterwards", () => run("wrappersOutliveIt"));
});

test.each([
  ["writer", "reader"],
  ["reader", "writer"],
])("a %s is passed by only a few turns of three %ss that never pause", async (role, others) => {
  expect(await run("getsTurns", role, others)).toBeLessThan(20);
});
