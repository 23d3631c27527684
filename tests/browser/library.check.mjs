// Each file of scenarios/ exports `tests`, which run in a page, and the functions that those run in workers.
import { after, describe, it } from "node:test";
import { BROWSERS, launch, withPage } from "./support/browsers.mjs";
import { serveSites } from "./support/sites.mjs";

const SUITES = [
  ["an isolated page", "isolated", ["values", "main-thread", "deaths", "records", "store"]],
  ["a page that forbids eval", "strict", ["no-eval", "values", "records", "store"]],
  ["a page without isolation", "plain", ["not-isolated"]],
];

const sites = await serveSites();
after(() => Object.values(sites).forEach(({ server }) => server.close()));

const listTests = async (file) => Object.keys((await import(file)).tests);

async function runTest(file, name) {
  const { tests } = await import(file);
  // The driver's own task is exempt from the page's policy on eval.
  await new Promise((resolve) => setTimeout(resolve));
  await tests[name]();
}

for (const browserName of BROWSERS) {
  describe(browserName, async () => {
    const browser = await launch(browserName);
    after(() => browser.close());
    for (const [title, site, scenarios] of SUITES) {
      const evaluate = (...call) => withPage(browser, sites[site].url, (page) => page.evaluate(...call));
      for (const file of scenarios.map((scenario) => `/scenarios/${scenario}.mjs`)) {
        for (const name of await evaluate(listTests, file)) {
          it(`${title}: ${name}`, { timeout: 90_000 }, () => evaluate(runTest, file, name));
        }
      }
    }
  });
}
