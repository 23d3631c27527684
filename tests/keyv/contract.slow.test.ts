import { scenariosOf } from "../support/scenarios.cjs";

const run = scenariosOf(__dirname, "contract.mjs");

describe.each([5, 6])("with Keyv %i", (version) => {
  test("the scenario that runs on Redis runs, and leaves the store's other keys", () => run("scenario", version));
  test("batches give the results that this version promises", () => run("batches", version));
  test("a ttl reaches the store", () => run("lifetimes", version));
  test("namespaces that look alike stay apart", () => run("namespaces", version));
  test("the store's errors reach Keyv's listener", () => run("errors", version));
  test("threads see each other's entries", () => run("threads", version));
});
