// Follows each guide word for word, in a project that has only the package and what the guide says to install.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, describe, it } from "node:test";
import { stripVTControlCharacters } from "node:util";
import { launch, withPage } from "../browser/support/browsers.mjs";
import { examplesIn, missingFrom } from "../support/examples.cjs";
import { copyOf, gitUrl, npmInstall, pack, projectWith, ROOT, run } from "./projects.mjs";

const PAGE = join(ROOT, "docs/guides.md");
const VITE = "node_modules/vite/bin/vite.js";
const SLOW = { timeout: 300_000 };
const locked = JSON.parse(readFileSync(join(ROOT, "package-lock.json"), "utf8")).packages;

/** Each section of the page. It has a `program` for Node, or `files` whose first lines give their names. */
function readGuides() {
  const programs = examplesIn(PAGE);
  const sections = readFileSync(PAGE, "utf8").split(/^## /m).slice(1);
  return sections.map((text) => ({
    title: text.slice(0, text.indexOf("\n")),
    packages: [...text.matchAll(/`npm install ([^`]+)`/g)].flatMap(([, names]) => names.split(/\s+/)),
    program: programs.find(({ code }) => text.includes(code)),
    files: [...text.matchAll(/^```\w+\n((?:\/\/|<!--) (\S+\.\w+)(?: -->)?\n.*?)^```$/gms)],
  }));
}

function prepare(installed, { packages, program, files }) {
  const project = copyOf(installed);
  const versions = packages.map((name) => `${name}@${locked[`node_modules/${name}`].version}`);
  if (versions.length > 0) npmInstall(project, ...versions);
  if (program !== undefined) writeFileSync(join(project, "main.mjs"), program.code);
  for (const [, code, name] of files) writeFileSync(join(project, name), code);
  return project;
}

/** Runs one of Vite's servers until the test ends, and gives the address that it prints. */
function startVite(test, cwd, command) {
  const server = spawn(process.execPath, [VITE, command, "--host", "127.0.0.1", "--port", "0"], { cwd });
  const ended = once(server, "close");
  test.after(() => (server.kill(), ended));
  return new Promise((resolve, reject) => {
    let output = "";
    const hear = (text) => {
      const address = /http:\/\/127\.0\.0\.1:\d+\//.exec(stripVTControlCharacters((output += text)));
      if (address !== null) resolve(address[0]);
    };
    for (const stream of [server.stdout, server.stderr]) stream.on("data", hear);
    ended.then(() => reject(new Error(`vite ${command} has ended:\n${output}`)), reject);
  });
}

async function clickTwice(page) {
  const waitForButton = (done, sum) =>
    page.waitForFunction(
      `document.querySelector("button")?.textContent === "${done} jobs done, with a sum of ${sum}. Add three"`,
      { timeout: 120_000 },
    );
  await waitForButton(0, 0);
  for (const clicks of [1, 2]) {
    await page.click("button");
    await waitForButton(3 * clicks, 14 * clicks);
  }
}

const guides = readGuides();
const forNode = guides.filter(({ program }) => program !== undefined);
const forBrowser = guides.filter(({ program }) => program === undefined);

it("finds nine guides for Node, and one of four files for a browser", () => {
  assert.equal(forNode.length, 9);
  assert.deepEqual(
    forBrowser.map(({ files }) => files.map(([, , name]) => name)),
    [["vite.config.mjs", "index.html", "main.jsx", "worker.js"]],
  );
});

for (const [origin, makeSource] of Object.entries({ "npm pack": pack, "a git URL": gitUrl })) {
  describe(`the guides, with the package from ${origin}`, () => {
    let installed;
    before(() => void (installed = projectWith(makeSource())));

    for (const guide of forNode) {
      it(guide.title, () => {
        const output = run(prepare(installed, guide), process.execPath, ["main.mjs"], 120_000);
        assert.notDeepEqual(guide.program.prints, []);
        assert.deepEqual(missingFrom(output, guide.program.prints), [], `It printed ${output}`);
      });
    }

    describe(forBrowser[0].title, () => {
      let project, browser;
      before(async () => {
        project = prepare(installed, forBrowser[0]);
        browser = await launch("chromium");
      });
      after(() => browser?.close());

      it("works on the development server", SLOW, async (test) => {
        await withPage(browser, await startVite(test, project, "dev"), clickTwice);
      });

      it("works when built", SLOW, async (test) => {
        run(project, process.execPath, [VITE, "build"]);
        await withPage(browser, await startVite(test, project, "preview"), clickTwice);
      });
    });
  });
}
