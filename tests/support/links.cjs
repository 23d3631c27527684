// The pages of the manual, and the files and headings that they point to.
const { existsSync, readdirSync, readFileSync } = require("node:fs");
const { dirname, join } = require("node:path");

/** The pages in a tree or an installed package, as paths from its root. */
function pagesIn(root) {
  const names = readdirSync(join(root, "docs")).filter((name) => name.endsWith(".md"));
  return ["README.md", ...names.map((name) => `docs/${name}`)];
}

const proseOf = (file) => readFileSync(file, "utf8").replace(/^ *```.*?^ *```$/gms, "");

/** The anchors of a page's headings. A repeated heading gets a number. */
function anchorsOf(file) {
  const seen = new Map();
  return Array.from(proseOf(file).matchAll(/^#+ (.*)/gm), ([, heading]) => {
    const words = heading.replace(/\]\(.*?\)|[^\p{L}\p{N}_ -]/gu, "");
    const anchor = words.replaceAll(" ", "-").toLowerCase();
    const repeats = seen.get(anchor) ?? 0;
    seen.set(anchor, repeats + 1);
    return repeats === 0 ? anchor : `${anchor}-${repeats}`;
  });
}

/** The texts between backticks on a page, outside its examples. */
function codeSpansOf(root, page) {
  return Array.from(proseOf(join(root, page)).matchAll(/`([^`]+)`/g), ([, text]) => text);
}

/**
 * The links of a page that lead to no file or no heading under `root`, and the programs of the playground that it names
 * and `root` lacks. `isPacked` tells which paths of a working tree count.
 */
function brokenLinks(root, page, isPacked = () => true) {
  const text = proseOf(join(root, page)).replace(/`[^`]+`/g, "");
  const targets = text.matchAll(/\]\(([^)\s]*)|^\[[^\]]+\]: +(\S+)|\b(?:href|src)="([^"]*)"/gm);
  const links = Array.from(targets, (match) => match[1] ?? match[2] ?? match[3]).filter((link) => !/^\w+:/.test(link));
  const exists = (path) => !path.startsWith("..") && isPacked(path) && existsSync(join(root, path));
  const works = (link) => {
    const [file, anchor] = link.split("#");
    const path = file === "" ? page : join(dirname(page), file);
    return link !== "" && exists(path) && (anchor === undefined || anchorsOf(join(root, path)).includes(anchor));
  };
  const programs = codeSpansOf(root, page).filter((span) => /^playground\/\S+\.\w+$/.test(span));
  return [...links.filter((link) => !works(link)), ...programs.filter((path) => !exists(path))];
}

module.exports = { pagesIn, codeSpansOf, brokenLinks };
