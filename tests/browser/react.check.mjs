// A real React component follows a selection that a worker or the page itself changes.
import assert from "node:assert/strict";
import { join } from "node:path";
import { after, before, describe, it } from "node:test";
import { build } from "esbuild";
import { serve } from "../../playground/web/server.mjs";
import { BROWSERS, launch, withPage } from "./support/browsers.mjs";

const { outputFiles } = await build({
  entryPoints: [join(import.meta.dirname, "support/react-page.mjs")],
  bundle: true,
  format: "esm",
  write: false,
  // The development build complains of a snapshot that is not stable.
  define: { "process.env.NODE_ENV": '"development"' },
});
const { server, url } = await serve(import.meta.dirname, { scripts: { "/react-page.js": outputFiles[0].text } });
after(() => server.close());

const withForm = (browser, action) =>
  withPage(browser, url, async (page) => {
    await page.evaluate(async () => void (window.form = (await import("/react-page.js")).showForm()));
    return action(page);
  });

/** Types two letters after the first of an input's text. Gives the text that the heap then has. */
async function typeInMiddle(page, id) {
  await page.$eval(`#${id}`, (input) => (input.focus(), input.setSelectionRange(1, 1)));
  for (const [index, letter] of [..."bc"].entries()) {
    await page.keyboard.type(letter);
    await page.waitForFunction(`document.getElementById("${id}").value.length === ${3 + index}`);
  }
  return page.evaluate((id) => window.form.state[id], id);
}

for (const name of BROWSERS) {
  describe(name, () => {
    let browser;
    before(async () => void (browser = await launch(name)));
    after(() => browser?.close());

    it("a component renders when a worker changes its selection, and at no other time", async () => {
      const seen = await withPage(browser, url, (page) =>
        page.evaluate(async () => (await import("/react-page.js")).run()),
      );
      assert.deepEqual(seen, {
        progress: ["0 of 3", "1 of 3", "2 of 3"],
        items: ["tea 0", "rent 0", "rent 1"],
        text: "2 of 3tea 0rent 1",
        complaints: [],
      });
    });

    it("a button that is busy for a microtask becomes idle again", () =>
      withForm(browser, async (page) => {
        await page.click("button");
        await page.waitForFunction("window.form.rendered.length === 3");
        assert.deepEqual(await page.evaluate("window.form.rendered"), ["idle", "busy", "idle"]);
        assert.equal(await page.$eval("button", (button) => button.textContent), "idle");
      }));

    it("a controlled input keeps its caret with sync, and loses it without", () =>
      withForm(browser, async (page) => {
        assert.deepEqual([await typeInMiddle(page, "sync"), await typeInMiddle(page, "later")], ["abcd", "abdc"]);
      }));
  });
}
