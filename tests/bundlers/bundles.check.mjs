// `npm run test:bundlers`: one program that uses every subpath, built by each bundler and run away from its sources.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, describe, it } from "node:test";
import { serve } from "../../playground/web/server.mjs";
import { launch, withPage } from "../browser/support/browsers.mjs";
import { freshFolder } from "../runtimes/support/folders.mjs";
import { BUILDERS, SERVER } from "./builders.mjs";

const ROOT = join(import.meta.dirname, "../..");
const PROGRAM = join(import.meta.dirname, "program");
const PAGE = '<!doctype html><link rel="icon" href="data:," /><script type="module" src="/page.js"></script>';

const EXPECTED = {
  first: 0,
  reply: { status: "success", data: 2000 },
  hits: 4000,
  names: ["row 1", "row 2", "row 3"],
  refusal: ["UnsupportedValueError", true],
  answers: [42, { answer: 42 }],
  readOnly: [4000, ["ReadOnlyError", true]],
  text: '{"a":[1000,"é"]}',
  sorted: [3, 2, 1],
  lazy: Object.entries({ id: 3, name: "row 3" }),
  found: [2000, true],
  tags: [String(2n ** 70n)],
  length: 5,
  stored: [{ thread: "worker" }, "kept"],
  point: { x: 1.5, label: "é" },
  json: { list: [1.5, "é", null, { a: true }] },
};

/** Builds the program in a user's project, which is gone afterwards, and gives the folder of the bundle. */
async function deploy(build, target) {
  const [project, out] = [freshFolder(), freshFolder()];
  cpSync(PROGRAM, project, { recursive: true });
  writeFileSync(join(project, "package.json"), '{ "type": "module" }');
  for (const name of ["dist", "package.json"]) {
    cpSync(join(ROOT, name), join(project, "node_modules/objectheap", name), { recursive: true });
  }
  for (const folder of [project, out]) {
    mkdirSync(join(folder, "node_modules"), { recursive: true });
    symlinkSync(join(ROOT, "node_modules/koffi"), join(folder, "node_modules/koffi"));
  }
  assert.deepEqual(await build(project, out, target), []);
  rmSync(project, { recursive: true });
  return out;
}

it("the program uses every subpath", () => {
  const { exports } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  const code = readdirSync(PROGRAM).map((name) => readFileSync(join(PROGRAM, name), "utf8"));
  const unused = Object.keys(exports).filter((path) => !code.join().includes(`from "objectheap${path.slice(1)}"`));
  assert.deepEqual(unused, ["./package.json"]);
});

const browser = await launch("chromium");
after(() => browser.close());

for (const [name, build] of Object.entries(BUILDERS)) {
  describe(name, () => {
    it("runs in Chromium with a worker", { timeout: 300_000 }, async (context) => {
      const out = await deploy(build, "browser");
      writeFileSync(join(out, "index.html"), PAGE);
      const { server, url } = await serve(out);
      context.after(() => server.close());
      assert.deepEqual(await withPage(browser, url, (page) => page.evaluate(() => globalThis.outcome)), EXPECTED);
    });

    for (const [target, file] of Object.entries(SERVER)) {
      it(`runs in Node as ${target}`, async () => {
        const cwd = await deploy(build, target);
        const output = execFileSync(process.execPath, [file], { cwd, encoding: "utf8", timeout: 60_000 });
        assert.deepEqual(JSON.parse(output), { ...EXPECTED, hitsInFile: 4001 });
      });
    }
  });
}
