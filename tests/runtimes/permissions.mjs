// Deno with the fewest permissions that serve, and Node under its permission model.
import assert from "node:assert/strict";
import { realpathSync } from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import { freshFolder } from "./support/folders.mjs";
import { DENO, NEWEST_NODE, ROOT, run, runOn, scriptOf, VERSIONS } from "./support/runtimes.mjs";

const HOLDERS = "runtimes/holders.mjs";
const READING = "runtimes/reading.mjs";
const READING_SCENARIOS = ["lazyInWorker", "json", "readersOverlap", "waitAndWatch"];
const FILES = "runtimes/files.mjs";

const quoted = (word) => `'${word.replaceAll("'", `'\\''`)}'`;

/** What Deno prints at a terminal, which is the only place where it prompts. It rejects at the first prompt. */
function atTerminal(flags, script) {
  const command = [...DENO.filter((word) => word !== "--no-prompt"), ...flags, ...script].map(quoted).join(" ");
  return run(["script", "-qec", `exec ${command}`, "/dev/null"], { forbidden: /Deno requests.*/ });
}

const allowing = (granted) => granted.map((name) => `--allow-${name}`);

/** Deno's own `node:worker_threads` asks for the environment, and does without if it is denied. */
function onDeno(granted, ...scenario) {
  const hasWorkers = scenario[0] !== FILES && !granted.includes("env");
  return atTerminal([...allowing(granted), ...(hasWorkers ? ["--deny-env"] : [])], scriptOf(scenario));
}

export function describeDenoPermissions() {
  describe("Deno with the fewest permissions", { concurrency: 2 }, () => {
    it("is seen to prompt for a file that the program names", () =>
      assert.rejects(onDeno(["read"], FILES, "snapshots", freshFolder()), /Deno requests/));
    for (const granted of [[], ["read"]]) {
      it(`runs one thread with [${granted}]`, async () =>
        assert.equal(await atTerminal(allowing(granted), ["tests/runtimes/one-thread.mjs"]), "2\r\n"));
    }
    for (const granted of [["read"], ["read", "write", "env"]]) {
      it(`waits for a slow holder with [${granted}]`, () => onDeno(granted, HOLDERS, "slowHolder"));
      it(`names the flag that a death needs with [${granted}]`, () =>
        onDeno(granted, HOLDERS, "unprovenDeath", "--allow-all"));
    }
    for (const name of READING_SCENARIOS) it(name, () => onDeno(["read"], READING, name));
    it("shares a store between threads", () => onDeno(["read"], "store/threads.mjs", "sharedOrder"));
    it("answers as a Map does", () => onDeno(["read"], "store/model.mjs", "compareWithMap", { maxEntries: 7 }, 20, 1));

    it("saves, maps and reads files", async () => {
      const folder = freshFolder();
      await onDeno(["read", "write"], FILES, "snapshots", folder);
      await onDeno(["read", "write", "ffi"], FILES, "mapping", folder);
      await onDeno(["read", "ffi"], FILES, "reading", folder);
    });
    for (const name of ["slowHolder", "deadHolder", "terminatedWhileBusy"]) {
      it(`${name} in a file`, () => onDeno(["read", "write", "ffi"], HOLDERS, name, join(freshFolder(), "bank")));
    }
    it("names the flags that files need", async () => {
      const { saving, mapping } = await runOn([...DENO, "--allow-read"], [FILES, "refusals", freshFolder()]);
      assert.match(saving, /--allow-write/);
      assert.match(mapping, /--allow-ffi/);
    });
  });
}

export function describeNodePermissions() {
  const ownFlag = process.allowedNodeEnvironmentFlags.has("--permission")
    ? "--permission"
    : "--experimental-permission";
  const code = [...new Set([ROOT, realpathSync(join(ROOT, "node_modules"))])];
  const reading = (...paths) => paths.map((path) => `--allow-fs-read=${path}`);
  const using = (folder) => [...reading(folder), `--allow-fs-write=${folder}`];

  for (const [version, ...start] of [
    [process.versions.node, process.execPath, ownFlag],
    [VERSIONS.node, ...NEWEST_NODE, "--permission"],
  ]) {
    const onNode = (flags, scenario, options) =>
      runOn([...start, "--no-warnings", "--allow-worker", ...reading(...code), ...flags], scenario, options);

    describe(`Node ${version} under its permission model`, { concurrency: 2 }, () => {
      it("waits for a slow holder", () => onNode([], [HOLDERS, "slowHolder"]));
      for (const name of READING_SCENARIOS) it(name, () => onNode([], [READING, name]));
      it("names the flag that a death needs", () => onNode([], [HOLDERS, "unprovenDeath", "--allow-fs-read=/proc"]));
      it("recovers from a death with /proc", () => onNode(reading("/proc"), [HOLDERS, "terminatedWhileBusy"]));
      it("recovers from a death with the temporary folder", () => {
        const folder = freshFolder();
        return onNode(using(folder), [HOLDERS, "deadHolder"], { env: { TMPDIR: folder } });
      });

      it("saves, maps and reads files, and recovers from a death in one", async () => {
        const folder = freshFolder();
        await onNode(using(folder), [FILES, "snapshots", folder]);
        await onNode([...using(folder), "--allow-addons"], [FILES, "mapping", folder]);
        await onNode([...reading(folder), "--allow-addons"], [FILES, "reading", folder]);
        await onNode([...using(folder), "--allow-addons"], [HOLDERS, "terminatedWhileBusy", join(folder, "bank")]);
      });
      it("names the flags that files need", async () => {
        const folder = freshFolder();
        const { saving, mapping } = await onNode(reading(folder), [FILES, "refusals", folder]);
        assert.match(saving, /--allow-fs-write/);
        assert.match(mapping, /--allow-addons/);
      });
    });
  }
}
