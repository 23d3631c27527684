import { scenariosOf } from "../support/scenarios.cjs";

const run = scenariosOf(__dirname, "stopped-anywhere.mjs");

describe("a write is whole or absent, and later writes are kept, when its script is stopped", () => {
  test("at any point", () => run("stopAnywhere", 4, 1, "^(?!.*another thread)"));
  test("at any point of a write that builds its value in a draft", () => run("stopInDrafts", 6, 1));
  test("as it takes the lock of a heap that has grown", () =>
    run("stopWhileTakingTheLock", "a transaction after another thread grew the heap", 70));
});
