// `npm run test:package`. It is apart from `npm test` because installing from git fetches and builds everything again.
import assert from "node:assert/strict";
import { cpSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { before, describe, it } from "node:test";
import { examplesIn, missingFrom } from "../support/examples.cjs";
import { brokenLinks, pagesIn } from "../support/links.cjs";
import { EXPORTS } from "./exports.mjs";
import { gitUrl, pack, projectWith, ROOT, run } from "./projects.mjs";

const runTool = (cwd, tool, ...args) => run(cwd, join(ROOT, "node_modules/.bin", tool), args);

/** Runs a program of the consumer, which prints JSON. The time limit turns a deadlock into a failure. */
const runProgram = (project, ...args) => JSON.parse(run(project, process.execPath, args, 30_000));

/** Installs into an empty project, and only then puts the consumer's programs there. */
function install(source) {
  const project = projectWith(source);
  cpSync(join(import.meta.dirname, "consumer"), project, { recursive: true });
  return project;
}

function itRunsWithWorkers(getProject) {
  for (const main of ["share.mjs", "share.cjs"]) {
    for (const worker of ["./worker.mjs", "./worker.cjs"]) {
      it(`shares a heap between ${main} and ${worker}`, () => {
        assert.deepEqual(runProgram(getProject(), main, worker), [2, "main", "worker"]);
      });
    }
  }

  it("runs the README's example", () => {
    const [{ code, prints }] = examplesIn(join(ROOT, "README.md"));
    writeFileSync(join(getProject(), "readme.mjs"), code);
    assert.equal(prints.length, 1);
    assert.deepEqual(missingFrom(run(getProject(), process.execPath, ["readme.mjs"], 30_000), prints), []);
  });

  it("has a command, its manual and source maps", () => {
    const project = getProject();
    writeFileSync(join(project, "data.json"), '{"list":[1,2]}');
    const command = (...args) => run(project, join(project, "node_modules/.bin/objectheap"), args);
    command("import", "data.json", "data.heap");
    assert.equal(command("export", "data.heap", "list"), "[1,2]\n");

    assert.deepEqual(readdirSync(join(project, "node_modules/objectheap/docs")), readdirSync(join(ROOT, "docs")));
    const failing = 'try { require("objectheap/json").parse("[") } catch ({ stack }) { console.log(stack) }';
    const stack = run(project, process.execPath, ["--enable-source-maps", "--eval", failing]);
    assert.match(stack, /objectheap.src.json.parsing.parser\.ts:\d+/);
  });

  it("has a manual whose every link works where it is installed", () => {
    const installed = join(getProject(), "node_modules/objectheap");
    assert.deepEqual(pagesIn(installed), pagesIn(ROOT));
    for (const page of pagesIn(installed)) assert.deepEqual(brokenLinks(installed, page), [], page);
  });

  it("has examples that run where they are installed", () => {
    const output = run(
      getProject(),
      process.execPath,
      ["node_modules/objectheap/playground/examples/queue.mjs"],
      60_000,
    );
    assert.match(output, /^200 jobs found 17984 primes/m);
  });

  it("finds an object of a large lazy container in it", () => {
    assert.deepEqual(runProgram(getProject(), "lazy-search.mjs"), [2000, true, 2000]);
  });

  it("installs no other package", () => {
    const names = readdirSync(join(getProject(), "node_modules")).filter((name) => !name.startsWith("."));
    assert.deepEqual(names, ["objectheap"]);
  });
}

describe("the package from npm pack", () => {
  let tarball, project;
  before(() => {
    tarball = pack();
    project = install(tarball);
  });

  itRunsWithWorkers(() => project);

  it("passes publint", () => void runTool(ROOT, "publint", "run", tarball, "--strict"));

  it("passes @arethetypeswrong/cli", () => void runTool(ROOT, "attw", tarball, "--no-definitely-typed"));

  it("has these subpaths and no others", () => {
    const { exports } = JSON.parse(readFileSync(join(project, "node_modules/objectheap/package.json"), "utf8"));
    const subpaths = Object.keys(exports).map((key) => key.replace(".", "objectheap"));
    assert.deepEqual(subpaths.sort(), [...Object.keys(EXPORTS), "objectheap/package.json"].sort());
  });

  for (const [subpath, names] of Object.entries(EXPORTS)) {
    it(`exports exactly the public names from ${subpath}`, () => {
      assert.deepEqual(runProgram(project, "list-exports.mjs", subpath), { esm: names, cjs: names });
    });
  }

  it("has one copy of the core for all subpaths", () => {
    assert.equal(runProgram(project, "one-core.mjs"), "one core");
  });

  it("shares a heap between the ESM and the CommonJS build in one thread", () => {
    assert.equal(runProgram(project, "both-builds.mjs"), "shared");
  });

  function compile(name, ...flags) {
    const files = [`${name}.mts`, `${name}.cts`];
    for (const file of files) cpSync(join(project, `${name}.ts`), join(project, file));
    runTool(project, "tsc", "--noEmit", "--strict", "--module", "node16", "--target", "es2022", ...flags, ...files);
  }

  it("has types that compile in a strict project, from ESM and from CommonJS", () => compile("types"));

  it("has declarations that need neither the DOM's types nor Node's", () => compile("types-alone", "--lib", "es2022"));

  it("lets a wrapper be declared with using", () => compile("types-using", "--lib", "es2022,esnext.disposable"));

  it("compiles a program for version 0.1.0, with the DOM's types and with Node's", () => {
    compile("types-0.1.0");
    compile("types-0.1.0", "--lib", "es2022", "--typeRoots", join(ROOT, "node_modules/@types"), "--types", "node");
  });

  it("compiles a program for @bnaya/objectbuffer 0.31", () => compile("types-objectbuffer"));
});

describe("the package from a git URL", () => {
  let project;
  before(() => {
    project = install(gitUrl());
  });

  itRunsWithWorkers(() => project);
});
