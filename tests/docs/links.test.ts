// `npm run test:package` checks the links again, in a package that is really installed.
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { brokenLinks, codeSpansOf, pagesIn } from "../support/links.cjs";

const ROOT = join(__dirname, "../..");
const { files } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
const isPacked = (path: string) =>
  [...files, "README.md", "LICENSE", "package.json"].some((entry) => `${path}/`.startsWith(`${entry}/`));

test.each(pagesIn(ROOT))("the links of %s lead somewhere in the package", (page) => {
  expect(brokenLinks(ROOT, page, isPacked)).toEqual([]);
});

test.each(pagesIn(ROOT))("the source files that %s names exist", (page) => {
  const paths = codeSpansOf(ROOT, page).filter((span) => /^\w[\w-]*\/[\w./-]+\.(ts|mjs|cjs)$/.test(span));
  const bases = [ROOT, join(ROOT, "src"), join(ROOT, "src/store"), join(ROOT, "src/node")];
  expect(paths.filter((path) => !bases.some((base) => existsSync(join(base, path))))).toEqual([]);
});

test("each kind of broken link is found", () => {
  const root = mkdtempSync(join(tmpdir(), "objectheap-links-"));
  mkdirSync(join(root, "docs"));
  writeFileSync(join(root, "unpacked.md"), "");
  writeFileSync(join(root, "docs/b.md"), "# The `b` page\n## Twice\n## Twice\n```sh\n# comment\n```\n");
  const sound = "# A\n[](#a) [](b.md#the-b-page) [](b.md#twice-1) [](https://example.com/) `[](code)`";
  const broken = ["#b", "c.md", "b.md#comment", "b.md#twice-2", "../unpacked.md", "../.."];
  const others = '\n[name]: d.md\n<img src="e.png"> `playground/f.mjs`';
  writeFileSync(join(root, "docs/a.md"), sound + broken.map((link) => `[text](${link})`).join(" ") + others);
  const found = brokenLinks(root, "docs/a.md", (path) => path !== "unpacked.md");
  rmSync(root, { recursive: true });
  expect(found).toEqual([...broken, "d.md", "e.png", "playground/f.mjs"]);
});
