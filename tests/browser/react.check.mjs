// A real React component follows a selection that a worker changes.
import assert from "node:assert/strict";
import { join } from "node:path";
import { after, it } from "node:test";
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

for (const name of BROWSERS) {
  it(`${name}: a component renders when a worker changes its selection, and at no other time`, async (test) => {
    const browser = await launch(name);
    test.after(() => browser.close());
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
}
