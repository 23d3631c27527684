// `npm run test:arm64`: an ARM64 Node under qemu, alone and beside this machine's Node.
import assert from "node:assert/strict";
import { before, describe, it } from "node:test";
import { ARM64_NODE, installArm64 } from "./support/arm64.mjs";
import { freshFolder } from "./support/folders.mjs";
import { run, runOn } from "./support/runtimes.mjs";

const NATIVE_NODE = [process.execPath];

async function onArm64(...scenarios) {
  assert.equal(await runOn(ARM64_NODE, ["runtimes/several.mjs", "runSeveral", ...scenarios]), "arm64");
}

before(installArm64);

// Emulated code is about twenty times as slow, so each run is short.
describe("on ARM64", { concurrency: 2 }, () => {
  it("readers see only whole values, waiters wake, and a dead owner's lock passes on", () =>
    onArm64(
      ["sync/races.mjs", "overwrittenValuesAreWhole"],
      ["runtimes/reading.mjs", "waitAndWatch"],
      ["runtimes/holders.mjs", "deadHolder"],
    ));

  it("two threads lose no write to a heap or a store, and a terminated one's change is undone", async () =>
    assert.equal(await run([...ARM64_NODE, "tests/runtimes/two-threads.mjs"]), "counted 40000\n"));

  it("every kind of value is stored, read and freed, and wrappers, the store and JSON match the built-ins", () =>
    onArm64(
      ["values/every-walker.mjs", "copying"],
      ["values/every-walker.mjs", "freeing"],
      ["wrappers/models.mjs", "checkModel", "array", 10, 1],
      ["store/model.mjs", "compareWithMap", { maxEntries: 7 }, 20, 1, 500],
      ["json/fuzzing.mjs", "validTexts", 5, 1],
      ["json/fuzzing.mjs", "numbers", 1, 1],
    ));

  it("the heap files that earlier releases wrote on x64 open", () => onArm64(["node/old-files.mjs", "heaps"]));
});

describe(`ARM64 beside ${process.arch}, on one file`, () => {
  it("a heap and a store lose nothing as their files grow under both", async () => {
    const folder = freshFolder();
    await Promise.all([
      onArm64(["runtimes/files.mjs", "grow", folder, 0, 2]),
      runOn(NATIVE_NODE, ["runtimes/files.mjs", "grow", folder, 1, 2]),
      runOn(NATIVE_NODE, ["runtimes/files.mjs", "follow", folder]),
    ]);
    await runOn(NATIVE_NODE, ["runtimes/files.mjs", "checkGrown", folder]);
  });

  it("a bank keeps every commit while its staff on both get kill -9", async (context) => {
    const result = await runOn(NATIVE_NODE, [
      "runtimes/mixed-bank.mjs",
      "runMixedBank",
      [ARM64_NODE, NATIVE_NODE],
      3,
      1,
    ]);
    context.diagnostic(JSON.stringify(result));
  });
});
