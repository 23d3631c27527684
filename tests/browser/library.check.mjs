// Each file of scenarios/ exports `tests`, which run in a page, and the functions that those run in workers.
import assert from "node:assert/strict";
import { after, describe, it } from "node:test";
import { BROWSERS, launch, withPage } from "./support/browsers.mjs";
import { serveSites } from "./support/sites.mjs";

const SUITES = [
  ["an isolated page", "isolated", ["values", "main-thread", "deaths", "records"]],
  ["a page that forbids eval", "strict", ["no-eval", "values", "records"]],
  ["a page without isolation", "plain", ["not-isolated"]],
];

const sites = await serveSites();
after(() => Object.values(sites).forEach(({ server }) => server.close()));

const listTests = async (file) => Object.keys((await import(file)).tests);

/** Runs in the page, and gives the number of times that it called Atomics.wait, even if the error was caught. */
async function runTest(file, name) {
  let waits = 0;
  const { wait } = Atomics;
  Atomics.wait = (...args) => (waits++, wait(...args));
  const { tests } = await import(file);
  // The driver's own task is exempt from the page's policy on eval.
  await new Promise((resolve) => setTimeout(resolve));
  await tests[name]();
  return waits;
}

for (const browserName of BROWSERS) {
  describe(browserName, async () => {
    const browser = await launch(browserName);
    after(() => browser.close());
    for (const [title, site, scenarios] of SUITES) {
      const evaluate = (...call) => withPage(browser, sites[site].url, (page) => page.evaluate(...call));
      for (const file of scenarios.map((scenario) => `/scenarios/${scenario}.mjs`)) {
        for (const name of await evaluate(listTests, file)) {
          it(`${title}: ${name}`, { timeout: 90_000 }, async () => {
            assert.equal(await evaluate(runTest, file, name), 0, "The main thread called Atomics.wait.");
          });
        }
      }
    }
  });
}
